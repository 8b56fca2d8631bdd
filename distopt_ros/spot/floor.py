"""The spots at which a formation fits, and how far each robot has to drive to them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.spot.lattice import Lattice
from distopt_ros.spot.roads import Roads, reached
from distopt_ros.world.room import Room

MOST_AGENTS = 100  # each vehicle searches the floor once for every agent
POINTS_PER_SECOND = 2_000_000  # of a tick. A search of that many takes about a third of it
MOST_POINTS, LEAST_POINTS = 200_000, 20_000
Pair = tuple[float, float]


@dataclass(frozen=True)
class FloorPlan:
    """What every agent knows of the search, with a row for each: nothing of a cost or a region."""

    standoffs: tuple[float, ...]  # each robot's whole gap from an obstacle
    offsets: tuple[Pair, ...]
    box: tuple[Pair, Pair]  # the low and high corners of what is searched
    points: int
    has_travel: bool

    @classmethod
    def of(
        cls, standoffs: Array, offsets: Array, box: Array, tick: float, has_travel: bool
    ) -> FloorPlan:
        points = int(min(max(POINTS_PER_SECOND * tick, LEAST_POINTS), MOST_POINTS))
        return cls.read([standoffs.tolist(), offsets.tolist(), box.tolist(), points, has_travel])

    @classmethod
    def read(cls, values: list) -> FloorPlan:  # type: ignore[type-arg]
        """From its fields in order, as JSON holds them."""
        standoffs, offsets, (low, high), *rest = values
        return cls(tuple(standoffs), tuple(map(tuple, offsets)), (tuple(low), tuple(high)), *rest)


@lru_cache(maxsize=2)
def floor_for(room: Room, plan: FloorPlan) -> Floor:
    """The agents of one process share a floor. It takes seconds to make."""
    return Floor(room, plan)


class Floor:
    """The formation *fits* at a spot if each robot could drive straight from there to its place.

    So it is in one piece, and whoever can reach the spot can reach its place. `cells` are the
    points of a lattice at which it fits, measured from `centre`, which keeps their digits.
    """

    def __init__(self, room: Room, plan: FloorPlan) -> None:
        self.room, self.plan, box = room, plan, np.array(plan.box)
        self._offsets, self._standoffs = np.array(plan.offsets), np.array(plan.standoffs)
        self.lattice = lattice = Lattice(room, box[0], box[1], plan.points)
        self.centre, self.half = box.mean(axis=0), (box[1] - box[0]) / 2
        self.is_cell = self._fitting()
        spots, clearance = lattice.points[self.is_cell], lattice.clearance[self.is_cell]
        self.cells = np.ascontiguousarray((spots - self.centre).T)  # a row for each coordinate
        self._roads = {size: Roads(room, size, lattice) for size in set(plan.standoffs)}
        self._links = {
            size: roads.links(spots, clearance=clearance)
            for size, roads in self._roads.items()
            if len(spots)
        }
        self._searched = lru_cache(maxsize=2 * len(plan.offsets))(self._search)

    def __deepcopy__(self, memo: object) -> Floor:
        return self  # it never changes

    def _fitting(self) -> Array:
        """Tests points on each line from a spot to a place, with a margin for what is between."""
        lattice = self.lattice
        fits = lattice.clearance >= self._standoffs.max()
        for offset, standoff in zip(self._offsets, self._standoffs):
            length, spacing = math.hypot(*offset), max(lattice.step, standoff / 2)
            needed = math.hypot(standoff, spacing / 2)
            needed += lattice.step**2 / (4 * needed)
            doubtful = np.flatnonzero(fits & (lattice.clearance < length + needed))
            count = math.ceil(length / spacing)
            for share in np.linspace(1, 0, count + 1) if count else ():
                along = lattice.points.reshape(-1, 2)[doubtful] + share * offset
                fits.flat[doubtful] = is_clear = lattice.clearance_at(along) >= needed
                doubtful = doubtful[is_clear]
        return fits

    def _search(self, standoff: float, origin: Pair) -> tuple[Array, Array]:
        searched = self._roads[standoff].search(np.array(origin))
        links = self._links.get(standoff)
        return searched, reached(searched, links) if links else np.empty(0)

    def metres(self, agent: int, origin: Array) -> Array:
        """How far an agent's robot drives from its origin to each cell; infinite if it cannot."""
        return self._searched(self.plan.standoffs[agent], tuple(origin))[1]

    def metres_to(self, agent: int, origin: Array, point: Array) -> float:
        """The same for any point at which that robot fits."""
        standoff = self.plan.standoffs[agent]
        if self.room.is_clear(origin[None], point[None], standoff)[0]:
            return math.dist(origin, point)
        links = self._roads[standoff].links(point[None], count=16)
        return float(reached(self._searched(standoff, tuple(origin))[0], links)[0])

    def fits(self, spot: Array) -> bool:
        """Whether the formation fits at a point that need not be a cell."""
        starts, ends = np.tile(spot, (len(self._offsets), 1)), spot + self._offsets
        if (self.room.clearance(np.r_[starts, ends]) < np.tile(self._standoffs, 2)).any():
            return False
        apart = norm(self._offsets) > 0
        lines = starts[apart], ends[apart], self._standoffs[apart]
        return bool(not apart.any() or self.room.is_clear(*lines).all())
