"""Obstacles, a map and the arena's walls together, and distances to them.

Every border is cut into short straight pieces, whose middles are kept in a k-d tree. Each corner
is a piece too, of no length: it can be nearer than the middle of any piece that ends in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.world import outlines
from distopt_ros.world.occupancy import OccupancyGrid

PIECE = 0.051  # metres: the longest piece, which is one cell of a usual map
MOST_PIECES = 2_000_000  # a longer border is cut into longer pieces
LEAST_MARGIN = 1e-3  # metres kept from an obstacle, even with no safety.margin
DRAWING_ERROR = 1e-3  # metres, for a ball
FAR = 1e6  # the distance that stands for nothing being near


def standoff(radius: Any, margin: float) -> Any:
    """How far a robot's centre stays from any obstacle."""
    return radius + max(margin, LEAST_MARGIN)


class Room:
    """`obstacles` are the scenario's entries, and `arena` has the corners of its walls."""

    def __init__(
        self,
        obstacles: Sequence[dict[str, Any]],
        grid: OccupancyGrid | None,
        arena: tuple[Array, Array] | None,
    ) -> None:
        self.obstacles, self.grid, self.arena = obstacles, grid, arena

    def __deepcopy__(self, memo: object) -> Room:
        return self  # it never changes, and is costly to make

    @cached_property
    def _polygons(self) -> list[Array]:
        return [outlines.outline(obstacle) for obstacle in self.obstacles]

    @cached_property
    def _boxes(self) -> Array:
        return np.array([[p.min(0), p.max(0)] for p in self._polygons]).reshape(-1, 2, 2)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The low and high corners of a box round the obstacles and the map."""
        points = np.r_[
            self._boxes.reshape(-1, 2), self.grid.corners if self.grid else np.empty((0, 2))
        ]
        return points.min(axis=0), points.max(axis=0)

    @cached_property
    def border(self) -> Array:
        """The straight lines that part free from blocked floor, as (lines, 2 ends, 2)."""
        lines = [outlines.sides(polygon) for polygon in self._polygons]
        return np.concatenate([*lines, *([self.grid.boundary()] if self.grid else [])])

    def shapes(self, most: int) -> tuple[list[Array], Array]:
        """For drawing: the obstacles' polygons, and at most `most` rectangles for the map."""
        polygons = [outlines.outline(obstacle, DRAWING_ERROR) for obstacle in self.obstacles]
        block = 1
        while self.grid and len(rectangles := self.grid.rectangles(block)) > most:
            block *= 2
        return polygons, rectangles if self.grid else np.empty((0, 4, 2))

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array, Any, float]:
        """Their middles, directions and half lengths; the tree; and the longest half length."""
        from scipy.spatial import cKDTree

        start, along = self.border[:, 0], self.border[:, 1] - self.border[:, 0]
        lengths = norm(along)
        counts = np.ceil(lengths / max(PIECE, lengths.sum() / MOST_PIECES)).astype(int)
        line = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5
        middles = start[line] + (place / counts[line])[:, None] * along[line]
        halves = lengths[line] / counts[line] / 2
        corners = np.unique(self.border @ [1, 1j]).view(float).reshape(-1, 2)
        directions = np.r_[along[line] / lengths[line, None], np.zeros_like(corners)]
        middles, halves = np.r_[middles, corners], np.r_[halves, np.zeros(len(corners))]
        tree = cKDTree(middles, balanced_tree=False)
        return middles, directions, halves, tree, float(halves.max())

    def _towards(self, points: Array, pieces: Array) -> Array:
        """The vectors from points to the nearest points of pieces."""
        middles, directions, halves = (values.take(pieces, 0) for values in self._pieces[:3])
        away = points - middles
        along = np.minimum(np.maximum(dot(away, directions), -halves), halves)
        return along[..., None] * directions - away

    def towards_border(self, points: Array) -> Array:
        """The vector from each point to the border of an obstacle, the map or the arena.

        It goes to the piece with the nearest middle. Near a corner, another may be a little nearer.
        """
        vectors = self._towards(points, self._pieces[3].query(points)[1])
        if self.arena is not None:
            walls = np.concatenate([self.arena[0] - points, self.arena[1] - points], axis=1)
            wall = np.abs(walls).argmin(axis=1)
            reach = walls[np.arange(len(points)), wall]
            nearer = np.flatnonzero(reach * reach < dot(vectors, vectors))
            vectors[nearer] = 0.0
            vectors[nearer, wall[nearer] % 2] = reach[nearer]
        return vectors

    def distance(self, points: Array) -> Array:
        """The lengths of `towards_border`. They do not tell inside from outside."""
        return norm(self.towards_border(points))

    def contains(self, points: Array) -> Array:
        """Whether each point is inside an obstacle, or on a blocked cell or off the map."""
        inside = self.grid.contains(points) if self.grid else np.zeros(len(points), dtype=bool)
        low, high = self._boxes[:, 0], self._boxes[:, 1]
        for index in np.flatnonzero(((low < points.max(0)) & (high > points.min(0))).all(axis=1)):
            rows = np.flatnonzero(((points > low[index]) & (points < high[index])).all(axis=1))
            inside[rows] |= outlines.contains(self.obstacles[int(index)], points[rows])
        return inside

    def is_blocked(self, points: Array) -> Array:
        """`contains`, or else beyond the arena's walls."""
        if self.arena is None:
            return self.contains(points)
        return self.contains(points) | ((points < self.arena[0]) | (points > self.arena[1])).any(1)

    def clearance(self, points: Array) -> Array:
        """The distance to the nearest obstacle or blocked cell; negative inside one."""
        tree = self._pieces[3]
        pieces = tree.query(points, k=list(range(1, min(4, tree.n) + 1)))[1]
        distances = norm(self._towards(points[:, None], pieces)).min(axis=1)
        return np.where(self.contains(points), -distances, distances)

    def name_of_nearest(self, point: Array) -> str:
        """Says which obstacle a robot that is at this point is in, or else touches."""
        parts = [Room([obstacle], None, None) for obstacle in self.obstacles]
        parts += [Room([], self.grid, None)] if self.grid else []
        index = int(np.argmin([part.clearance(point[None])[0] for part in parts]))
        if index < len(self.obstacles):
            return f"inside an obstacle, or touching it: obstacles[{index}]"
        return "inside an obstacle of the map, or touching it, or on an unknown cell or off the map"

    def half_planes(self, points: Array, reach: Array) -> tuple[Array, Array]:
        """For each point, straight lines that have behind them every obstacle within its reach.

        Gives unit normals towards the lines, as (points, lines, 2), and the distances to them.
        The nearest piece gives the first line, and the nearest that is not behind it the next.
        """
        middles, directions, halves, tree, longest = self._pieces
        found: list[list[tuple[Array, float]]] = []
        for point, near in zip(points, tree.query_ball_point(points, reach + longest)):
            found.append([])
            if not near:
                continue
            pieces = np.sort(near)
            vectors, offsets = self._towards(point, pieces), middles[pieces] - point
            distances, ends = norm(vectors), halves[pieces, None] * directions[pieces]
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
        return normals, gaps

    def is_clear(
        self, starts: Array, ends: Array, needed: Array | float, at_ends: Array | None = None
    ) -> Array:
        """Whether each straight line keeps the `needed` distance from every border.

        A line may come as near as its own ends are. Where two points of a line are far enough
        from the border, so is all between them. The stretches left in doubt are cut shorter.
        `at_ends` has the distances of each line's two ends, if they are known.
        """
        count, along = len(starts), ends - starts
        if at_ends is None:
            at_ends = self.distance(np.concatenate([starts, ends])).reshape(2, count).T
        needed = np.minimum(needed, at_ends.min(axis=1)) * (1 - 1e-4)
        clear, line, length = needed > 0, np.arange(count), norm(along)
        shares, distances = np.broadcast_to(_ENDS, (count, 2)), at_ends
        while True:
            sure = np.sqrt(np.maximum(distances**2 - needed[line, None] ** 2, 0))
            span = (shares[:, 1] - shares[:, 0]) * length[line]
            doubt = sure[:, :-1] + sure[:, 1:] < span[:, None]
            rows, columns = np.nonzero(doubt & (clear[line] & (span > needed[line] / 4))[:, None])
            if not len(rows):
                return clear
            line, low, high = line[rows], shares[rows, columns], shares[rows, columns + 1]
            shares = low[:, None] + (high - low)[:, None] * (_FEW_CUTS if len(rows) > 30 else _CUTS)
            points = starts[line, None] + shares[:, 1:-1, None] * along[line, None]
            inner = self.distance(points.reshape(-1, 2)).reshape(len(rows), -1)
            first, last = distances[rows, columns, None], distances[rows, columns + 1, None]
            distances = np.concatenate([first, inner, last], axis=1)
            clear[line[inner.min(axis=1) < needed[line]]] = False


# A call costs as much as dozens of points do, so a few stretches are cut finer than many are.
_ENDS, _FEW_CUTS, _CUTS = (np.linspace(0, 1, points) for points in (2, 4, 13))
