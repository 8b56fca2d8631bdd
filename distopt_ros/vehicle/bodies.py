"""The other robots' bodies, as a vehicle knows them from their messages."""

import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.causes import Cause
from distopt_ros.errors import listing
from distopt_ros.planning.rank import IMMOVABLE
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import LEAD, Body, Span
from distopt_ros.world.bodies import Bodies
from distopt_ros.world.surroundings import Team

AGE_ALLOWED_FOR = 0.25  # the avoidance filter is safe with positions this many seconds old
IN_TRANSIT = 0.2  # seconds that a position may spend waiting to be sent, and on its way
COASTS = 0.6  # seconds for which a robot may drive on after its vehicle has died
UNSEEN = 1.5  # seconds that a robot may have driven on a wrong pose before that was noticed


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
        self._lost, self._dropped = np.zeros((2, len(bodies)), dtype=bool)
        self._leg_ends, self._ranks = self._positions.copy(), np.full(len(bodies), IMMOVABLE)

    def hear(self, now: float, body: Body, beacons: BeaconListener) -> None:
        """Keep a body's position, dated by when it was measured and not by when it arrived."""
        if body.run != beacons.run or (index := self._index.get(body.sender)) is None:
            return
        if (time := beacons.time(now)) is not None:
            now -= max(time - (-LEAD if body.time is None else body.time), 0.0)
        if body.lost:  # its last positions were wrong, so the one that is kept is no better
            self._lost[index] = True
        elif now >= self._heard[index] - 0.01:
            self._positions[index], self._heard[index] = body.position, now
            self._leg_ends[index], self._ranks[index] = body.leg or (body.position, IMMOVABLE)
            self._lost[index] = False

    def note_dropped(self, lost: Mapping[str, Array]) -> None:
        """These vehicles have been dropped from the team, so their robots stand still."""
        if lost or self._dropped.any():
            self._dropped = np.isin(self._names, list(lost))
            for index in np.flatnonzero(self._dropped & np.isinf(self._heard)):
                self._positions[index] = self._leg_ends[index] = lost[self._names[index]]

    def cause(self, now: float, name: str, position: Array, reach: float) -> Cause | None:
        """Names the bodies that are out of sight and could have come within `reach` by now."""
        if self._timeout == math.inf and self._heard.min() > -math.inf and not self._lost.any():
            return None
        own, age = self._index[name], now - self._heard + UNSEEN * self._lost
        unsure = ((age > self._timeout) | np.isinf(age) | self._lost) & ~self._dropped
        unsure[own] = False
        if not (unsure.any() and self._radii[own]):
            return None
        gaps = norm(self._positions - position) - self._radii - self._radii[own]
        close = np.flatnonzero(unsure & (self._radii > 0) & (gaps - self._speeds * age < reach))
        if not len(close):
            return None
        who = listing([self._names[i] for i in close])
        return Cause("neighbour_lost", f"the position of {who} is not known")

    def _doubt(self, now: float) -> Array:
        """How far each robot may be from where it was last heard to be."""
        if self._timeout == math.inf:
            return np.zeros(len(self._names))
        age = np.maximum(now - self._heard - AGE_ALLOWED_FOR, 0)
        coasting = np.where(self._lost, UNSEEN + COASTS, np.minimum(age, COASTS))
        return self._speeds * np.minimum(np.where(self._dropped, coasting, age), 1e3)

    def team(self, now: float, name: str, span: Span) -> Team:
        """As the robot of this name knows it."""
        ends = np.where(self._dropped[:, None], self._positions, self._leg_ends)
        ranks, own = np.where(self._dropped, IMMOVABLE, self._ranks), np.array([self._index[name]])
        bodies = Bodies(self._positions, self._radii, self._doubt(now), ends, ranks, own)
        linked = [self._index[a if b == name else b] for a, b in span.kept if name in (a, b)]
        return Team(bodies, np.array([sorted(linked)], dtype=int))
