"""The other robots' bodies, as a vehicle knows them from their messages."""

import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.causes import Cause
from distopt_ros.errors import listing
from distopt_ros.planning.rank import IMMOVABLE
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import LEAD, Body, Leg, Span
from distopt_ros.safety.hold import LATEST
from distopt_ros.world.bodies import Bodies, Roster, newest
from distopt_ros.world.surroundings import Team

AGE_ALLOWED_FOR = 0.25  # the avoidance filter is safe with positions this many seconds old
IN_TRANSIT = 0.2  # seconds that a position may spend waiting to be sent, and on its way
COASTS = 0.6  # seconds for which a robot may drive on after its vehicle has died


class BodyTracker:
    """Where each of the other robots was last heard to be. Vehicles in a process share one."""

    def __init__(
        self, bodies: Mapping[str, tuple[float, float]], dimension: int, timeout: float
    ) -> None:
        self._names, self._timeout = list(bodies), timeout + IN_TRANSIT
        self._index = {name: index for index, name in enumerate(bodies)}
        self._radii, self._speeds = np.array(list(bodies.values()), dtype=float).reshape(-1, 2).T
        self._positions = np.zeros((len(bodies), dimension))
        self._heard = np.full(len(bodies), -np.inf)
        self._told = np.zeros(len(bodies))  # the doubt that each has owned to
        self._lost, self._dropped = np.zeros((2, len(bodies)), dtype=bool)
        self._leg_ends, self._ranks = self._positions.copy(), np.full(len(bodies), IMMOVABLE)
        self._places, self._slots = np.full((2, *self._positions.shape), np.nan)
        self._roster: Roster | None = None

    def hear(self, now: float, body: Body, beacons: BeaconListener) -> None:
        """Keep a body's position, dated by when it was measured and not by when it arrived."""
        if body.run != beacons.run or (index := self._index.get(body.sender)) is None:
            return
        if (time := beacons.time(now)) is not None:
            now -= max(time - (-LEAD if body.time is None else body.time), 0.0)
        if body.roster:
            number, offsets = body.roster[0], np.full_like(self._slots, np.nan)
            for name in body.roster[1].keys() & self._index.keys():
                offsets[self._index[name]] = body.roster[1][name]
            self._roster = newest(self._roster, Roster(number, offsets))
        if now < self._heard[index] - 0.01:
            return
        self._heard[index], self._lost[index], self._told[index] = now, body.lost, body.doubt
        if body.lost and not body.doubt:  # an earlier release sends the wrong position itself
            self._told[index] = self._speeds[index] * LATEST
        else:
            self._positions[index] = body.position
        leg = body.leg or Leg(self._positions[index], IMMOVABLE)
        self._leg_ends[index], self._ranks[index] = leg.end, leg.rank
        self._places[index] = np.nan if leg.place is None else leg.place
        self._slots[index] = np.nan if leg.slot is None else leg.slot

    def by_name(self, roster: Roster) -> tuple[int, dict[str, Array]]:
        """A roster as a `Body` carries it."""
        rows = np.flatnonzero(np.isfinite(roster.offsets[:, 0]))
        return roster.number, {self._names[row]: roster.offsets[row] for row in rows}

    def note_dropped(self, lost: Mapping[str, Array]) -> None:
        """These vehicles have been dropped from the team, so their robots stand still."""
        if lost or self._dropped.any():
            self._dropped = np.isin(self._names, list(lost))
            for index in np.flatnonzero(self._dropped & np.isinf(self._heard)):
                self._positions[index] = self._leg_ends[index] = lost[self._names[index]]

    def cause(self, now: float, name: str, position: Array, reach: float) -> Cause | None:
        """Names the robots that could be where this one is, or silent and within `reach` of it."""
        if self._timeout == math.inf and self._heard.min() > -math.inf and not self._lost.any():
            return None
        own, age = self._index[name], now - self._heard
        is_silent = ((age > self._timeout) | np.isinf(age)) & ~self._dropped
        is_silent[own] = False
        if not (self._radii[own] and (is_silent.any() or self._lost.any())):
            return None
        gaps = norm(self._positions - position) - self._radii - self._radii[own] - self._told
        could_meet = np.where(is_silent, gaps - self._speeds * age < reach, self._lost & (gaps < 0))
        could_meet[own] = False
        close = np.flatnonzero(could_meet & (self._radii > 0))
        if not len(close):
            return None
        who = listing([self._names[i] for i in close])
        return Cause("neighbour_lost", f"the position of {who} is not known")

    def _doubt(self, now: float) -> Array:
        """How far each robot may be from where it was last heard to be."""
        if self._timeout == math.inf:
            return self._told
        age = np.maximum(now - self._heard - AGE_ALLOWED_FOR, 0)
        return self._told + self._speeds * np.minimum(age, np.where(self._dropped, COASTS, 1e3))

    def team(self, now: float, name: str, span: Span) -> Team:
        """As the robot of this name knows it."""
        ends = np.where(self._dropped[:, None], self._positions, self._leg_ends)
        ranks, own = np.where(self._dropped, IMMOVABLE, self._ranks), np.array([self._index[name]])
        plans = self._places, self._slots, self._roster
        bodies = Bodies(self._positions, self._radii, self._doubt(now), ends, ranks, own, *plans)
        linked = [self._index[a if b == name else b] for a, b in span.kept if name in (a, b)]
        return Team(bodies, np.array([sorted(linked)], dtype=int))
