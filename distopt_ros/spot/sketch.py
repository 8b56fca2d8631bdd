"""What an agent tells of its problem, for a search of the floor.

Its driving time is told exactly, by where it starts and how slow it is. Its convex cost is told by
a lower bound, and its region by half-planes that contain it. Both are made exact wherever the
search ends. A spot that is the best by all the bounds, and at which all are exact, is the best.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.costs import Terms
from distopt_ros.problem.regions import Box, Shape
from distopt_ros.spot.floor import Floor

MOST_PLANES = 128
LARGEST = 1e25  # a steeper plane is left out
ROUNDING = 1e-9  # the share of a cost by which it may be off
OUTSIDE = 1e-6  # metres beyond a region's side at which a spot is outside it
_PROBES = np.stack(np.meshgrid(*[[-1, -0.3, 0.4, 1]] * 2), axis=-1).reshape(-1, 2)
_AROUND = np.exp(1j * (0.4 + 2 * np.pi / 3 * np.arange(3))).view(float).reshape(-1, 2)


class Sketch(NamedTuple):
    """For s from the floor's centre, the cost is at least s' bowl s / 2 + max(planes @ [s, 1]),
    and the region is within sides @ [s, 1] <= 0. With no plane the last term is zero.

    Within one `edition`, a later sketch only has more planes and sides.
    """

    origin: Array
    pace: float  # the cost of a metre's drive
    bowl: Array
    planes: Array
    sides: Array
    edition: int

    def plane_at(self, s: Array) -> Array:
        """The plane that is highest at s."""
        if not len(self.planes):
            return np.zeros(3)
        return self.planes[(self.planes @ [*s, 1]).argmax()]

    def bound(self, s: Array) -> float:
        return float(s @ self.bowl @ s / 2 + self.plane_at(s) @ [*s, 1])

    def sides_against(self, s: Array) -> Array:
        return self.sides[self.sides @ [*s, 1] > OUTSIDE]


class Sketcher:
    """Makes one agent's `sketch`, from values, gradients and projections."""

    def __init__(self, floor: Floor, origin: Array, pace: float) -> None:
        self._floor, self._cost = floor, Terms()
        self._region: Shape = Box.everywhere(2)
        self._touched = _PROBES * floor.half  # the points at which the planes touch the cost
        self._excluded = np.empty((0, 2))  # and those that the sides cut off
        self._is_quadratic = True  # until it is seen not to be
        self.sketch = Sketch(origin, pace, np.zeros((2, 2)), np.empty((0, 3)), np.empty((0, 3)), 0)

    def follow(self, cost: Terms, region: Shape) -> None:
        """Take the agent's problem: at first, and again whenever a target may have moved."""
        if cost is not self._cost or region is not self._region:
            self._cost, self._region = cost, region
            self._draw(is_new_edition=True)

    def sharpen(self, s: Array) -> bool:
        """Make the sketch exact at a cell. False if it was."""
        if len(self._sides(s[None])) > len(self.sketch.sides_against(s)):
            self._excluded = np.r_[self._excluded, s[None]]
            is_full = len(self._excluded) > MOST_PLANES
            self._excluded = self._excluded[-MOST_PLANES:]
            self._draw(is_full)
            return True
        value, bound = self._tangents(s[None])[0].item(), self.sketch.bound(s)
        is_known = not self._is_quadratic and (self._touched == s).all(axis=1).any()
        if is_known or abs(value - bound) <= ROUNDING * (1 + abs(value)):
            return False
        # The search would next try a cell near by, so those half way to the last plane get one too.
        gap = max(norm(self._touched - s).min() / 2, self._floor.lattice.step)
        touched, kept = np.r_[self._touched, s[None], s + gap * _AROUND], len(_PROBES)
        self._touched = np.r_[touched[:kept], touched[kept:][kept - MOST_PLANES :]]
        was_quadratic, self._is_quadratic = self._is_quadratic, False
        self._draw(was_quadratic or len(touched) > MOST_PLANES)
        return True

    def _draw(self, is_new_edition: bool) -> None:
        points, bowl = self._touched, np.zeros((2, 2))
        values, slopes = self._tangents(points)
        if self._is_quadratic and (found := _hessian_if_constant(points, slopes)) is not None:
            bowl, points = found, np.zeros((1, 2))
            values, slopes = self._tangents(points)
        else:
            self._is_quadratic = False
        planes = np.c_[slopes, values - dot(slopes, points)]
        self.sketch = self.sketch._replace(
            bowl=bowl,
            planes=planes[(np.abs(planes) < LARGEST).all(axis=1) & planes.any()],
            sides=self._sides(self._excluded),
            edition=self.sketch.edition + is_new_edition,
        )

    def _tangents(self, points: Array) -> tuple[Array, Array]:
        costs, x = Costs([self._cost] * len(points)), points + self._floor.centre
        with np.errstate(all="ignore"):
            return costs.value(x), costs.gradient(x)

    def _sides(self, points: Array) -> Array:
        """A side for each of the points that is outside the region."""
        if not len(points):
            return np.empty((0, 3))
        centre = self._floor.centre
        nearest = Regions([self._region] * len(points)).project(points + centre) - centre
        is_outside = (distances := norm(points - nearest)) > 2 * OUTSIDE
        normals = (points - nearest)[is_outside] / distances[is_outside, None]
        return np.c_[normals, -dot(normals, nearest[is_outside])]


def _hessian_if_constant(points: Array, slopes: Array) -> Array | None:
    """The Hessian, if the gradient is an affine function of these points."""
    if not (np.abs(slopes) < LARGEST).all():
        return None
    affine = np.c_[points, np.ones(len(points))]
    fitted = np.linalg.lstsq(affine, slopes, rcond=None)[0]
    if np.abs(affine @ fitted - slopes).max() > ROUNDING * np.abs(slopes).max():
        return None
    values, vectors = np.linalg.eigh((fitted[:2] + fitted[:2].T) / 2)
    return (vectors * np.maximum(values, 0)) @ vectors.T
