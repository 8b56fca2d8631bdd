"""Drives one robot to its goal among others, by right of way.

Each robot announces its next leg and a rank. It keeps out of the lanes of higher ranks, and
one that finds itself in such a lane makes room. It takes on nearly that rank to do so, so those
behind it make room in turn. This is priority inheritance, as in multi-agent path finding.
"""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.planning.convoy import Convoy, Linked
from distopt_ros.planning.legs import (
    LONGEST,
    ROOM,
    Others,
    choose_leg,
    fan_towards,
    run_before_contact,
)
from distopt_ros.planning.rank import CORNERED, HANDED_DOWN, HOME, IMMOVABLE, PARKED, Rank, Way
from distopt_ros.planning.route import Route
from distopt_ros.world.room import Room

PATIENCE = 2.0  # seconds, besides a half turn, for which a robot tries to leave a lane
CORNERED_FOR = 1.5  # seconds in a lane with no leg to drive, after which a robot must get out
WAIT = 0.5  # seconds after which a robot that has chosen to stand looks again
SAME_WAY = 1.2  # radians between the legs of two robots that are bound the same way
# The progress, in standoffs, that makes a leg worth driving: on its own, in a queue, and for a
# robot that has made room and would have to make it again.
LEAST_GAIN, QUEUE_GAIN, YIELDED_GAIN = 0.05, 0.7, 1.0
_ALONG_LEG = np.linspace(0, 1, 4)


class Driver:
    """`decide` sets `end`, the end of the leg, and `rank`, which the others are told.

    The robot drives at `target` until the next decision, or at its goal if `heads_for_goal`.
    """

    def __init__(
        self,
        position: Array,
        standoff: float,
        half_turn: float,
        room: Room,
        route: Route | None,
    ) -> None:
        self._unit, self._patience = standoff, PATIENCE + half_turn
        self._room, self.route = room, route
        self.target = self.end = complex(*position)
        self.rank, self.heads_for_goal = PARKED, True
        self._own_rank = Rank(self.end, standoff, self._patience)
        self._convoy = route and Convoy(route, standoff, self._patience)
        self._leg, self._lender = 0j, -1  # in standoffs; the robot whose rank it has inherited
        self._pushed_since = self._cornered_since = math.inf
        self._trying_since = self._waits_until = 0.0

    def decide(
        self, time: float, here: complex, goal: complex, others: Others | None, team: Linked | None
    ) -> None:
        unit, own_rank, way = self._unit, self._own_rank, self._way(here, goal)
        if self._leg and time - max(self._trying_since, own_rank.still_since) > 2 * self._patience:
            own_rank.escape(time, here, way, None)
        self.rank = own_rank.at(time, here, way)
        self._is_awaited = False
        if team and self._convoy:
            followed, self.rank = self._convoy.decide(time, here, way, self.rank, team)
            way = followed or way
            self._is_awaited = bool(followed and (team.slack < unit / 2).any())
            if followed or self._convoy.holds(here, way, team).any():  # it is not cornered
                self._trying_since = time
        self.target = (
            way.waypoint if own_rank.way_out is None else here + unit * LONGEST * own_rank.way_out
        )
        self.heads_for_goal = way.is_direct and not way.displaced and own_rank.way_out is None
        ahead = (self.target - here) / unit
        leg = ahead if abs(ahead) <= LONGEST else ahead * LONGEST / abs(ahead)
        is_home = abs(ahead) < HOME and way.is_direct

        other_leg = None if others is None else self._give_way(time, here, way, ahead, leg, others)
        if other_leg is None:
            self._leg, self._pushed_since, self._cornered_since = (
                0j if is_home else leg,
                math.inf,
                math.inf,
            )
        else:
            self._leg, self.heads_for_goal = other_leg, False
            self.target = here + unit * other_leg
        self.end = here + unit * self._leg
        if not self._leg:
            self._trying_since = time

    def _way(self, here: complex, goal: complex) -> Way:
        if route := self.route:
            return Way.along(route, goal)
        place = goal
        if walls := self._room.enclosure:
            (left, bottom), (right, top) = (corner.tolist() for corner in walls)
            x = min(max(goal.real, left + self._unit), right - self._unit)
            place = complex(x, min(max(goal.imag, bottom + self._unit), top - self._unit))
        return Way(goal, place, abs(place - here), True, place != goal)

    def _give_way(
        self, time: float, here: complex, way: Way, ahead: complex, leg: complex, others: Others
    ) -> complex | None:
        """The leg to drive instead of `leg`, which heads for the point `ahead`; or None."""
        beyond, along = others.from_lanes(leg * _ALONG_LEG)
        in_front = others.is_moving & (along[0] > 0)
        pushers = others.outrank(self.rank) & in_front & (beyond[0] < 0)
        if pushers.any() and self._leads(way, leg, others[pushers]):
            self.rank = self._own_rank.go_before(time, float(others.rank[pushers].max()))
            pushers[:] = False
        above, is_pushed = others.outrank(self.rank), bool(pushers.any())

        # A robot that has made room keeps the rank while it waits beside the lane.
        lenders = pushers | (above & in_front & (beyond[0] < 1) & (others.name == self._lender))
        if lenders.any():
            lender = np.where(lenders, others.rank, -np.inf).argmax()
            self._lender = others.name[lender]
            self.rank = max(
                self.rank, others.rank[lender] - HANDED_DOWN * abs(others.position[lender])
            )
            above = others.outrank(self.rank)
        else:
            self._lender, lanes = -1, above & others.is_moving
            crosses_lane = (beyond[1:, lanes] < np.minimum(beyond[0, lanes], ROOM)).any()
            if not crosses_lane and (abs(leg) < HOME or self._is_open(leg, others, above)):
                return None
        if self.rank == PARKED:
            above[:] = True

        if not is_pushed:
            self._pushed_since = self._cornered_since = math.inf
            if not self._leg and time < self._waits_until:
                return 0j
        self._waits_until = time + WAIT
        given = self._free_legs(here, ahead), others[above], others[~above], self._leg
        if not is_pushed:
            return choose_leg(ahead, *given, self._least_gain(way, others.rank[above]))
        chosen = choose_leg(ahead, *given, 0.0)
        self._pushed_since = min(self._pushed_since, time)
        self._cornered_since = math.inf if chosen else min(self._cornered_since, time)
        still_for = time - max(self._pushed_since, self._own_rank.still_since)
        if still_for > 1.5 * self._patience or time - self._cornered_since > CORNERED_FOR:
            self._own_rank.escape(time, here, way, others.position[lender])
            self._cornered_since = math.inf
        return chosen

    def _leads(self, way: Way, leg: complex, pushers: Others) -> bool:
        """Whether this traveller is in front of those robots and bound the same way."""
        if self.rank < 0 or way.remaining < LONGEST * self._unit or pushers.rank.max() > CORNERED:
            return False
        theirs, own = np.exp(1j * np.angle(pushers.end - pushers.position)), leg / (abs(leg) or 1)
        is_behind = (pushers.position * (theirs + own).conj()).real < -2
        return bool((is_behind & ((theirs * own.conjugate()).real > math.cos(SAME_WAY))).all())

    @staticmethod
    def _is_open(leg: complex, others: Others, above: Array) -> bool:
        """Whether a leg meets no robot. Those of lower rank count where they are going."""
        bodies = np.where(above, others.position, others.end)
        runs = run_before_contact(np.array([leg / abs(leg)]), bodies, others.contact)
        return bool(runs.min() >= abs(leg))

    def _least_gain(self, way: Way, higher_ranks: Array) -> float:
        if self._is_awaited:  # its leader cannot go on, so there is no queue to wait in
            return LEAST_GAIN
        if self._lender >= 0 and way.remaining > 3 * self._unit:
            return YIELDED_GAIN
        return QUEUE_GAIN if ((higher_ranks > 0) & (higher_ranks < IMMOVABLE)).any() else LEAST_GAIN

    def _free_legs(self, here: complex, ahead: complex) -> Array:
        """Which legs of the fan stay clear of walls and obstacles."""
        directions, lengths = fan_towards(ahead)
        spare = self._floor_at(np.array([here]))[0] / self._unit - 1
        is_free = lengths <= spare
        if not is_free.all():
            ends = here + self._unit * (directions[:, None] * lengths)[~is_free]
            is_free[~is_free] = self._floor_at(ends) > 0.98 * self._unit * min(spare + 1, 1)
        return np.logical_and.accumulate(is_free, axis=1)

    def _floor_at(self, places: Array) -> Array:
        """The distances to the nearest wall or obstacle."""
        points = places.view(float).reshape(-1, 2)
        return self._room.distance(points) if self.route else self._room.clearance(points)
