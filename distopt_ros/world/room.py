"""Every source of obstacles together, and distances to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.resources import subclasses_in
from distopt_ros.world.map_file import Map
from distopt_ros.world.source import ObstacleSource, Reader
from distopt_ros.world.surface import FAR, Border, Gaps, Surface

DRAWING_ERROR = 1e-3  # metres, for a ball
GRAZE = 0.01  # metres from an obstacle within which a line of sight counts as cut


@cache
def obstacle_sources() -> dict[str, type[ObstacleSource]]:
    """Each kind of source, by its key."""
    kinds = subclasses_in("distopt_ros.world", ObstacleSource)
    return {kind.key: kind for kind in kinds[::-1]}


class Room:
    """It is false if it has no source. Without `obstacles`, the way to anywhere is straight.

    `enclosure` has the corners of the walls round it, if it has any.
    """

    def __init__(self, sources: Sequence[ObstacleSource]) -> None:
        self.sources = sources
        self.obstacles = [source for source in sources if source.enclosure is None]
        self.enclosure = next((source.enclosure for source in sources if source.enclosure), None)
        self.grid = next((source.grid for source in sources if isinstance(source, Map)), None)

    @classmethod
    def read(cls, document: Mapping[str, Any], reader: Reader, folder: Path) -> Room:
        kinds = obstacle_sources().items()
        return cls(
            [kind(document[key], reader, folder) for key, kind in kinds if document.get(key)]
        )

    @property
    def specs(self) -> dict[str, Any]:
        """The keys from which `read` makes it again, in any folder."""
        return {source.key: source.spec for source in self.sources}

    def __bool__(self) -> bool:
        return bool(self.sources)

    def __deepcopy__(self, memo: object) -> Room:
        return self  # it never changes, and is costly to make

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The low and high corners of a box round the obstacles."""
        points = np.concatenate([source.corners for source in self.obstacles])
        return points.min(axis=0), points.max(axis=0)

    @cached_property
    def border(self) -> Array:
        """That of the obstacles, as (lines, 2 ends, 2)."""
        return np.concatenate([source.border for source in self.obstacles])

    @cached_property
    def surfaces(self) -> list[Surface]:
        """The borders share one, as a search takes no longer for being through many lines."""
        lines = [source.border for source in self.sources if not source.surface]
        own = [source.surface for source in self.sources if source.surface]
        return [Border(np.concatenate(lines)), *own] if lines else own

    def shapes(self, most: int) -> tuple[list[Array], Array]:
        """For drawing: the obstacles' polygons, and at most `most` rectangles for the map."""
        polygons = [each for source in self.sources for each in source.polygons(DRAWING_ERROR)]
        block = 1
        while self.grid and len(rectangles := self.grid.rectangles(block)) > most:
            block *= 2
        return polygons, rectangles if self.grid else np.empty((0, 4, 2))

    def towards_border(self, points: Array) -> Array:
        """The vector from each point to the nearest surface."""
        return reduce(_shorter, (surface.towards(points) for surface in self.surfaces))

    def distance(self, points: Array) -> Array:
        """The lengths of `towards_border`. They do not tell inside from outside."""
        return norm(self.towards_border(points))

    def contains(self, points: Array) -> Array:
        """Whether each point is on blocked floor."""
        return reduce(np.logical_or, (source.contains(points) for source in self.sources))

    def clearance(self, points: Array) -> Array:
        """The distance to the nearest blocked floor; negative on it, and infinite with none."""
        if not self:
            return np.full(len(points), np.inf)
        distances = reduce(
            np.minimum, (surface.least_distance(points) for surface in self.surfaces)
        )
        return np.where(self.contains(points), -distances, distances)

    def nearest_source(self, point: Array) -> ObstacleSource:
        """The one that a point is deepest in, or else nearest to."""
        return min(self.sources, key=lambda source: Room([source]).clearance(point[None])[0])

    def standoffs(self, radii: Array, margin: float) -> Array:
        """How far each robot's centre stays from each surface, as (surfaces, robots)."""
        return np.array([surface.standoff(radii, margin) for surface in self.surfaces])

    def way_out(self, points: Array, found: Gaps, standoffs: Array) -> Gaps:
        """The gaps, with the way back out for each point that is inside an obstacle."""
        if not len(rows := np.flatnonzero(self.contains(points))):
            return found
        normals = np.concatenate([found.normals, np.zeros_like(points)[:, None]], axis=1)
        gaps = np.c_[found.gaps, np.full(len(points), FAR)]
        out = self.towards_border(points[rows])
        normals[rows], gaps[rows] = 0.0, FAR
        normals[rows, -1] = -out / np.maximum(norm(out), 1e-12)[:, None]
        gaps[rows, -1] = -norm(out) - standoffs.max(axis=0)[rows]
        return Gaps(normals, gaps)

    def gaps(self, points: Array, standoffs: Array, reach: Array | float) -> Gaps:
        """How far each point can go towards what is within `reach`, and keep its standoffs."""
        normals, gaps = [], []
        for surface, standoff in zip(self.surfaces, standoffs):
            planes = surface.half_planes(points, standoff + reach)
            normals.append(planes.normals)
            gaps.append(planes.gaps - standoff[:, None])
        return Gaps(np.concatenate(normals, axis=1), np.concatenate(gaps, axis=1))

    def sight(self, starts: Array, ends: Array) -> Array:
        """Whether no obstacle cuts each straight line."""
        if not self.obstacles:
            return np.ones(len(starts), dtype=bool)
        return self.is_clear(starts, ends, GRAZE)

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


def _shorter(a: Array, b: Array) -> Array:
    return np.where((dot(b, b) < dot(a, a))[:, None], b, a)


# A call costs as much as dozens of points do, so a few stretches are cut finer than many are.
_ENDS, _FEW_CUTS, _CUTS = (np.linspace(0, 1, points) for points in (2, 4, 13))
