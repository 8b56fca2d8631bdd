"""A vehicle's poses on ROS 2: from the tracker's topic, and on to NAME/pose and /tf."""

import math
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy

from distopt_ros.causes import Cause, Code
from distopt_ros.ros.names import STATION, frame_for, ros_name
from distopt_ros.ros.nodes.convert import POSE_TYPES, pose_message, reading_of, wrong_type
from distopt_ros.ros.nodes.overload import REMEDY, Overload
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.safety.pose_monitor import TOO_RARE
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_source import PoseSource, Reading
from distopt_ros.vehicle.vehicle import Vehicle

CLOCK_LAG = 3.0  # seconds by which /clock may trail a pose; a stamp further on is of another clock
ROUNDING = 1e-6  # seconds
LATE: tuple[Code, ...] = ("no_pose",)  # the causes that late poses give


class PoseInput:
    """Reads the node's parameters at once, for `source`. `feed` subscribes."""

    def __init__(self, node: PolledNode, config: VehicleConfig, simulated: bool) -> None:
        self._node, self._robot, self._simulated = node, config.agent.robot, simulated
        self._timeout = config.settings.safety.pose_timeout
        self._own_topic = node.topic(f"/{ros_name(config.agent.name)}/pose")
        self._topic = node.setting("pose_topic", self._own_topic, "Where the robot's pose arrives.")
        self._type = node.choice("pose_type", [*POSE_TYPES, "tf"], "The type on pose_topic")
        origins = ["start", "zero", "world"]
        origin = node.choice("odometry_origin", origins, "What odometry counts from")
        up = node.choice("pose_up", ["z", "y"], "The axis of the poses that points up")
        scale = node.setting("pose_scale", 1.0, "Metres for each unit of the poses.")
        self.source = PoseSource(
            config.agent, origin if self._type == "odometry" else None, up, scale
        )

    def feed(self, config: VehicleConfig, vehicle: Vehicle) -> None:
        node, shared, self._vehicle = self._node, self._own_topic, vehicle
        self._early: tuple[float, Reading] | None = None  # (when it was heard, the pose)
        self._keeps_leading = False
        self._shared, self._next_share = None, -math.inf
        self._share_period = min(0.4 * config.control.tick, 0.04)
        if self._topic != shared:
            self._shared = node.create_publisher(PoseStamped, shared, reliable())
        self._world_frame = frame_for(self._robot.world_frame, config.agent.name)
        self._listener = self._broadcaster = None
        if self._type == "tf" or find_spec("tf2_msgs"):
            from distopt_ros.ros.nodes.tf import TfBroadcaster, TfListener

            # A frame of our own, since one of the robot's must not get a second parent.
            child = node.topic(f"{STATION}/{ros_name(config.agent.name)}").lstrip("/")
            self._broadcaster = TfBroadcaster(node, child)
        if self._type == "tf":
            frames = self._world_frame, frame_for(self._robot.base_frame, config.agent.name)
            self._listener = TfListener(node, self._topic, frames, self._hear, vehicle.pose.reject)
        else:
            node.create_subscription(
                POSE_TYPES[self._type], self._topic, self._hear_pose, best_effort()
            )

    def _hear_pose(self, message: Any) -> None:
        self._hear(reading_of(message))

    def _hear(self, reading: Reading) -> None:
        """On a busy machine a pose can overtake /clock. It then waits for the clock to catch up.

        Taken at once, it would look like a leap, and every later pose would look late beside it.
        If the clock moves on and the next pose leads it too, poses count from when they are heard.
        """
        now = self._node.now()
        leads = self._node.sim_time and ROUNDING < reading.stamp - now < CLOCK_LAG
        if leads and not self._keeps_leading and (not self._early or self._early[0] == now):
            self._early = now, reading
            return
        self._early, self._keeps_leading = None, leads
        self._use(now, replace(reading, stamp=now) if leads else reading)

    def poll(self, now: float) -> None:
        if self._early and (reading := self._early[1]).stamp <= now + ROUNDING:
            self._early = None
            self._use(now, reading)

    def _use(self, now: float, reading: Reading) -> None:
        pose = self._vehicle.read(now, reading)
        broadcaster = (
            self._broadcaster if self._broadcaster and self._broadcaster.has_listeners() else None
        )
        if pose and (self._shared or broadcaster) and now >= self._next_share:
            self._next_share = now + self._share_period
            message = pose_message(*pose, self._world_frame, self._node.get_clock().now().to_msg())
            if self._shared:
                self._shared.publish(message)
            if broadcaster:
                broadcaster.send(message)

    def lateness(self, now: float, overload: Overload) -> Cause | None:
        """Why poses come late, where the cause is on this machine and not with a tracker."""
        pose = self._vehicle.pose
        cause = pose.cause(now) if pose.position is not None and not pose.is_rejecting else None
        if cause is None or cause.code not in LATE:
            return None
        if overload:
            return Cause(cause.code, f"its pose is stale, and this machine is overloaded: {REMEDY}")
        if self._simulated:
            late = f"none for over {self._timeout:g} s. Its simulator is overloaded, or has stopped"
            return Cause(cause.code, f"its pose is stale: {late}")
        return None

    def mismatch(self, now: float) -> str | None:
        """Why no poses come, as far as the ROS graph shows."""
        pose, node = self._vehicle.pose, self._node
        if pose.has_heard and now - pose.measured_at <= self._timeout:
            return None
        if self._listener:
            problem = self._listener.tree.problem(now)
            return problem and f"on {self._topic}, {problem}"
        sources = node.get_publishers_info_by_topic(node.resolve_topic_name(self._topic))
        if wrong := wrong_type(sources, POSE_TYPES, self._type, "pose_type"):
            return f"{self._topic} carries {wrong}"
        latched = any(s.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for s in sources)
        if latched and not (pose.is_rejecting or self._simulated):
            return TOO_RARE
        return None if pose.has_heard else f"no pose on {self._topic}"
