"""A vehicle's commands on ROS 2, and the checks on who listens to them."""

import time
from typing import Any

from distopt_ros.arrays import Array
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.nodes.convert import COMMAND_TYPES, twist_of, wrapped, wrong_type
from distopt_ros.ros.nodes.polled_node import PolledNode, reliable
from distopt_ros.scenario.model import Agent

DISCOVERY = 4.0  # seconds within which every DDS participant has announced itself again
ZEROS = 3  # sent to each new listener before falling silent, in case one is lost


class CommandOutput:
    def __init__(self, node: PolledNode, agent: Agent) -> None:
        self._node, self._robot = node, agent.robot
        self._home = node.topic(f"/{ros_name(agent.name)}")
        topic = node.setting(
            "cmd_topic", f"{self._home}/cmd_vel", "Where the robot listens for commands."
        )
        self._type = node.choice("cmd_type", list(COMMAND_TYPES), "The type on cmd_topic")
        about = "Whether to stand still if more than a simulator listens for the commands."
        self.checks_listeners = node.setting("sole_listener", False, about)
        self._settled = time.monotonic() + DISCOVERY
        self._publisher = node.create_publisher(COMMAND_TYPES[self._type], topic, reliable())
        node.flush_on_exit.append(self._publisher)
        self._listeners, self._zeros_left = 0, ZEROS

    def send(self, command: Array, heading: float) -> None:
        twist = twist_of(command, heading, self._robot.model == "unicycle")
        self._publisher.publish(wrapped(twist, COMMAND_TYPES[self._type], self._robot.base_frame))

    def leave_alone(self, zero: Array) -> None:
        """Send a few zeros and then nothing, so that someone else may drive the robot.

        The zeros stop a base that an earlier vehicle left driving.
        """
        listeners = self._publisher.get_subscription_count()
        if listeners > self._listeners:
            self._zeros_left = ZEROS
        self._listeners = listeners
        if self._zeros_left and listeners:
            self._zeros_left -= 1
            self.send(zero, 0.0)

    def mismatch(self) -> str | None:
        """What the ROS graph shows to be wrong with the command topic."""
        topic, bases = self._publisher.topic_name, self._bases()
        if self.checks_listeners and len(bases) > 1:
            return f"it is simulated, but a real robot may be listening on {topic}"
        if self.checks_listeners and time.monotonic() < self._settled:
            return "making sure that no real robot is listening"
        if wrong := wrong_type(bases, COMMAND_TYPES, self._type, "cmd_type"):
            return f"the base on {topic} listens for {wrong}"
        return None if bases else f"nothing listens on {topic}"

    def _bases(self) -> list[Any]:
        """The listeners, but for the tools that only watch."""
        listeners = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        return [
            i for i in listeners if not i.node_name.startswith(("watchdog", "_ros2cli", "rosbag2"))
        ]
