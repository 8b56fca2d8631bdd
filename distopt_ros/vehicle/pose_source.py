"""From a tracker's readings to poses in the world frame, and the checks before arming."""

import math
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array, norm, turned
from distopt_ros.scenario.model import Agent

UNITS = {0.001: "millimetres", 0.01: "centimetres"}
Quaternion = tuple[float, float, float, float]  # x, y, z, w


@dataclass(frozen=True, slots=True)
class Reading:
    """A pose as it was received. A `stamp` of zero says nothing of its time."""

    position: Array  # three coordinates
    orientation: Quaternion
    stamp: float = 0.0
    frame: str = ""

    def z_up(self, up: str) -> "Reading":
        """The same pose with z up, given the axis that is up in this one."""
        if up == "z":
            return self
        (x, y, z), (qx, qy, qz, qw) = self.position.tolist(), self.orientation
        return Reading(np.array([x, -z, y]), (qx, -qz, qy, qw), self.stamp, self.frame)

    @property
    def heading(self) -> float:
        x, y, z, w = self.orientation
        return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)

    @property
    def tilt(self) -> float:
        """The angle between the body's z axis and the vertical."""
        x, y, z, w = self.orientation
        return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))


class PoseSource:
    """`origin` is `odometry_origin` for odometry, and None for a source in the world frame.

    `up` and `scale` are the source's `pose_up` and `pose_scale`.
    """

    def __init__(self, agent: Agent, origin: str | None, up: str, scale: float) -> None:
        self._agent, self._up, self._scale = agent, up, scale
        self.is_relative = origin in ("start", "zero")
        self.placed_at_start = origin == "start"
        self._zero: tuple[Array, float] | None = (np.zeros(3), 0.0) if origin == "zero" else None
        self.latest: Reading | None = None

    def defect(self, reading: Reading) -> str | None:
        """Why a reading holds no pose."""
        if not math.isfinite(sum(reading.position.tolist()) + sum(reading.orientation)):
            return "its pose is not finite"
        # A position-only tracker may leave out the orientation, which an integrator can do without.
        needed = self._agent.robot.steers or not reading.position.any()
        if needed and math.hypot(*reading.orientation) < 1e-3:
            return "no pose: its tracker sends zeros, as for a body that it cannot see"
        return None

    def pose(self, reading: Reading) -> tuple[Array, float]:
        """The position and the heading in the world frame."""
        self.latest, agent, upright = reading, self._agent, reading.z_up(self._up)
        position, heading = self._scale * upright.position, upright.heading
        if not self.is_relative:
            return position[: len(agent.start)], heading
        self._zero = origin, bearing = self._zero or (position, heading)
        travelled = turned(position - origin, agent.heading - bearing)[: len(agent.start)]
        return agent.start + travelled, math.remainder(heading - bearing + agent.heading, math.tau)

    def place_at_start(self) -> None:
        """Take the next reading to be at the agent's `start` and `heading`."""
        self._zero = None

    def from_zero(self) -> tuple[float, float]:
        """How far the latest reading is from its own frame's origin, in metres and radians."""
        if self.latest is None:
            return 0.0, 0.0
        upright = self.latest.z_up(self._up)
        return self._scale * math.hypot(*upright.position[:2]), abs(upright.heading)

    @property
    def frame(self) -> str | None:
        """The readings' frame, if the rest of the team must share it."""
        if self.is_relative or not (self.latest and (frame := self.latest.frame.lstrip("/"))):
            return None
        return frame

    def wrong_convention(self) -> str | None:
        """What the latest reading shows to be wrong with `pose_up` or `pose_scale`."""
        if self.latest is None or self.is_relative:
            return None
        start, other = self._agent.start, "y" if self._up == "z" else "z"
        as_set, as_other = self.latest.z_up(self._up), self.latest.z_up(other)

        def miss(reading: Reading, scale: float) -> float:
            return float(norm(scale * reading.position[: len(start)] - start))

        # A robot on the floor is level, and is further from the origin than it is high.
        is_low = abs(as_other.position[2]) < abs(as_set.position[2]) or len(start) == 3
        fits = miss(as_other, self._scale) < 0.3 * miss(as_set, self._scale) > 0.3 * 0.25
        if as_other.tilt < 0.25 and (as_set.tilt > 0.45 or (fits and is_low)):
            return f"its poses have {other} up: set robot.pose_up: {other}"
        for scale, unit in UNITS.items():
            reach = 0.3 * float(norm(start))
            if miss(as_set, scale) < reach < 0.05 * miss(as_set, self._scale):
                return f"its poses seem to be in {unit}: set robot.pose_scale: {scale:g}"
        return None
