"""Runs beside a base that keeps driving when commands cease, and stops it when they do."""

import contextlib
import json
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from std_msgs.msg import Empty, String

from distopt_ros.errors import ScenarioError
from distopt_ros.ros import names
from distopt_ros.ros.nodes.convert import COMMAND_TYPES, wrapped
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort, reliable

REPEATS = 5  # zeros sent for each stop, in case one is lost


class WatchdogNode(PolledNode):
    """It is silent while commands flow, and after a zero."""

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        self._topics = self.setting("cmd_topics", ["/cmd_vel"], "The command topics to guard.")
        types = self.setting("cmd_types", ["twist"], "twist or twist_stamped, for each topic.")
        self._timeout = self.setting("timeout", 0.3, "Seconds of silence before a base is stopped.")
        if len(types) != len(self._topics) or not set(types) <= set(COMMAND_TYPES):
            raise ScenarioError("parameter cmd_types: give twist or twist_stamped for each topic")
        about = (
            "Whether to do nothing until the run is armed, so that robots can be driven by hand."
        )
        self._active = not self.setting("wait_for_arming", False, about)
        if not self._active:
            self.create_subscription(Empty, self.topic(names.ARMED), self._activate, reliable())
            self.create_subscription(String, self.topic(names.TOPOLOGY), self._hear_beacon, LATCHED)
        self._kinds = [COMMAND_TYPES[word] for word in types]
        for index, (topic, kind) in enumerate(zip(self._topics, self._kinds)):
            self.flush_on_exit.append(self.create_publisher(kind, topic, reliable()))
            self.create_subscription(kind, topic, partial(self._hear, index), best_effort())
        self._expiry = [math.inf] * len(types)
        self._zeros_left = [0] * len(types)
        self._heard: set[str] = set()
        self._next_graph_check, self._warned = 0.0, set[str]()

    def _activate(self, _: Any = None) -> None:
        self._active = True

    def _hear_beacon(self, message: Any) -> None:
        """Arming is not latched and could be missed, so a run that has started counts too."""
        with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
            if json.loads(message.data)["phase"] == "waiting":
                return
        self._active = True

    def _hear(self, index: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        if moving := any(v.x or v.y or v.z for v in (twist.linear, twist.angular)):
            self._zeros_left[index] = 0
        self._expiry[index] = self.now() + self._timeout if moving and self._active else math.inf
        if (topic := self._topics[index]) not in self._heard:
            self._heard.add(topic)
            self.get_logger().info(f"guarding {topic}")

    def _stop(self, index: int) -> None:
        self.flush_on_exit[index].publish(wrapped(Twist(), self._kinds[index], ""))

    def poll(self, now: float) -> float:
        for index, topic in enumerate(self._topics):
            if now >= self._expiry[index]:
                self._stop(index)  # before the log line, which can be slow
                self._expiry[index], self._zeros_left[index] = math.inf, REPEATS
                self.get_logger().warning(f"commands on {topic} ceased: stopping the base")
            elif self._zeros_left[index]:
                self._zeros_left[index] -= 1
                self._stop(index)
        if now >= self._next_graph_check:
            self._next_graph_check = now + 1
            self._check_types()
        return min(now + 0.05, *self._expiry)

    def _check_types(self) -> None:
        for publisher in self.flush_on_exit:
            topic = publisher.topic_name
            kinds = {info.topic_type for info in self.get_publishers_info_by_topic(topic)}
            if len(kinds) > 1 and topic not in self._warned:
                self._warned.add(topic)
                found = " and ".join(sorted(kinds))
                self.get_logger().error(f"{topic} has both {found}, so it is not guarded")

    def close(self, error: Exception | None) -> None:
        for index in range(len(self._topics)):
            self._stop(index)


def create(team: str, _: Sequence[str]) -> list[PolledNode]:
    return [WatchdogNode(team=team)]
