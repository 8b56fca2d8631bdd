"""The other robots' bodies, as a vehicle knows them from their messages."""

import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.errors import listing
from distopt_ros.motion.rank import IMMOVABLE
from distopt_ros.motion.sensing import Nearby, sense_one
from distopt_ros.motion.traffic import Bodies
from distopt_ros.vehicle.manager import LEAD, BeaconListener
from distopt_ros.vehicle.messages import Body

AGE_ALLOWED_FOR = 0.25  # the avoidance filter is safe with positions this many seconds old
IN_TRANSIT = 0.2  # seconds that a position may spend waiting to be sent, and on its way
UNSEEN = 1.5  # seconds that a robot may have driven on a wrong pose before that was noticed


class BodyTracker:
    """Where each robot with a radius was last heard to be. Vehicles in a process share one."""

    def __init__(
        self, bodies: Mapping[str, tuple[float, float]], dimension: int, timeout: float
    ) -> None:
        self._names, self._timeout = list(bodies), timeout + IN_TRANSIT
        self._index = {name: index for index, name in enumerate(bodies)}
        self._radii, self._speeds = np.array(list(bodies.values()), dtype=float).reshape(-1, 2).T
        self._positions = np.zeros((len(bodies), dimension))
        self._heard = np.full(len(bodies), -np.inf)
        self._lost = np.zeros(len(bodies), dtype=bool)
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

    def traffic(self, name: str) -> Bodies:
        """Everyone's latest legs, for the robot of this name."""
        own = np.array([self._index[name]])
        return Bodies(self._positions, self._radii, self._leg_ends, self._ranks, own)

    def hold_reason(self, now: float, name: str, position: Array, reach: float) -> str | None:
        """Names the bodies that are out of sight and could have come within `reach` by now."""
        own, age = self._index[name], now - self._heard + UNSEEN * self._lost
        unsure = (age > self._timeout) | np.isinf(age) | self._lost
        unsure[own] = False
        if not unsure.any():
            return None
        gaps = norm(self._positions - position) - self._radii - self._radii[own]
        close = np.flatnonzero(unsure & (gaps - self._speeds * age < reach))
        if not len(close):
            return None
        return f"the position of {listing([self._names[i] for i in close])} is not known"

    def near(self, now: float, name: str, position: Array, reach: float) -> Nearby:
        """The bodies within reach. One with an old position is grown to cover where it may be."""
        own, radii = self._index[name], self._radii
        if self._timeout < math.inf:
            radii = radii + self._speeds * np.maximum(now - self._heard - AGE_ALLOWED_FOR, 0)
        others = np.arange(len(self._names)) != own
        return sense_one(position, self._radii[own], self._positions[others], radii[others], reach)
