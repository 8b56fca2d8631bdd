"""Tells whether something that listens to a simulated robot's commands may be a real robot.

The environment cannot say whether other hosts are in reach: a robot may name this machine as
its peer, and each middleware has settings of its own. So the ROS graph is asked instead.
"""

import os
import re
import shlex
from fnmatch import fnmatchcase
from types import SimpleNamespace
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation

from distopt_ros.errors import listing
from distopt_ros.ros.nodes.polled_node import PolledNode

ALLOWED = "DISTOPT_ALLOW_LISTENERS"  # the variable that names nodes which drive no robot
UNANNOUNCED = "_NODE_NAME_UNKNOWN_"  # stands for a node's name until discovery has brought it
SIMULATORS = ("simulator", "turtlesim_adapter", "ros_gz_bridge")
FAST_DDS = (0x01, 0x0F)  # its vendor id, which opens its GUIDs. The next two bytes name the host
BASE_NAME = re.compile("base|drive|motor|wheel|serial|control|bot|create", re.IGNORECASE)
# A base publishes these, as does a node that passes commands on to one.
BASE_OUTPUTS = {
    "nav_msgs/msg/Odometry",
    "sensor_msgs/msg/JointState",
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
}


def listeners_of(node: PolledNode, topic: str) -> list[Any]:
    """`get_subscriptions_info_by_topic` for a resolved topic, without its costly QoS objects."""
    found = rclpy_implementation.rclpy_get_subscriptions_info_by_topic(node.handle, topic, False)
    return [SimpleNamespace(**info) for info in found]


def publishers_of(node: PolledNode, topic: str) -> list[Any]:
    """The same for publishers."""
    found = rclpy_implementation.rclpy_get_publishers_info_by_topic(node.handle, topic, False)
    return [SimpleNamespace(**info) for info in found]


def full_name(endpoint: Any) -> str:
    """That of a publisher's or a listener's node."""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def is_tool(listener: Any) -> bool:
    """Whether a listener is a watchdog, `ros2 topic` or `ros2 bag`."""
    return listener.node_name.startswith(("watchdog", "_ros2cli", "rosbag2"))


class ListenerCheck:
    """`home` is the robot's namespace. Unless `simulator_only`, a local logger may listen."""

    def __init__(self, node: PolledNode, topic: str, home: str, simulator_only: bool) -> None:
        self._node, self._topic, self._home = node, topic, home
        self._simulator_only = simulator_only
        self._host: tuple[int, ...] | None = None
        self._allowed = [name.strip() for name in os.environ.get(ALLOWED, "").split(",") if name]

    def warning(self, listeners: list[Any]) -> str | None:
        """Says so if one of them may be a real robot, and how to allow one that is not."""
        if not (suspects := [s for s in self._suspects(listeners) if not self._is_allowed(s)]):
            return None
        text = f"it is simulated, but a real robot may be listening on {self._topic}"
        if not (names := sorted({full_name(s) for s in suspects if s.node_name != UNANNOUNCED})):
            return text
        allowed = shlex.quote(",".join([*self._allowed, *names]))
        return f"{text}. If {listing(names)} can move no robot, start with {ALLOWED}={allowed}"

    def _is_allowed(self, listener: Any) -> bool:
        name = full_name(listener).lstrip("/")
        return any(fnmatchcase(name, pattern.lstrip("/")) for pattern in self._allowed)

    def _suspects(self, listeners: list[Any]) -> list[Any]:
        others = [listener for listener in listeners if not is_tool(listener)]
        own = [o for o in others if o.node_name in SIMULATORS and self._is_local(o) is not False]
        return [other for other in others if other not in own[:1] and self._is_suspect(other)]

    def _is_suspect(self, listener: Any) -> bool:
        name, namespace = listener.node_name, listener.node_namespace
        at_home = f"{namespace}/".startswith(f"{self._home}/")
        named_as_base = at_home or BASE_NAME.search(name)
        if self._simulator_only or named_as_base or not self._is_local(listener):
            return True
        try:
            outputs = self._node.get_publisher_names_and_types_by_node(name, namespace)
        except RuntimeError:  # its node has not been announced yet, or is no ROS node
            return True
        return any(BASE_OUTPUTS.intersection(types) for _, types in outputs)

    def _is_local(self, listener: Any) -> bool | None:
        """Whether it runs on this host; None if the middleware does not show that."""
        if self._host is None:
            name = self._node.get_name(), self._node.get_namespace()
            publishers = self._node.get_publishers_info_by_topic(self._topic)
            own = [p for p in publishers if (p.node_name, p.node_namespace) == name]
            if len(own) != 1:
                return None
            self._host = tuple(own[0].endpoint_gid[:4])
        return (
            tuple(listener.endpoint_gid[:4]) == self._host if self._host[:2] == FAST_DDS else None
        )
