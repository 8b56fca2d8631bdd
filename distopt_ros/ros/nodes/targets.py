"""Live targets on ROS 2: poses from a topic, and moves that a page or a bridge passes on."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from distopt_ros.changes.live_targets import read_move
from distopt_ros.protocol.messages import TargetMove
from distopt_ros.protocol.wire import encode
from distopt_ros.ros.names import target_topics
from distopt_ros.ros.nodes.convert import reading_of
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.scenario.targets import Target

FIXED_FRAMES = ("", "world", "map")  # these are taken for the team's own frame


def _topics(node: PolledNode, targets: Mapping[str, Target]) -> dict[str, tuple[str, str]]:
    live = {name: target for name, target in targets.items() if target.is_live}
    return {n: target_topics(n, t.spec.get("topic"), node.team) for n, t in live.items()}


def hear_poses(
    node: PolledNode,
    targets: Mapping[str, Target],
    frames: Callable[[], Collection[str | None]],
    hear: Callable[[TargetMove], None],
    refuse: Callable[[str, str], None],
) -> None:
    """`frames` gives the names of the world frame. `refuse` gets a target and the cause."""

    def take(name: str, message: Any) -> None:
        reading = reading_of(message)
        if (frame := reading.frame.lstrip("/")) in FIXED_FRAMES or frame in frames():
            hear(TargetMove(name, reading.position))
        else:
            refuse(name, f"a pose came in the frame '{frame}', which is not robot.world_frame")

    for name, (topic, _) in _topics(node, targets).items():
        node.create_subscription(PoseStamped, topic, partial(take, name), best_effort())


def hear_relayed(
    node: PolledNode, targets: Mapping[str, Target], hear: Callable[[TargetMove], None]
) -> None:
    def take(name: str, text: Any) -> None:
        hear(read_move(name, text.data))

    for name, (_, topic) in _topics(node, targets).items():
        node.create_subscription(String, topic, partial(take, name), reliable())


class TargetRelay:
    """Passes moves on to the vehicles that follow them."""

    def __init__(self, node: PolledNode, targets: Mapping[str, Target]) -> None:
        self._publishers = {
            name: node.create_publisher(String, topic, reliable())
            for name, (_, topic) in _topics(node, targets).items()
        }

    def __call__(self, move: TargetMove) -> None:
        self._publishers[move.target].publish(String(data=encode(move)))
