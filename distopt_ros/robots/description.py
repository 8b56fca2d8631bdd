"""A robot's description, and the presets for real ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from distopt_ros.robots.model import RobotModel, robot_models


@dataclass(frozen=True)
class Robot:
    """A scenario's `robot` section with every key filled in. The schema describes them."""

    model: str
    max_speed: float | None
    max_turn_rate: float | None
    radius: float
    reverse: bool
    deadband: float
    approach_time: float | None
    simulated: bool
    pose_topic: str
    pose_type: str
    tf_topic: str
    pose_up: str
    pose_scale: float
    odometry_origin: str
    cmd_topic: str
    cmd_type: str
    world_frame: str
    base_frame: str
    pose_noise: float
    pose_delay: float
    odometry_drift: float
    max_acceleration: float | None

    @property
    def steers(self) -> bool:
        """Whether it must turn to face where it is going."""
        return robot_models()[self.model].steers

    @property
    def spins(self) -> bool:
        """Whether it can turn on the spot."""
        model = self.model_of_one(0)
        return self.steers and bool(model.rates(model.from_rates(np.array([[0.0, 0, 1]]))).any())

    @property
    def is_localised(self) -> bool:
        """Whether its poses come from AMCL or SLAM, whose corrections move them."""
        return self.pose_type in ("tf", "pose_with_covariance_stamped")

    def model_of_one(self, tick: float) -> RobotModel:
        return robot_models()[self.model]([self], tick)

    @property
    def imperfect(self) -> bool:
        """Whether a simulation of it differs from the ideal model."""
        return any((self.pose_noise, self.pose_delay, self.odometry_drift, self.max_acceleration))

    def settling_time(self) -> float:
        """An `approach_time` that is long enough for its delay and its braking."""
        braking = (self.max_speed or 1.0) / self.max_acceleration if self.max_acceleration else 0
        return 3 * self.pose_delay + braking / 2


def _wheeled(speed: float, turn: float, radius: float, **rest: Any) -> dict[str, Any]:
    return {
        "model": "unicycle",
        "max_speed": speed,
        "max_turn_rate": turn,
        "radius": radius,
        "deadband": 0.01,  # a TurtleBot3 truncates slower commands to zero
        "pose_topic": "/{name}/odom",
        "pose_type": "odometry",
        "cmd_type": "twist_stamped",
        **rest,
    }


# The Create 3 base, which the TurtleBot4 shares, blocks sustained reversing.
PRESETS = {
    "turtlebot3_burger": _wheeled(0.22, 2.84, 0.10),
    "turtlebot3_waffle": _wheeled(0.26, 1.82, 0.22),
    "turtlebot4": _wheeled(0.306, 1.9, 0.171, reverse=False),
    "create3": _wheeled(0.306, 1.9, 0.171, reverse=False, cmd_type="twist"),
}
