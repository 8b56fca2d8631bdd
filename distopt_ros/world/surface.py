"""Distances to the border of the free floor."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot, norm

PIECE = 0.051  # metres: the longest piece, which is one cell of a usual map
MOST_PIECES = 2_000_000  # a longer border is cut into longer pieces
LEAST_MARGIN = 1e-3  # metres kept from an obstacle, even with no safety.margin
FAR = 1e6  # the distance that stands for nothing being near


class Gaps(NamedTuple):
    """For each robot, unit vectors towards some bounds, and the metres to each."""

    normals: Array  # (robots, bounds, dimension)
    gaps: Array  # (robots, bounds); FAR where a robot has fewer bounds than others do


def standoff(radius: Any, margin: float) -> Any:
    """How far a robot's centre stays from any obstacle."""
    return radius + max(margin, LEAST_MARGIN)


class Surface(ABC):
    @abstractmethod
    def towards(self, points: Array) -> Array:
        """The vector from each point to the surface, from either side."""

    @abstractmethod
    def half_planes(self, points: Array, reach: Array) -> Gaps:
        """For each point, planes that have behind them all of the surface within its reach."""

    def least_distance(self, points: Array) -> Array:
        return norm(self.towards(points))

    def standoff(self, radii: Any, margin: float) -> Any:
        return standoff(radii, margin)


class Border(Surface):
    """Straight lines in the plane, as (lines, 2 ends, 2).

    They are cut into short pieces, whose middles are kept in a k-d tree. Each corner is a piece
    too, of no length: it can be nearer than the middle of any piece that ends in it.
    """

    def __init__(self, lines: Array) -> None:
        from scipy.spatial import cKDTree

        start, along = lines[:, 0], lines[:, 1] - lines[:, 0]
        lengths = norm(along)
        counts = np.ceil(lengths / max(PIECE, lengths.sum() / MOST_PIECES)).astype(int)
        line = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5
        middles = start[line] + (place / counts[line])[:, None] * along[line]
        corners = np.unique(lines @ [1, 1j]).view(float).reshape(-1, 2)
        self._middles = np.r_[middles, corners]
        self._directions = np.r_[along[line] / lengths[line, None], np.zeros_like(corners)]
        self._halves = np.r_[lengths[line] / counts[line] / 2, np.zeros(len(corners))]
        self._longest = float(self._halves.max())
        self._tree = cKDTree(self._middles, balanced_tree=False)

    def _towards(self, points: Array, pieces: Array) -> Array:
        """The vectors from points to the nearest points of pieces."""
        away, directions = points - self._middles.take(pieces, 0), self._directions.take(pieces, 0)
        halves = self._halves.take(pieces)
        along = np.minimum(np.maximum(dot(away, directions), -halves), halves)
        return along[..., None] * directions - away

    def towards(self, points: Array) -> Array:
        """It goes to the piece with the nearest middle. At a corner, another may be nearer."""
        return self._towards(points, self._tree.query(points)[1])

    def least_distance(self, points: Array) -> Array:
        """It tries four pieces, and so is right at a corner too."""
        pieces = self._tree.query(points, k=list(range(1, min(4, self._tree.n) + 1)))[1]
        return norm(self._towards(points[:, None], pieces)).min(axis=1)

    def half_planes(self, points: Array, reach: Array) -> Gaps:
        """The nearest piece gives the first, and the nearest that is not behind it the next."""
        found: list[list[tuple[Array, float]]] = []
        for point, near in zip(points, self._tree.query_ball_point(points, reach + self._longest)):
            found.append([])
            if not near:
                continue
            pieces = np.sort(near)
            vectors, offsets = self._towards(point, pieces), self._middles[pieces] - point
            distances, ends = norm(vectors), self._halves[pieces, None] * self._directions[pieces]
            while (distance := distances[nearest := distances.argmin()]) < FAR:
                normal = vectors[nearest] / max(distance, 1e-300)
                found[-1].append((normal, distance))
                distances[offsets @ normal - np.abs(ends @ normal) > distance - 1e-7] = FAR
                distances[nearest] = FAR
        width = max(map(len, found))
        normals, gaps = np.zeros((len(points), width, 2)), np.full((len(points), width), FAR)
        for row, lines in enumerate(found):
            for column, (normal, distance) in enumerate(lines):
                normals[row, column], gaps[row, column] = normal, distance
        return Gaps(normals, gaps)
