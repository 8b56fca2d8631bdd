"""Feeds the pose checks with a tracker's readings, and decides whether to start on them."""

import math

from distopt_ros.arrays import Array, norm
from distopt_ros.causes import Cause
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.safety.pose_monitor import PoseMonitor
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_source import PoseSource, Reading

FAR_FROM_START = 0.3  # metres beyond which a robot is named, unless safety.start_tolerance is set
AT_ZERO = 0.05  # metres and radians within which odometry reads as it does when switched on


class Tracking:
    """`frame` is that of the poses, if the team must share it.

    `warning` is for the operator and the summary, with semicolons between its matters.
    """

    def __init__(
        self, config: VehicleConfig, source: PoseSource, pose: PoseMonitor, beacons: BeaconListener
    ) -> None:
        self._source, self._pose, self._beacons = source, pose, beacons
        self._start, self._start_tolerance = (
            config.agent.start,
            config.settings.safety.start_tolerance,
        )
        self.frame: str | None = None
        self._at_start: str | None = None
        self._assumption: str | None = None
        # Odometry can be placed at the start only once the run is known not to have begun.
        self._may_read = not source.placed_at_start

    @property
    def warning(self) -> str | None:
        return "; ".join(filter(None, [self._at_start, self._assumption])) or None

    def pose_in(self, reading: Reading, under_way: bool) -> tuple[Array, float] | None:
        """The pose in the world frame, if the reading holds one."""
        source = self._source
        if defect := self._too_soon_or_late() or source.defect(reading):
            self._pose.reject(defect)
            return None
        pose = source.pose(reading)
        if under_way and self.frame and source.frame not in (None, self.frame):
            self._pose.condemn(f"its poses changed frame, to '{source.frame}'")
        self.frame = source.frame
        if under_way and source.is_relative:
            when = "armed" if source.placed_at_start else "switched on"
            self._assumption = (
                f"is judged by its odometry, which assumes that it was {when} at its start and "
                "heading, and has not drifted"
            )
        return pose

    def _too_soon_or_late(self) -> str | None:
        beacons = self._beacons
        self._may_read |= beacons.beacon is not None and beacons.offset is None
        if self._may_read:
            return None
        if beacons.beacon is None:
            return "no topology manager yet"
        return "it joined mid-run, so its odometry cannot be placed at its start"

    def place(self) -> None:
        """Odometry is placed at arming, so that a robot may be driven to its mark beforehand."""
        if self._source.placed_at_start and (latest := self._source.latest):
            self._source.place_at_start()
            self._pose.place(*self._source.pose(latest))

    def cause(self) -> Cause | None:
        """What must be put right before the vehicle starts."""
        text = self._too_soon_or_late() or self._misplacement()
        return Cause("setup", text) if text else None

    def _misplacement(self) -> str | None:
        if (position := self._pose.position) is None:
            return None
        if self._source.placed_at_start:
            if self._beacons.offset is None:
                self._at_start = self._odometry_off_zero()
            return None
        if reason := self._source.wrong_convention():
            return reason
        if outside := self._pose.off_the_floor(position):
            return f"{outside}: move it, or check robot.pose_up and robot.pose_scale"
        distance, limit = float(norm(position - self._start)), self._start_tolerance
        if self._beacons.offset is not None:  # after a restart in mid-run, it has left its start
            return None
        if limit and distance > limit:
            return f"it is over {limit:g} m (safety.start_tolerance) from its start"
        is_far = distance > FAR_FROM_START and not limit
        self._at_start = f"is measured {distance:.1f} m from its start" if is_far else None
        return None

    def _odometry_off_zero(self) -> str | None:
        """A robot that has driven since it was switched on may not have been brought back."""
        distance, turn = self._source.from_zero()
        if distance > AT_ZERO:
            reads = f"{distance:.1f} m from"
        elif turn > AT_ZERO:
            reads = f"turned {math.degrees(turn):.0f} degrees from"
        else:
            return None
        return f"has odometry that is {reads} zero, and is taken to be back at its start"
