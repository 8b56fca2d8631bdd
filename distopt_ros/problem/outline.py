"""Regions as polygons, for drawing."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.regions import Shape


def outline(
    shapes: Sequence[Shape],
    low: Array,
    high: Array,
    through: Array,
    axes: tuple[int, int] = (0, 1),
    detail: float = 3e-4,
) -> Array:
    """The corners of the shapes' intersection within a rectangle, anticlockwise.

    The rectangle runs from `low` to `high` along `axes`, in the plane that passes `through`
    a point. Curves are followed to within `detail` of its size. No corners means that
    nothing is in view. A user's own region has no inequalities, and is left out.
    """
    known = [part for shape in shapes if (part := shape.constraints()) is not None]
    corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]]], dtype=float)
    if not known or not len(sets := Constraints.join(known)):
        return corners
    size, plane = float(np.max(high - low)), list(axes)
    slack = np.r_[np.full(len(sets.bounds), 1e-6), np.full(len(sets.radii), detail)] * size
    for _ in range(2000):
        points = np.tile(through.astype(float), (len(corners), 1))
        points[:, plane] = corners
        excess, normals = sets.linearise(points)
        corner, row = np.unravel_index((excess - slack).argmax(), excess.shape)
        if excess[corner, row] <= slack[row]:
            break
        normal = np.broadcast_to(normals, (*excess.shape, len(through)))[corner, row, plane]
        beyond = (corners - corners[corner]) @ normal + excess[corner, row] - 1e-7 * size
        if not len(corners := _cut(corners, beyond)):
            break
    return corners


def _cut(corners: Array, beyond: Array) -> Array:
    """The part of a convex polygon where `beyond`, given at its corners, is not positive."""
    kept = []
    for a, b, over_a, over_b in zip(corners, np.roll(corners, -1, 0), beyond, np.roll(beyond, -1)):
        if over_a <= 0:
            kept.append(a)
        if over_a * over_b < 0:
            kept.append(a + (b - a) * over_a / (over_a - over_b))
    return np.array(kept).reshape(-1, 2)
