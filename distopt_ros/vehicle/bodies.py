"""A robot's own pose and the bodies around it, and when they cannot be trusted."""

import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.errors import listing
from distopt_ros.motion.robot import Robot
from distopt_ros.motion.sensing import Nearby, sense_one
from distopt_ros.vehicle.manager import LEAD, BeaconListener
from distopt_ros.vehicle.messages import Body

AGE_ALLOWED_FOR = 0.25  # the avoidance filter is safe with positions this many seconds old


class PoseMonitor:
    """Judges poses by when they were received: a robot's own clock may be months off."""

    def __init__(self, robot: Robot, timeout: float, max_jump: float) -> None:
        self._timeout, self._max_jump = timeout, max_jump
        self._speed = robot.max_speed or math.inf
        self._turn = robot.max_turn_rate or math.inf
        self.position: Array | None = None
        self.heading = 0.0
        self.jump: str | None = None  # stays set until someone clears it
        self.recovers = True  # False for odometry, whose frame stays wrong after a jump
        self.has_heard = False
        self._finite = True
        self.seen = self._seen_before = -math.inf

    def see(self, now: float, position: Array, heading: float, under_way: bool) -> None:
        values, self.has_heard = position.tolist(), True
        self._finite = math.isfinite(sum(values) + heading)
        if not self._finite:
            return
        if under_way and self.position is not None:
            # Poses can arrive in bunches. After a time-out the robot was told to stand still.
            span = min(now - self._seen_before, 2 * self._timeout) + 1e-9
            leap = math.dist(values, self.position.tolist())
            turn = abs(math.remainder(heading - self.heading, math.tau))
            if leap > self._max_jump + self._speed * span:
                self.jump = f"its pose jumped {leap:.2f} m"
            elif turn > 1 + self._turn * span:
                self.jump = f"its heading jumped {turn:.2f} rad"
        self._seen_before = now if self.position is None else self.seen
        self.position, self.heading, self.seen = position, heading, now

    def hold_reason(self, now: float) -> str | None:
        if self.jump:
            again = "check the tracking, then run `distopt arm`"
            return f"{self.jump}; {again if self.recovers else 'start the run afresh'}"
        if not self._finite:
            return "its pose is not finite"
        if self.position is None:
            return "no pose yet"
        if now - self.seen > self._timeout:
            return f"its pose is stale: none for over {self._timeout:g} s"
        return None


class BodyTracker:
    """Where each robot with a radius was last heard to be. Vehicles in a process share one."""

    def __init__(
        self, bodies: Mapping[str, tuple[float, float]], dimension: int, timeout: float
    ) -> None:
        self._names, self._timeout = list(bodies), timeout
        self._index = {name: index for index, name in enumerate(bodies)}
        self._radii, self._speeds = np.array(list(bodies.values()), dtype=float).reshape(-1, 2).T
        self._positions = np.zeros((len(bodies), dimension))
        self._heard = np.full(len(bodies), -np.inf)

    def hear(self, now: float, body: Body, beacons: BeaconListener) -> None:
        """Keep a body's position, dated by when it was measured and not by when it arrived."""
        if body.run != beacons.run or (index := self._index.get(body.sender)) is None:
            return
        if (time := beacons.time(now)) is not None:
            now -= max(time - (-LEAD if body.time is None else body.time), 0.0)
        if now >= self._heard[index] - 0.01:
            self._positions[index], self._heard[index] = body.position, now

    def hold_reason(self, now: float, name: str, position: Array, reach: float) -> str | None:
        """Names the bodies that are out of sight and could have come within `reach` by now."""
        own, age = self._index[name], now - self._heard
        unsure = (age > self._timeout) | np.isinf(age)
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
