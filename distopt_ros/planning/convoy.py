"""Keeps robots that must stay within radio range on one side of an obstacle.

The right of way reaches along links as it does along lanes. A robot leaves its own route and
follows a partner of higher rank by road, if its link holds that partner back or if an obstacle
comes between them. It takes on nearly that rank to do so, so its other partners follow in turn.
The kept links are a tree, so none holds back the team's highest rank for good.

Where the road to its leader is itself too wide for the link, a robot calls the leader back, and
they meet on that road. Points here are complex numbers, x + iy.
"""

import copy
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.planning.blockers import Blockers
from distopt_ros.planning.legs import LONGEST
from distopt_ros.planning.rank import CORNERED, HANDED_DOWN, HOME, IMMOVABLE, Way
from distopt_ros.planning.route import Route

# Seconds for which a robot that has lost rank follows nobody new. Until its followers have heard,
# they still announce the rank that they had from it.
HOLD_DOWN = 1.0
ECHOES = 5  # the decisions in that time


class Linked(NamedTuple):
    """The whole team, and one robot's links in it."""

    position: Array
    end: Array  # of each leg
    rank: Array
    place: Array
    own: int
    partners: Array
    slack: Array  # the metres by which each partner's link may still grow
    blockers: Blockers
    may_search: bool


class Convoy:
    """One robot's part. `patience` is the seconds that it may need to get moving."""

    def __init__(self, route: Route, unit: float, patience: float) -> None:
        self._route, self._unit, self._patience = copy.copy(route), unit, patience
        self._leader, self._rank, self._deaf_until = -1, -math.inf, 0.0
        self._lent: deque[float] = deque(maxlen=ECHOES)  # the ranks that its followers would have
        self._has_followed = False  # since it last saw its place
        self._calling: float | None = None  # the rank with which it calls its leader back
        self._still_at, self._still_since = 0j, 0.0
        self._place, self._has_arrived = complex(math.inf), False
        self._served: set[int] = set()  # the partners for which it has left that place

    def decide(
        self, time: float, here: complex, way: Way, rank: float, team: Linked
    ) -> tuple[Way | None, float]:
        """Given the robot's own way and rank: the way to its leader, if any, and its rank."""
        if abs(way.goal - self._place) > 2 * self._unit:
            self._place, self._has_arrived, self._served = way.goal, False, set()
        waits_its_turn = abs(way.goal - team.place[team.own]) > self._unit
        self._has_arrived |= way.remaining < HOME * self._unit and not waits_its_turn
        if self._leader < 0 or abs(here - self._still_at) > self._unit / 2:
            self._still_at, self._still_since = here, time
        if self._leader >= 0 and self._is_done(time, here, way, rank, team):
            # Where a formation is too wide, two robots must not drag each other about for ever.
            self._served |= {self._leader} if self._has_arrived else set()
            self._leader, self._calling = -1, None
        if self._with_leader(rank, team) < self._rank - self._unit:
            self._deaf_until = time + HOLD_DOWN
        if self._calling is None and time >= self._deaf_until:
            self._choose_leader(here, way, self._with_leader(rank, team), team)
        followed = None if self._leader < 0 else self._follow(time, here, team)
        self._rank = self._with_leader(rank, team)
        self._lent.append(self._rank - HANDED_DOWN)
        self._has_followed = (self._has_followed or bool(followed)) and not way.is_direct
        return followed, self._rank

    def _with_leader(self, rank: float, team: Linked) -> float:
        if self._leader < 0:
            return rank
        return max(rank, self._calling or float(team.rank[self._leader]) - HANDED_DOWN)

    def _is_done(self, time: float, here: complex, way: Way, rank: float, team: Linked) -> bool:
        """It follows until it can see its place, as its own route might part them again."""
        route, theirs = self._route, team.rank[self._leader]
        stands = time - self._still_since > 2 * self._patience
        is_near = self._is_near(here, team)
        if self._calling:
            return route.is_direct or is_near or stands
        if theirs in self._lent and team.own < self._leader:  # each is following the other
            return True
        return not rank <= theirs < IMMOVABLE or (is_near and (way.is_direct or stands))

    def _is_near(self, here: complex, team: Linked) -> bool:
        """Whether its leader is within a leg, and in sight."""
        there, room = team.position[self._leader], self._route.roadmap.room
        return abs(there - here) < LONGEST * self._unit and room.sight(_rows(here), _rows(there))[0]

    def _choose_leader(self, here: complex, way: Way, rank: float, team: Linked) -> None:
        rows, ranks = team.partners, team.rank[team.partners]
        is_above = (ranks > rank) | ((ranks == rank) & (rows < team.own))
        is_above &= (ranks < IMMOVABLE) & ~np.isin(rows, list(self._served))
        if not is_above.any():
            return
        reach = self._reach(here, team)
        leads = is_above & (team.slack < self._unit) & (np.abs(team.end[rows] - here) > reach)
        leads &= np.abs(team.end[rows] - self._leg_end(here, way)) > reach
        # Parting is only worth undoing between robots that are bound for the same side.
        if not way.is_direct and (may_part := is_above & np.isfinite(team.place[rows])).any():
            ends = np.r_[team.position[rows[may_part]], team.place[rows[may_part]]]
            starts = np.repeat([here, way.goal], len(ends) // 2)
            now, later = self._route.roadmap.room.sight(_rows(starts), _rows(ends)).reshape(2, -1)
            leads[may_part] |= later & (~now | (self._has_followed and self._leader < 0))
        if leads.any() and (leader := int(rows[leads][ranks[leads].argmax()])) != self._leader:
            self._leader = leader
            self._route.start(_rows(here)[0])
            self._route.update(_rows(here)[0], _rows(team.position[leader])[0], True)

    def _follow(self, time: float, here: complex, team: Linked) -> Way:
        route, goal = self._route, complex(team.position[self._leader])
        route.go_round(team.blockers)
        own_place = place if np.isfinite(place := team.place[team.own]) else here
        route.update(_rows(here)[0], _rows(goal)[0], team.may_search, _rows(own_place)[0])
        way = Way.along(route, goal)
        is_held = (self.holds(here, way, team) & (team.rank[team.partners] >= self._rank)).any()
        if is_held and not (route.is_direct or self._calling or self._is_near(here, team)):
            self._calling, self._still_since = CORNERED + time, time
        return way._replace(displaced=True)

    def holds(self, here: complex, way: Way, team: Linked) -> Array:
        """Whether each link keeps this robot from driving that way."""
        stretched = np.abs(team.position[team.partners] - self._leg_end(here, way))
        return (team.slack < self._unit / 2) & (stretched > self._reach(here, team))

    @staticmethod
    def _reach(here: complex, team: Linked) -> Array:
        """How long each link may be."""
        return np.abs(team.position[team.partners] - here) + np.maximum(team.slack, 0)

    def _leg_end(self, here: complex, way: Way) -> complex:
        ahead = way.waypoint - here
        return here + ahead * min(1, LONGEST * self._unit / (abs(ahead) or 1))


def _rows(points: Array | complex) -> Array:
    return np.c_[np.real(points), np.imag(points)]
