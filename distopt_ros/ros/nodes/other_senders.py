"""Notices other nodes that publish on a robot's command topic.

Humble and Jazzy do not say who sent a message. So the vehicle listens to its own topic, and
whatever it hears that it did not send is another's.
"""

import contextlib
import math
from collections import deque
from typing import Any

from distopt_ros.errors import listing
from distopt_ros.ros.nodes.convert import type_name
from distopt_ros.ros.nodes.listeners import UNANNOUNCED, full_name, publishers_of
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort

QUIET = 1.0  # seconds after its last command for which a node counts as sending
# A watchdog's zeros come in short bursts, at least its time-out apart. A keyboard's go on.
ZEROS_APART = 0.3


class OtherSenders:
    """`names` are the other nodes that could send, as of the last `look`."""

    def __init__(self, node: PolledNode, kind: Any, topic: str) -> None:
        self._node, self._kind, self._topic = node, kind, topic
        self.names: list[str] = []
        self._suspects: list[str] = []  # those who were there when a command last came
        self.listens = False  # from when there first is another, as listening takes time
        self._unheard: deque[tuple[float, ...]] = deque(maxlen=100)  # the vehicle's own commands
        self._last_sent = self._first_zero = self._last_zero = -math.inf

    def look(self) -> None:
        """Ask the ROS graph who publishes."""
        node, own = self._node, self._node.get_fully_qualified_name()
        names = {
            full_name(publisher)
            for publisher in publishers_of(node, self._topic)
            if publisher.topic_type == type_name(self._kind)
            and not publisher.node_name.startswith(("watchdog", UNANNOUNCED))
        }
        self.names = sorted(names - {own})
        if self.names and not self.listens:
            self.listens = True
            node.create_subscription(self._kind, self._topic, self._hear, best_effort(10))

    def note_own(self, twist: Any) -> None:
        if self.listens:
            self._unheard.append(_values(twist))

    def _hear(self, message: Any) -> None:
        values, now = _values(getattr(message, "twist", message)), self._node.now()
        with contextlib.suppress(ValueError):
            return self._unheard.remove(values)
        if not any(values):
            if now - self._last_zero >= ZEROS_APART:
                self._first_zero = now
            self._last_zero = now
        if self.names and (any(values) or now - self._first_zero > QUIET):
            self._last_sent, self._suspects = now, self.names
        return None

    def sender(self, now: float) -> str | None:
        """Who is sending commands, if anyone is."""
        if now - self._last_sent > QUIET:
            return None
        return ("one of " if len(self._suspects) > 1 else "") + listing(self._suspects)


def _values(twist: Any) -> tuple[float, ...]:
    return tuple(value for v in (twist.linear, twist.angular) for value in (v.x, v.y, v.z))
