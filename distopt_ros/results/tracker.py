"""Measures every tick of a run, even those that are not recorded. It works on blocks of ticks."""

import math

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.scenario.model import Scenario


class ErrorTracker:
    """Follows the worst robot's distance from its place."""

    def __init__(self, scenario: Scenario, minimisers: Optimum | None) -> None:
        self._scenario, self._minimisers = scenario, minimisers
        self.within_since: int | None = None
        self.error = math.nan
        # The worst error in the run's last stretch, and in the one before it.
        self._stretch = (
            min(max(scenario.ticks // 10, scenario.window_ticks), scenario.ticks // 2) or 1
        )
        self._worst = [0.0, 0.0]

    def optimum(self, position: Array) -> Array | None:
        """The minimiser that a team at these positions is judged against."""
        if self._minimisers is None:
            return None
        return self._minimisers.nearest((position - self._scenario.offsets).mean(axis=0))

    def take(self, ticks: list[int], positions: Array) -> None:
        if self._minimisers is None:
            return
        tolerance, errors = self._scenario.tolerance, self._errors(positions)
        self.error = float(errors[-1])
        from_end = (self._scenario.ticks - np.array(ticks)) // self._stretch
        self._worst = [
            float(errors[from_end == n].max(initial=w)) for n, w in enumerate(self._worst)
        ]
        for index in np.flatnonzero(errors > tolerance)[::-1]:
            # An earlier tick may have been near another minimiser than the last one is.
            if self._minimisers.unique or self._errors(positions[index, None])[0] > tolerance:
                self.within_since = ticks[index + 1] if index + 1 < len(ticks) else None
                return
        if self.within_since is None:
            self.within_since = ticks[0]

    def is_falling(self) -> bool | None:
        """Whether the error was still falling at the end of the run; None if it ended early."""
        last, before = self._worst
        return last < 0.999 * before if last else None

    def _errors(self, positions: Array) -> Array:
        away = positions - (self._scenario.offsets + self.optimum(positions[-1]))
        return np.sqrt(dot(away, away).max(axis=1))
