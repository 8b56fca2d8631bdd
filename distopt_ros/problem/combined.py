"""Users' own costs inside a `sum`, and their regions inside an `intersection`."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import EPSILON, Array
from distopt_ros.errors import ScenarioError
from distopt_ros.problem.calls import call_each
from distopt_ros.problem.costs import Cost
from distopt_ros.problem.regions import Region, Shape

MOST_ROUNDS = 20_000


class Weighted(Cost):
    """A user's cost times the weight of the sum that holds it."""

    def __init__(self, cost: Cost, weight: float) -> None:
        self._cost, self._weight = cost, weight

    def value(self, x: Array) -> float:
        return self._weight * float(call_each([self._cost], "value", x[None], ())[0])

    def gradient(self, x: Array) -> Array:
        return self._weight * call_each([self._cost], "gradient", x[None], x.shape)[0]


class Intersection(Region):
    """Dykstra's method: project on each region in turn, first adding back its last correction.

    `place` says where the regions stand in the scenario.
    """

    def __init__(self, shapes: Sequence[Shape], place: str) -> None:
        self.shapes, self._place = [type(shape).stack([shape]) for shape in shapes], place

    def project(self, x: Array) -> Array:
        point, corrections = x[None], np.zeros((len(self.shapes), 1, len(x)))
        for _ in range(MOST_ROUNDS):
            before = corrections.copy()
            for index, shape in enumerate(self.shapes):
                shifted = point + corrections[index]
                point = shape.project(shifted)
                corrections[index] = shifted - point
            rounding = 64 * EPSILON * (np.abs(corrections).max() + np.abs(point).max())
            if not np.abs(corrections - before).max() > rounding:
                return point[0]
        raise ScenarioError(
            f"{self._place}: these regions have no common point, or barely touch. Write their "
            "intersection as one region of your own"
        )
