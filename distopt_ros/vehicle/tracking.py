"""Feeds a vehicle with its tracker's readings, and decides whether it may be armed on them."""

from distopt_ros.arrays import Array, norm
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_source import PoseSource, Reading
from distopt_ros.vehicle.vehicle import Vehicle

FAR_FROM_START = 0.3  # metres beyond which a robot is named, unless safety.start_tolerance is set


class Tracking:
    def __init__(self, config: VehicleConfig, vehicle: Vehicle, source: PoseSource) -> None:
        self._vehicle, self._source = vehicle, source
        self._start = config.agent.start
        self._start_tolerance = config.settings.start_tolerance
        vehicle.pose.recovers = not source.is_relative
        # Odometry can be placed at the start only once the run is known not to have begun.
        self._ignores_readings = source.placed_at_start

    def hear(self, now: float, reading: Reading) -> tuple[Array, float] | None:
        """Gives the pose in the world frame, if the reading holds one that can be trusted."""
        vehicle, source = self._vehicle, self._source
        if self._ignores_readings:
            return None
        if defect := source.defect(reading):
            vehicle.pose.reject(defect)
            return None
        position, heading = source.pose(reading)
        if vehicle.agent.begun and vehicle.frame and source.frame not in (None, vehicle.frame):
            vehicle.pose.condemn(f"its poses changed frame, to '{source.frame}'")
        vehicle.frame = source.frame
        vehicle.see(now, position, heading, reading.stamp)
        return None if vehicle.pose.hold_reason(now) else (position, heading)

    def arm(self) -> None:
        """Odometry is placed now, so that a robot may be driven to its mark beforehand."""
        vehicle = self._vehicle
        if self._source.placed_at_start and not vehicle.armed and (latest := self._source.latest):
            self._source.place_at_start()
            vehicle.pose.place(*self._source.pose(latest))
        vehicle.arm()

    def hold_reason(self) -> str | None:
        """What must be put right before the vehicle starts."""
        vehicle, source = self._vehicle, self._source
        if self._ignores_readings:
            if vehicle.beacons.beacon is None:
                return "no topology manager yet"
            if vehicle.beacons.offset is not None:
                return "it joined mid-run, so its odometry cannot be placed at its start"
            self._ignores_readings = False
        position = vehicle.pose.position
        if vehicle.agent.begun or position is None or source.placed_at_start:
            return None
        if reason := source.wrong_convention():
            return reason
        if outside := vehicle.pose.off_the_floor(position):
            return f"{outside}: move it, or check robot.pose_up and robot.pose_scale"
        distance, limit = float(norm(position - self._start)), self._start_tolerance
        if vehicle.beacons.offset is not None:  # after a restart in mid-run, it has left its start
            return None
        if limit and distance > limit:
            return f"it is over {limit:g} m (safety.start_tolerance) from its start"
        is_far = distance > FAR_FROM_START and not limit
        vehicle.warning = f"is measured {distance:.1f} m from its start" if is_far else None
        return None
