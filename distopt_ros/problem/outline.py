"""Regions as polygons, for drawing."""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.constraints import Constraints

DETAIL = 4e-5  # how closely curves are followed, as a part of the square's side
MOST_STEPS = 5_000


class Square(NamedTuple):
    """A square that reaches `half` each way from a point, along two axes."""

    centre: Array
    axes: tuple[int, int]
    half: float


def section(sets: Constraints, square: Square, detail: float = DETAIL) -> Array:
    """The corners of a set's part of a square, anticlockwise; none if it is not there.

    The square is cut down by the inequality that a corner breaks most, until none is broken.
    Each corner is tested once, so the work is linear in the inequalities.
    """
    centre, axes, size = square.centre, list(square.axes), 2 * square.half
    slack = np.r_[np.full(len(sets.bounds), 1e-6), np.full(len(sets.radii), detail)] * size
    corners = square.half * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    settled, point = np.zeros(4, dtype=bool), centre.copy()
    for _ in range(MOST_STEPS):
        if settled.all():
            break
        corner = settled.argmin()
        point[axes] = centre[axes] + corners[corner]
        excess, normals = sets.linearise(point)
        row = (excess - slack).argmax()
        if excess[row] <= slack[row]:
            settled[corner] = True
            continue
        # The cut falls just outside, so that a set with no interior is still seen.
        beyond = (corners - corners[corner]) @ normals[row, axes] + excess[row] - 1e-7 * size
        corners, settled = _cut(corners, settled, beyond)
    return corners + centre[axes]


def _cut(corners: Array, settled: Array, beyond: Array) -> tuple[Array, Array]:
    """The part of a convex polygon where `beyond`, given at its corners, is negative."""
    inside = beyond < 0
    if not inside.any():
        return corners[:0], settled[:0]
    count = len(corners)
    first = int((inside & ~inside[np.arange(count) - 1]).argmax())
    kept = (first + np.arange(inside.sum())) % count
    ins, outs = kept[[-1, 0]], (kept[[-1, 0]] + [1, -1]) % count
    share = beyond[ins] / (beyond[ins] - beyond[outs])
    crossings = corners[ins] + (corners[outs] - corners[ins]) * share[:, None]
    return np.concatenate([corners[kept], crossings]), np.append(settled[kept], [False, False])
