"""What a robot's errors may add up to. The filter and the pose checks both work from this."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from distopt_ros.robots.description import Robot

# How a robot is joined to its vehicle: with no delay, or over topics to a simulator or to hardware.
Wiring = Literal["direct", "simulator", "hardware"]
LATENCY = 0.4  # seconds from a command to its effect on the pose, over topics, besides pose_delay
LATENCIES = {"direct": 0.0, "simulator": LATENCY / 2, "hardware": LATENCY}
BRAKING = 0.25  # m/s^2 that is assumed of hardware with no max_acceleration
CRAWL = 0.02  # m/s that is always allowed: the least that a base is sure to carry out


class Budget(NamedTuple):
    """For one robot, or with arrays for a batch."""

    delay: Any  # seconds from a command to its effect on the pose
    braking: Any  # m/s^2

    @classmethod
    def of(cls, robot: Robot, wiring: Wiring) -> Budget:
        braking = robot.max_acceleration or (BRAKING if wiring == "hardware" else math.inf)
        return cls(robot.pose_delay + LATENCIES[wiring], braking)

    def stopping_distance(self, speed: Any) -> Any:
        return speed * self.delay + speed**2 / (2 * self.braking)

    def speed_within(self, gap: Any) -> Any:
        """The speed whose stopping distance is this gap."""
        gap = np.minimum(np.maximum(gap, 0.0), 1e9)
        return 2 * gap / (self.delay + np.sqrt(self.delay**2 + 2 * gap / self.braking))
