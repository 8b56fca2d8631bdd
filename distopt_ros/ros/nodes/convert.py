"""Between ROS messages and arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from distopt_ros.arrays import Array
from distopt_ros.robots.model import RobotModel
from distopt_ros.vehicle.pose_source import Reading

POSE_TYPES = {
    "pose_stamped": PoseStamped,
    "pose_with_covariance_stamped": PoseWithCovarianceStamped,
    "odometry": Odometry,
}
COMMAND_TYPES = {"twist": Twist, "twist_stamped": TwistStamped}


def type_name(kind: Any) -> str:
    """A message class's name in the ROS graph."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def reading_of(message: Any) -> Reading:
    """Any of the pose types, as it is."""
    pose = message.pose if isinstance(message, PoseStamped) else message.pose.pose
    p, q, header = pose.position, pose.orientation, message.header
    position, stamp = np.array([p.x, p.y, p.z]), seconds_of(header.stamp)
    return Reading(position, (q.x, q.y, q.z, q.w), stamp, header.frame_id)


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def set_xyz(target: Any, values: Any) -> Any:
    """Fill a Point or Vector3 from one, two or three numbers."""
    target.x, target.y, target.z = (*map(float, values), 0.0, 0.0)[:3]
    return target


def set_pose(pose: Any, position: Any, heading: float) -> None:
    set_xyz(pose.position, position)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def pose_message(position: Any, heading: float, frame: str, stamp: Any) -> Any:
    message = PoseStamped()
    message.header.frame_id, message.header.stamp = frame, stamp
    set_pose(message.pose, position, heading)
    return message


def twist_of(command: Array, heading: float, model: RobotModel) -> Any:
    twist = Twist()
    velocity, twist.angular.z = model.twist(command, heading)
    set_xyz(twist.linear, velocity)
    return twist


def command_of(twist: Any, heading: float, model: RobotModel, dimension: int) -> Array:
    velocity = np.array([twist.linear.x, twist.linear.y, twist.linear.z][:dimension])
    return model.from_twist(velocity, twist.angular.z, heading)


def wrapped(twist: Any, kind: Any, frame: str) -> Any:
    """A Twist as `kind`. The stamp stays zero, which bases read as now, whatever their clock."""
    if kind is Twist:
        return twist
    message = TwistStamped(twist=twist)
    message.header.frame_id = frame
    return message


def diagnostics(
    stamp: Any, team: str, rows: Sequence[tuple[str, str, str]], agreed: bool | None = None
) -> Any:
    """A /diagnostics message from (name, state, reason) rows. All teams share that topic."""
    more = [] if agreed is None else [KeyValue(key="agreed", value=str(agreed).lower())]
    levels = dict.fromkeys(("waiting", "unarmed"), DiagnosticStatus.WARN)
    levels |= dict.fromkeys(("held", "stopped", "failed"), DiagnosticStatus.ERROR)
    levels["absent"] = DiagnosticStatus.STALE
    message = DiagnosticArray()
    message.header.stamp = stamp
    message.status = [
        DiagnosticStatus(
            level=levels.get(state, DiagnosticStatus.OK),
            name=f"distopt{team}: {name}",
            hardware_id=name,
            message=f"{state}: {reason}" if reason else state,
            values=[KeyValue(key="state", value=state), *more],
        )
        for name, state, reason in rows
    ]
    return message


def wrong_type(endpoints: list[Any], types: dict[str, Any], chosen: str, key: str) -> str | None:
    """Says so if a topic's other ends all use another type than the `chosen` one of `types`."""
    found = {endpoint.topic_type for endpoint in endpoints}
    if not found or type_name(types[chosen]) in found:
        return None
    fitting = [word for word, kind in types.items() if type_name(kind) in found]
    remedy = f"set robot.{key}: {fitting[0]}" if fitting else f"robot.{key} cannot take that"
    return f"{min(found)}, not {types[chosen].__name__}; {remedy}"
