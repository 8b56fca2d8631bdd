"""A map: a grid of cells, each free or blocked."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distopt_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """`blocked[row, column]` has row 0 at the bottom. Everything beyond the grid is blocked too.

    `origin` is the pose (x, y, yaw) of the first cell's outer corner. `files` are the map's
    YAML and image by name, as a run's folder holds them. `doubts` say how it may be misread.
    """

    blocked: Array
    resolution: float
    origin: tuple[float, float, float]
    files: dict[str, bytes]
    doubts: Sequence[str] = ()

    @cached_property
    def digest(self) -> str:
        """Equal for maps that block the same places, however they were saved."""
        layout = repr((self.blocked.shape, self.resolution, self.origin)).encode()
        return hashlib.sha256(layout + np.packbits(self.blocked).tobytes()).hexdigest()

    @cached_property
    def _axes(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])

    def to_world(self, cells: Array) -> Array:
        """From (column, row), which need not be whole, to metres."""
        return self.resolution * cells @ self._axes + self.origin[:2]

    @cached_property
    def corners(self) -> Array:
        height, width = self.blocked.shape
        return self.to_world(np.array([[0, 0], [width, 0], [width, height], [0, height]], float))

    def contains(self, points: Array) -> Array:
        """Whether each point is in a blocked cell."""
        cells = np.floor((points - self.origin[:2]) @ self._axes.T / self.resolution)
        on_map = ((cells >= 0) & (cells < self.blocked.shape[::-1])).all(axis=1)
        column, row = cells[on_map].astype(int).T
        result = np.ones(len(points), dtype=bool)
        result[on_map] = self.blocked[row, column]
        return result

    def boundary(self) -> Array:
        """The straight runs of the border between free and blocked cells, as (runs, 2 ends, 2)."""
        framed = np.pad(self.blocked, 1, constant_values=True)
        level = _runs(framed[1:, 1:-1] != framed[:-1, 1:-1])
        upright = _runs((framed[1:-1, 1:] != framed[1:-1, :-1]).T)
        ends = np.r_[level[:, [[1, 0], [2, 0]]], upright[:, [[0, 1], [0, 2]]]]
        return self.to_world(ends.astype(float))

    def rectangles(self, block: int = 1) -> Array:
        """The blocked cells merged into rectangles, as (rectangles, 4 corners, 2).

        With `block` above 1, a square of that many cells is blocked if any cell of it is.
        """
        height, width = self.blocked.shape
        cells = np.pad(self.blocked, ((0, -height % block), (0, -width % block)))
        runs = _runs(cells.reshape(len(cells) // block, block, -1, block).max(axis=(1, 3)))
        if not len(runs):
            return np.empty((0, 4, 2))
        row, left, right = runs[np.lexsort((runs[:, 0], runs[:, 2], runs[:, 1]))].T
        goes_on = (np.diff(left) == 0) & (np.diff(right) == 0) & (np.diff(row) == 1)
        first, last = np.flatnonzero(np.r_[True, ~goes_on]), np.flatnonzero(np.r_[~goes_on, True])
        x = np.c_[left[first], right[first], right[first], left[first]]
        y = np.c_[row[first], row[first], row[last] + 1, row[last] + 1]
        return self.to_world(np.minimum(block * np.stack([x, y], axis=2), [width, height]) * 1.0)


def _runs(cells: Array) -> Array:
    """(row, first column, column after the last) for each run of true cells along a row."""
    rows, columns = np.nonzero(np.diff(np.pad(cells, ((0, 0), (1, 1))), axis=1))
    return np.c_[rows[::2], columns[::2], columns[1::2]]
