"""Lets `relay` keep up with a target, although news of it takes time to arrive.

A record says how fast its gradient and its cuts are moving, and its reader moves them on by its
age. Only steady motion is passed on, so a target that is dragged or jumps causes no overshoot.
"""

import math
from collections.abc import Callable

import numpy as np

from distopt_ros.arrays import Array, apply
from distopt_ros.laws.message_law import LocalProblem

PERIOD = 1.0  # seconds over which a rate is measured


class Rate:
    """The change in a tick of a function at a fixed point: the lesser of the last two periods'."""

    def __init__(self, function: Callable[[Array], Array], start: Array) -> None:
        self._function, self._point, self._value = function, start, function(start)
        self.steady = self._last = np.zeros_like(start)

    def measure(self, ticks: int, point: Array) -> None:
        """End a period of so many ticks, and begin one at this point."""
        rate, last = (self._function(self._point) - self._value) / ticks, self._last
        self.steady = np.clip(rate, np.minimum(last, 0), np.maximum(last, 0))
        self._last, self._point, self._value = rate, point, self._function(point)


class Drifts:
    """`horizon` is the most ticks by which a record is moved on, in case its agent is cut off."""

    def __init__(self, problem: LocalProblem) -> None:
        self._records, self._period = problem.records, math.ceil(PERIOD / problem.tick)
        self._g = Rate(problem.costs.gradient, problem.start)
        self._cuts = Rate(problem.regions.project, problem.start)
        self._began, self._moves = self._records.tick, problem.region_moves
        longest_crossing = self._records.rows.shape[1] * problem.window
        self.horizon = (longest_crossing + self._period) * problem.has_targets

    def measure(self, tick: int, x: Array, outside: Array) -> None:
        if (ticks := tick - self._began) >= self._period:
            self._began = tick
            self._g.measure(ticks, x)
            self._cuts.measure(ticks, outside)

    def rates(self, bend: Array) -> dict[str, Array]:
        """A record's fields. The part of its B that is the boundary's moves with the region."""
        velocity = self._cuts.steady * self._moves[:, None]
        return {"g_rate": self._g.steady - apply(bend, velocity), "cut_rate": velocity}

    def supposed(self, rate: str) -> Array:
        """How far the others have moved each agent's last record on, at one of its rates."""
        ages = np.minimum(self._records.age_of(self._records.own_rows), self.horizon)
        return self._records.own(rate) * ages[:, None]
