"""A vehicle's commands on ROS 2, and the checks on who listens to them."""

import time
from typing import Any

from distopt_ros.arrays import Array
from distopt_ros.ros.names import frame_for, ros_name
from distopt_ros.ros.nodes.convert import COMMAND_TYPES, twist_of, wrapped, wrong_type
from distopt_ros.ros.nodes.listeners import ListenerCheck, full_name, is_tool, listeners_of
from distopt_ros.ros.nodes.other_senders import OtherSenders
from distopt_ros.ros.nodes.polled_node import PolledNode, reliable
from distopt_ros.scenario.model import Agent

DISCOVERY = 4.0  # seconds within which every DDS participant has announced itself again
ZEROS = 3  # sent to each new listener before falling silent, in case one is lost


class CommandOutput:
    def __init__(self, node: PolledNode, agent: Agent, simulated: bool) -> None:
        self._node, self._robot = node, agent.robot
        self._frame = frame_for(agent.robot.base_frame, agent.name)
        self._home = node.topic(f"/{ros_name(agent.name)}")
        topic = node.setting(
            "cmd_topic", f"{self._home}/cmd_vel", "Where the robot listens for commands."
        )
        self._type = node.choice("cmd_type", list(COMMAND_TYPES), "The type on cmd_topic")
        about = "Whether to stand still if anything besides a simulator listens to the commands."
        simulator_only = node.setting("sole_listener", False, about)
        self._publisher = node.create_publisher(COMMAND_TYPES[self._type], topic, reliable())
        node.flush_on_exit.append(self._publisher)
        self.topic = self._publisher.topic_name
        self.others = OtherSenders(node, COMMAND_TYPES[self._type], self.topic)
        self._check = (
            ListenerCheck(node, self.topic, self._home, simulator_only)
            if simulated or simulator_only
            else None
        )
        self._settled = time.monotonic() + DISCOVERY * simulator_only
        self._cleared: int | None = None  # how many listeners were last found harmless
        self._listeners, self._zeros_left = 0, ZEROS

    def send(self, command: Array, heading: float) -> None:
        twist = twist_of(command, heading, self._robot.model_of_one(0))
        self.others.note_own(twist)
        self._publisher.publish(wrapped(twist, COMMAND_TYPES[self._type], self._frame))

    def leave_alone(self, zero: Array) -> None:
        """Send a few zeros and then nothing, so that someone else may drive the robot.

        The zeros stop a base that an earlier vehicle left driving.
        """
        listeners = max(self._publisher.get_subscription_count() - self.others.listens, 0)
        if listeners > self._listeners:
            self._zeros_left = ZEROS
        self._listeners = listeners
        if self._zeros_left and listeners:
            self._zeros_left -= 1
            self.send(zero, 0.0)

    def real_robot_warning(self) -> str | None:
        """Why a simulated robot must not be given commands now."""
        if self._check is None:
            return None
        matched, self._cleared = self._publisher.get_subscription_count(), None
        listeners = listeners_of(self._node, self.topic)
        if warning := self._check.warning(self._without_own(listeners)):
            return warning
        if matched > len(listeners) or time.monotonic() < self._settled:
            return "making sure that no real robot is listening"
        self._cleared = matched
        return None

    @property
    def may_send(self) -> bool:
        """Whether no listener has joined since the last check. DDS sends only to matched ones."""
        if self._check is None:
            return True
        return (
            self._cleared is not None and self._publisher.get_subscription_count() <= self._cleared
        )

    def mismatch(self) -> str | None:
        """What the ROS graph shows to be wrong with the command topic."""
        listeners = self._without_own(listeners_of(self._node, self.topic))
        bases = [listener for listener in listeners if not is_tool(listener)]
        if wrong := wrong_type(bases, COMMAND_TYPES, self._type, "cmd_type"):
            return f"the base on {self.topic} listens for {wrong}"
        return None if bases else f"nothing listens on {self.topic}"

    def _without_own(self, listeners: list[Any]) -> list[Any]:
        if not self.others.listens:
            return listeners
        own = self._node.get_fully_qualified_name()
        return [listener for listener in listeners if full_name(listener) != own]
