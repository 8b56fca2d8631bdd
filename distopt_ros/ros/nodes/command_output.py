"""A vehicle's link to its robot: poses in, commands out."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.nodes.convert import (
    COMMAND_TYPES,
    POSE_TYPES,
    pose_message,
    read_pose,
    turned,
    twist_of,
    type_name,
    wrapped,
)
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.scenario.model import Agent

DISCOVERY = 4.0  # seconds within which every DDS participant has announced itself again


class RobotInterface:
    """Calls `see` with each pose, in the world frame, and shares it on NAME/pose."""

    def __init__(
        self,
        node: PolledNode,
        agent: Agent,
        tick: float,
        see: Callable[[float, Array, float], None],
    ) -> None:
        def choice(name: str, options: Any, description: str) -> str:
            value = node.setting(name, next(iter(options)), f"{description}: {', '.join(options)}.")
            if value not in options:
                raise ScenarioError(f"parameter {name}: choose from {', '.join(options)}")
            return value

        self._node, self._agent, self._see, self._spacing = node, agent, see, min(0.4 * tick, 0.04)
        shared = f"/{ros_name(agent.name)}/pose"
        self.pose_topic = node.setting("pose_topic", shared, "Where the robot's pose arrives.")
        self._pose_type = choice("pose_type", POSE_TYPES, "The type on pose_topic")
        origin = choice("odometry_origin", ("start", "zero", "world"), "What odometry counts from")
        self._topic = node.setting("cmd_topic", "cmd_vel", "Where the robot listens for commands.")
        self._cmd_type = choice("cmd_type", COMMAND_TYPES, "The type on cmd_topic")

        about = "Whether to stand still if more than a simulator listens for the commands."
        self.checks_listeners = node.setting("sole_listener", False, about)
        self._settled = time.monotonic() + DISCOVERY

        self.relative_odometry = self._pose_type == "odometry" and origin != "world"
        self.ignores_poses = (
            self.relative_odometry and origin == "start"
        )  # cleared once the run is known not to have begun
        self._zero: tuple[Array, float] | None = (np.zeros(3), 0.0) if origin == "zero" else None
        self._publisher = node.create_publisher(
            COMMAND_TYPES[self._cmd_type], self._topic, reliable()
        )
        self._shared, self._next_share = None, -math.inf
        if self.pose_topic != shared:
            self._shared = node.create_publisher(PoseStamped, shared, reliable())
        node.create_subscription(
            POSE_TYPES[self._pose_type], self.pose_topic, self._hear, best_effort()
        )
        node.flush_on_exit.append(self._publisher)

    def _hear(self, message: Any) -> None:
        now, agent, (position, heading) = self._node.now(), self._agent, read_pose(message)
        finite, dimension = math.isfinite(position.sum() + heading), len(agent.start)
        if self.ignores_poses:
            return
        if self.relative_odometry and finite:
            self._zero = origin, bearing = self._zero or (position, heading)
            position = agent.start + turned(position - origin, agent.heading - bearing)[:dimension]
            heading = math.remainder(heading - bearing + agent.heading, math.tau)
        self._see(now, position[:dimension], heading)
        if self._shared and finite and now >= self._next_share:
            self._next_share, stamp = now + self._spacing, self._node.get_clock().now().to_msg()
            frame = agent.robot.world_frame
            self._shared.publish(pose_message(position[:dimension], heading, frame, stamp))

    def send(self, command: Array, heading: float) -> None:
        robot = self._agent.robot
        twist = twist_of(command, heading, robot.model == "unicycle")
        self._publisher.publish(wrapped(twist, COMMAND_TYPES[self._cmd_type], robot.base_frame))

    def mismatch(self, has_pose: bool) -> str | None:
        """What the ROS graph shows to be wrong with the two topics."""
        node, topic = self._node, self._publisher.topic_name
        if node.get_node_names_and_namespaces().count((node.get_name(), node.get_namespace())) > 1:
            return "another vehicle of this name is running, or was killed within 20 s"
        if not has_pose:
            sources = node.get_publishers_info_by_topic(node.resolve_topic_name(self.pose_topic))
            wrong = _wrong_type(sources, POSE_TYPES, self._pose_type, "pose_type")
            return (
                f"{self.pose_topic} carries {wrong}" if wrong else f"no pose on {self.pose_topic}"
            )
        bases = [
            info
            for info in node.get_subscriptions_info_by_topic(topic)
            if not info.node_name.startswith(("watchdog", "_ros2cli", "rosbag2"))
        ]
        if self.checks_listeners and len(bases) > 1:
            return f"it is simulated, but a real robot may be listening on {topic}"
        if self.checks_listeners and time.monotonic() < self._settled:
            return "making sure that no real robot is listening"
        if wrong := _wrong_type(bases, COMMAND_TYPES, self._cmd_type, "cmd_type"):
            return f"the base on {topic} listens for {wrong}"
        return None if bases else f"nothing listens on {topic}"


def _wrong_type(endpoints: list[Any], types: dict[str, Any], chosen: str, key: str) -> str | None:
    found = {endpoint.topic_type for endpoint in endpoints}
    if not found or type_name(types[chosen]) in found:
        return None
    fitting = [word for word, kind in types.items() if type_name(kind) in found]
    remedy = f"set robot.{key}: {fitting[0]}" if fitting else f"robot.{key} cannot take that"
    return f"{min(found)}, not {types[chosen].__name__}; {remedy}"
