"""A source of obstacles: one key of a scenario, and the floor that it blocks.

To add one, subclass `ObstacleSource` in a new file of this folder. It needs `key`, `rule` and
`polygons`. The filter, the routes, the checks, the reports and Gazebo then all take it in.
"""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath, Source
from distopt_ros.world import outlines
from distopt_ros.world.surface import Surface


class Reader(Protocol):
    """Gives a scenario's values their types, and names their place in an error."""

    source: Source
    dimension: int

    def vector(self, values: list[Any], path: KeyPath) -> Array: ...


class ObstacleSource:
    """`spec` is the value of its key. Paths in it are relative to `folder`."""

    key: ClassVar[str]
    rule: ClassVar[dict[str, Any]] = {}  # its JSON Schema, unless scenario.schema.json has that
    surface: Surface | None = None  # if it measures distances itself, and so needs no `border`
    enclosure: tuple[Array, Array] | None = None  # if it blocks all beyond a box, and no more

    def __init__(self, spec: Any, reader: Reader, folder: Path) -> None:
        self.spec = spec
        if reader.dimension != 2 and self.surface is None:
            raise reader.source.error((self.key,), f"needs two dimensions, not {reader.dimension}")

    def polygons(self, error: float = outlines.BALL_ERROR) -> list[Array]:
        """What it blocks. The polygon round a curve may stand out from it by `error` metres."""
        return []

    @cached_property
    def border(self) -> Array:
        """The straight lines that part free from blocked floor, as (lines, 2 ends, 2)."""
        return np.concatenate([outlines.sides(polygon) for polygon in self.polygons()])

    @cached_property
    def corners(self) -> Array:
        """Points whose bounding box holds it."""
        return self.border.reshape(-1, 2)

    @cached_property
    def solids(self) -> list[dict[str, Any]]:
        """What it blocks, as entries of the key `obstacles`."""
        return [{"type": "polygon", "vertices": polygon.tolist()} for polygon in self.polygons()]

    @cached_property
    def _boxes(self) -> Array:
        return np.array([[p.min(0), p.max(0)] for p in self.polygons()]).swapaxes(0, 1)

    def contains(self, points: Array) -> Array:
        """Whether each point is on blocked floor."""
        inside, (low, high) = np.zeros(len(points), dtype=bool), self._boxes
        for index in np.flatnonzero(((low < points.max(0)) & (high > points.min(0))).all(axis=1)):
            rows = np.flatnonzero(((points > low[index]) & (points < high[index])).all(axis=1))
            inside[rows] |= outlines.contains(self.solids[int(index)], points[rows])
        return inside

    inside = "inside an obstacle"  # where a point is that it contains

    def where(self, point: Array) -> str:
        """Tells a user where a robot is that touches it."""
        return f"{self.inside}, or touching it: {self.key}"
