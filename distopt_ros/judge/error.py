"""Measures the error at the ticks of a run, even those that are not recorded."""

import math

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.scenario.model import Scenario

MOST_STRETCHES = 20_000  # into which a run is divided, each with its worst error


class WorstError:
    """Follows the worst robot's distance from its place. It works on blocks of ticks.

    In a world that changes, set `minimisers` and `present` before each block. Set `offsets`
    when robots swap slots.
    """

    def __init__(self, scenario: Scenario, minimisers: Optimum | None) -> None:
        self._scenario, self.minimisers = scenario, minimisers
        self.offsets = scenario.offsets
        self.present: Array | slice = slice(None)
        self.within_since: int | None = None
        self.error, self._tick = math.nan, 0
        self._worst, self._stretch = np.zeros(MOST_STRETCHES), 1  # and the ticks of one stretch

    def optimum(self, position: Array) -> Array | None:
        """The minimiser that a team at these positions is judged against."""
        if self.minimisers is None:
            return None
        return self.minimisers.nearest((position - self.offsets)[self.present].mean(0))

    def take(self, ticks: list[int], positions: Array) -> None:
        if self.minimisers is None:
            return
        tolerance, errors = self._scenario.tolerance, self._errors(positions)
        self.error, self._tick = float(errors[-1]), ticks[-1]
        while self._tick >= MOST_STRETCHES * self._stretch:
            halved = self._worst.reshape(-1, 2).max(axis=1)
            self._worst, self._stretch = np.r_[halved, 0 * halved], 2 * self._stretch
        np.maximum.at(self._worst, np.array(ticks) // self._stretch, errors)
        for index in np.flatnonzero(errors > tolerance)[::-1]:
            # An earlier tick may have been near another minimiser than the last one is.
            if self.minimisers.unique or self._errors(positions[index, None])[0] > tolerance:
                self.within_since = ticks[index + 1] if index + 1 < len(ticks) else None
                return
        if self.within_since is None:
            self.within_since = ticks[0]

    def _worst_between(self, first: int, last: int) -> float:
        return float(self._worst[first // self._stretch : last // self._stretch + 1].max(initial=0))

    def tracking_error(self) -> float:
        """The worst error over the second half of the run so far."""
        worst = self._worst_between((self._tick + 1) // 2, self._tick)
        return math.nan if math.isnan(self.error) else worst

    def is_falling(self) -> bool | None:
        """Whether the error was still falling at the end of the run; None if it ended early."""
        end = self._scenario.ticks
        span = min(max(end // 10, self._scenario.window_ticks), end // 2) or 1
        if self._tick <= end - span or not (last := self._worst_between(end - span + 1, end)):
            return None
        return last < 0.999 * self._worst_between(max(end - 2 * span + 1, 0), end - span)

    def _errors(self, positions: Array) -> Array:
        away = positions - (self.offsets + self.optimum(positions[-1]))
        return np.sqrt(dot(away, away)[:, self.present].max(axis=1))
