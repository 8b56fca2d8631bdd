"""The team's cost at one point: the sum of the agents' costs, or the worst of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import EPSILON, Array, norm
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.costs import Terms


class Planes(NamedTuple):
    """Tangent planes at a point, which lie below the objective everywhere. The first touches it.

    `agents` says whose cost each is of, under `max`.
    """

    point: Array
    values: Array
    slopes: Array
    agents: Array


class Objective:
    """`kind` is a scenario's `objective`."""

    def __init__(self, terms: Sequence[Terms], kind: str = "sum") -> None:
        self.costs, self._rounded = Costs(terms), Costs(terms, rounded=True)
        self.is_max = kind == "max"

    def planes(self, x: Array) -> Planes:
        """One for the sum; or those of the r + 1 worst costs, as so many can fix a minimiser."""
        everyone = self.costs.everyone_at(x)
        values, slopes = self.costs.value(everyone), self.costs.gradient(everyone)
        if not self.is_max:
            return Planes(x, values.sum()[None], slopes.sum(axis=0)[None], np.zeros(1, dtype=int))
        worst = np.argsort(-np.nan_to_num(values, nan=np.inf))[: len(x) + 1]
        return Planes(x, values[worst], slopes[worst], worst)

    def curvature(self, x: Array, shares: Array) -> Array:
        """The Hessian of the Lagrangian. Under `max`, `shares` are the agents' multipliers."""
        hessians = self._rounded.hessian(self.costs.everyone_at(x))
        if self.is_max:
            hessians = hessians[shares > 0] * shares[shares > 0, None, None]
        return hessians.sum(axis=0)

    def scales(self, x: Array) -> tuple[float, float]:
        """The size of the slopes that make it up at x, and the rounding error of its value."""
        everyone = self.costs.everyone_at(x)
        values, sizes = self.costs.value(everyone), norm(self.costs.gradient_size(everyone))
        counted = [values.argmax()] if self.is_max else slice(None)
        slope, value = float(sizes[counted].sum()), float(np.abs(values[counted]).sum())
        return slope, 4 * EPSILON * (4 * value + slope * float(np.abs(x).max()))
