"""Obstacles as polygons: arrays with a row for each corner."""

import itertools
import math
from typing import Any

import numpy as np

from distopt_ros.arrays import Array

BALL_ERROR = 1e-5  # metres by which the polygon round a ball stands out from it
MOST_BALL_CORNERS = 4_000


def outline(obstacle: dict[str, Any], error: float = BALL_ERROR) -> Array:
    """The polygon of an entry of `obstacles`. That of a ball encloses it."""
    if obstacle["type"] == "box":
        (left, bottom), (right, top) = obstacle["min"], obstacle["max"]
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]], dtype=float)
    if obstacle["type"] == "ball":
        radius = obstacle["radius"]
        count = min(
            max(math.ceil(math.pi * math.sqrt(radius / (2 * error))), 16), MOST_BALL_CORNERS
        )
        angles = np.arange(count) * (2 * np.pi / count)
        around = radius / math.cos(math.pi / count) * np.c_[np.cos(angles), np.sin(angles)]
        return around + obstacle["center"]
    given = np.array(obstacle["vertices"], dtype=float)
    return given[(given != np.roll(given, -1, axis=0)).any(axis=1)]


def sides(polygon: Array) -> Array:
    """Its sides, as (sides, 2 ends, 2)."""
    return np.stack([polygon, np.roll(polygon, -1, axis=0)], axis=1)


def contains(obstacle: dict[str, Any], points: Array) -> Array:
    """Whether each point is inside an entry of `obstacles`."""
    if obstacle["type"] == "ball":
        return np.hypot(*(points - obstacle["center"]).T) < obstacle["radius"]
    if obstacle["type"] == "box":
        return ((points > obstacle["min"]) & (points < obstacle["max"])).all(axis=1)
    # A ray from a point inside crosses an odd number of sides.
    x, y, inside = points[:, 0], points[:, 1], np.zeros(len(points), dtype=bool)
    for (x1, y1), (x2, y2) in sides(outline(obstacle)).tolist():
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * ((x2 - x1) / (y2 - y1)))
    return inside


def crossing_sides(polygon: Array) -> tuple[int, int] | None:
    """The first two sides that cross each other, if any do. Sides that only touch do not count."""
    from shapely.geometry import LinearRing, LineString  # only a scenario with a polygon waits

    if LinearRing(polygon).is_simple:
        return None
    pairs = itertools.combinations(enumerate(map(LineString, sides(polygon))), 2)
    return next(((i, j) for (i, a), (j, b) in pairs if a.crosses(b)), None)
