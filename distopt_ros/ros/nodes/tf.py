"""Reading a robot's pose from /tf, and broadcasting ours. Both need the package tf2_msgs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from distopt_ros.ros.nodes.convert import seconds_of, set_xyz
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.vehicle.pose_source import Reading

DEPTH = 100  # as tf2_ros has it: a topic carries the transforms of many senders


class TfListener:
    """Calls `hear` each time that the robot moves in the tree, or `reject` if it has no pose."""

    def __init__(
        self,
        node: PolledNode,
        topic: str,
        frames: tuple[str, str],
        hear: Callable[[Reading], None],
        reject: Callable[[str], None],
    ) -> None:
        from distopt_ros.vehicle.transforms import TransformTree  # it is slow to import SciPy

        self._node, self._hear, self._reject, self.tree = node, hear, reject, TransformTree(*frames)
        latched = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, topic, partial(self._add, False), best_effort(DEPTH))
        node.create_subscription(TFMessage, f"{topic}_static", partial(self._add, True), latched)

    def _add(self, static: bool, message: Any) -> None:
        now = self._node.now()
        for stamped in message.transforms:
            p, q, header = stamped.transform.translation, stamped.transform.rotation, stamped.header
            position, stamp = np.array([p.x, p.y, p.z]), seconds_of(header.stamp)
            pose = Reading(position, (q.x, q.y, q.z, q.w), stamp, header.frame_id)
            self.tree.add(now, stamped.child_frame_id, pose, static)
        if self.tree.moving_frame() in [t.child_frame_id.lstrip("/") for t in message.transforms]:
            if problem := self.tree.problem(now):
                self._reject(problem)
            else:
                self._hear(self.tree.reading())


class TfBroadcaster:
    """Sends a PoseStamped as the transform to the frame `child`."""

    def __init__(self, node: PolledNode, child: str) -> None:
        self._child, self._publisher = child, node.create_publisher(TFMessage, "/tf", reliable())

    def has_listeners(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def send(self, pose: Any) -> None:
        transform, at = (
            TransformStamped(header=pose.header, child_frame_id=self._child),
            pose.pose.position,
        )
        set_xyz(transform.transform.translation, (at.x, at.y, at.z))
        transform.transform.rotation = pose.pose.orientation
        self._publisher.publish(TFMessage(transforms=[transform]))
