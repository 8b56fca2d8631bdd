"""A robot's description, and the presets for real ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from distopt_ros.robots.model import RobotModel, robot_models

LOCALISER_ERROR = 0.1  # metres: the default pose_error of AMCL and SLAM
NOISE_SIGMAS = 3  # a robot moves by the mean of many poses, so its errors stay well within this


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
    pose_error: float | None
    wheel_track: float | None
    max_wheel_speed: float | None
    pose_bias: Sequence[float] = ()
    overhang: float = 0.0  # metres by which a preset's corners stand out beyond its radius

    @property
    def error(self) -> float:
        """How far its pose may be from the truth."""
        stated = LOCALISER_ERROR * self.is_localised if self.pose_error is None else self.pose_error
        return max(stated, NOISE_SIGMAS * self.pose_noise)

    @property
    def allowance(self) -> float:
        """How far it may truly reach beyond the disc of its `radius` round its pose."""
        return self.error + self.overhang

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
        errors = self.pose_noise, self.pose_delay, self.odometry_drift, *self.pose_bias
        return any(errors) or bool(self.max_acceleration)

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


# A TurtleBot3's motors refuse a speed above their limit, which is 0.2097 m/s on a Burger, and keep
# the one before. The rear corners of its URDF's box reach beyond the radius that Nav2 is given.
_BURGER = {"wheel_track": 0.16, "max_wheel_speed": 0.2, "overhang": 0.024}
_WAFFLE = {"wheel_track": 0.287, "max_wheel_speed": 0.25, "overhang": 0.018}
_NO_BUILD = {"wheel_track": None, "max_wheel_speed": None, "overhang": 0.0}
# The Create 3 base, which the TurtleBot4 shares, blocks sustained reversing.
PRESETS = {
    "turtlebot3_burger": _wheeled(0.22, 2.84, 0.10, **_BURGER),
    "turtlebot3_waffle": _wheeled(0.26, 1.82, 0.22, **_WAFFLE),
    "turtlebot4": _wheeled(0.306, 1.9, 0.171, reverse=False),
    "create3": _wheeled(0.306, 1.9, 0.171, reverse=False, cmd_type="twist"),
}


def filled_in(defaults: dict[str, Any], *sections: dict[str, Any]) -> Robot:
    """Each `robot` section overrides those before it, and its keys override its `preset`."""
    settings, stated, preset = dict(defaults), set[str](), dict[str, Any]()
    for section in sections:
        if "preset" in section:
            preset = _NO_BUILD | PRESETS[section["preset"]]
            settings, stated = settings | preset, stated - set(preset)
        settings, stated = settings | section, stated | set(section)
    settings.pop("preset", None)
    # A robot with a radius of its own, or with more speed, is no longer of the preset's build.
    if "radius" in stated:
        settings["overhang"] = 0.0
    is_faster = preset and (settings["max_speed"] or math.inf) > preset["max_speed"]
    if is_faster and "max_wheel_speed" not in stated:
        settings["max_wheel_speed"] = None
    return Robot(**settings)
