"""Lets robots of one size swap slots, so that the squares of their ways by road sum to the least.

The first such robot in the file proposes a *roster*: the newest that it has heard, with some slots
exchanged. So every roster gives each slot to one robot. All robots repeat the newest that they
have heard, and hold the slot that it gives them. A lost or late message, or two robots that
propose at once, can therefore only delay the moment when all go by the same roster.
"""

import math

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.blockers import NO_BLOCKERS
from distopt_ros.planning.rank import IMMOVABLE
from distopt_ros.planning.roadmap import Roadmap
from distopt_ros.world.bodies import Bodies, Roster

MOST_SWAPPING = 50  # robots of one size. The work grows with the square of their number


class Swaps:
    """For the robots of one radius, which share a roadmap."""

    def __init__(self, roadmap: Roadmap, radius: float) -> None:
        import scipy.optimize  # noqa: F401  # now, as it takes longer than a tick

        self._roadmap, self._radius = roadmap, radius
        self._searches: dict[bytes, tuple[Array, Array]] = {}  # by slot: its place; nodes' ways

    def propose(self, bodies: Bodies, may_assign: bool) -> Roster | None:
        """A better roster, if a robot of the batch is the one to propose it.

        Each call makes at most one search of the roadmap, so that it is soon over.
        """
        if bodies.slot is None or bodies.place is None:
            return None
        takes_part = np.isfinite(bodies.slot + bodies.place).all(axis=1) & (bodies.rank < IMMOVABLE)
        rows = np.flatnonzero(takes_part & (bodies.radius == self._radius))
        if not (1 < len(rows) <= MOST_SWAPPING and rows[0] in bodies.own):
            return None
        roster = bodies.roster or Roster(0, np.full_like(bodies.slot, np.nan))
        slots, unit = roster.held(bodies.slot)[rows], self._roadmap.standoff
        position, places = bodies.position[rows], bodies.place[rows]
        # Until all agree on the team's spot, and go by this roster, their places say little.
        if np.ptp(places - slots, axis=0).max() > unit or norm(places - position).max() < unit:
            return None
        for slot, place in zip(slots, places):
            known = self._searches.get(slot.tobytes())
            if known is None or math.dist(known[0], place) > 2 * unit:
                self._searches[slot.tobytes()] = place, self._search(place)
                return None
        if not may_assign:
            return None
        # Each round must gain more than the last had to, so on a bounded floor the swapping ends.
        width = 2 * unit * math.sqrt(1 + roster.number)
        order = better_order(self._ways(position, places, slots), width)
        if (order == np.arange(len(rows))).all():
            return None
        offsets = roster.offsets.copy()
        offsets[rows] = slots[order]
        return Roster(roster.number + 1, offsets)

    def _search(self, place: Array) -> Array:
        """Each node's way to a place."""
        roadmap = self._roadmap
        if not (roadmap.fits(place) and len(roots := roadmap.entries(place))):
            return np.full(len(roadmap.nodes), np.inf)
        ways = roadmap.search(int(roots[0]), math.inf, NO_BLOCKERS)[0]
        return ways + math.dist(place, roadmap.nodes[roots[0]])

    def _ways(self, position: Array, places: Array, slots: Array) -> Array:
        """The metres from each robot to each place."""
        roadmap, ways = self._roadmap, np.empty((len(position), len(places)))
        fields = [self._searches[slot.tobytes()][1] for slot in slots]
        for row, point in enumerate(position):
            near = roadmap.entries(point)
            totals = np.array([field[near] for field in fields]) + norm(roadmap.nodes[near] - point)
            ways[row] = totals.min(axis=1, initial=np.inf)
        starts, ends = np.repeat(position, len(places), axis=0), np.tile(places, (len(position), 1))
        sees = roadmap.room.is_clear(starts, ends, roadmap.standoff) & np.isfinite(ways.ravel())
        return np.where(sees, norm(ends - starts), ways.ravel()).reshape(ways.shape)


def better_order(ways: Array, width: float) -> Array:
    """The place that each robot should take, where robot k now has place k.

    Two robots side by side in a lane, whose places are side by side the other way round, gain
    2 `width`^2 by swapping. Each change is charged a quarter of that, so a near tie changes
    nothing. A robot that cannot reach its place keeps it, as `check` has told the user whose it is.
    """
    from scipy.optimize import linear_sum_assignment

    order, rows = np.arange(len(ways)), np.flatnonzero(np.isfinite(ways.diagonal()))
    costs = ways[np.ix_(rows, rows)] ** 2 - np.eye(len(rows)) * width**2 / 2
    order[rows] = rows[linear_sum_assignment(costs)[1]]
    return order
