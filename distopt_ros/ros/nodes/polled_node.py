"""What every node has in common, and the loop that runs a process's nodes."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.names import STATION
from distopt_ros.ros.nodes.dispatcher import dispatcher_for

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import (  # type: ignore[no-redef]
        PublisherEventCallbacks,
        SubscriptionEventCallbacks,
    )

T = TypeVar("T")
LONGEST_WAIT = 0.08  # the most seconds of real time between two polls of a node
SHORTEST_WAIT = 1e-4  # so that a node that is always due does not spin
CLOCK_JITTER = 0.02  # seconds by which /clock may step back, as when two messages swap
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int = 1) -> Any:
    """For publishers: it suits reliable and best-effort subscribers alike."""
    return QoSProfile(depth=depth)


def best_effort(depth: int = 1) -> Any:
    """For subscribers: it hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class PolledNode(Node):
    """A node that is polled at the times it asks for, and closed before ROS shuts down."""

    def __init__(self, name: str, home: str = STATION, team: str = "", **options: Any) -> None:
        """The node lives in `home`, below the team's namespace. Remapping `__ns` moves both."""
        super().__init__(name, namespace=(team + home) or "/", **options)
        self.team: str = self.get_namespace().rstrip("/").removesuffix(home)
        self.sim_time: bool = self.get_parameter("use_sim_time").value
        self._sim_now = 0.0
        self.done = False
        self.exit_code = 0
        self.flush_on_exit: list[Any] = []  # publishers whose last message is waited for at exit

    # rclpy's default QoS warnings are turned off: the profiles above match any peer, and the
    # dispatcher serves no QoS events.
    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(*arguments, **{"event_callbacks": quiet} | options)

    def create_subscription(self, *arguments: Any, **options: Any) -> Any:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*arguments, **{"event_callbacks": quiet} | options)

    def topic(self, name: str) -> str:
        """One of the run's own topics or services, in the team's namespace."""
        return self.team + name

    def setting(self, name: str, default: T, description: str) -> T:
        """Declare a read-only parameter. A whole number will do for a float."""
        about = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value = self.declare_parameter(name, None if default == [] else default, about).value
        if value is None:
            return default
        if isinstance(default, list) and not isinstance(value, str | int | float):
            value = list(value)
        if type(default) is float and type(value) is int:
            value = float(value)
        if type(value) is not type(default):
            raise ScenarioError(
                f"parameter {name}: expected {type(default).__name__}, not {value!r}"
            )
        return value

    def choice(self, name: str, options: Sequence[str], description: str) -> str:
        """Declare a parameter that is one of some words. The first is its default."""
        value = self.setting(name, options[0], f"{description}: {', '.join(options)}.")
        if value not in options:
            raise ScenarioError(f"parameter {name}: choose from {', '.join(options)}")
        return value

    def now(self) -> float:
        """Simulated time under use_sim_time. Otherwise monotonic time, which NTP cannot move."""
        if not self.sim_time:
            return time.monotonic()
        before, self._sim_now = self._sim_now, self.get_clock().now().nanoseconds / 1e9
        if self._sim_now < before - CLOCK_JITTER:
            raise RunError(
                f"/clock went back from {before:.1f} s to {self._sim_now:.1f} s, as when a world "
                "is reset or two simulators publish it. Start the run afresh"
            )
        self._sim_now = max(self._sim_now, before)
        return self._sim_now

    def poll(self, now: float) -> float:
        """Do what is due, and say when to be polled again."""
        raise NotImplementedError

    def close(self, error: Exception | None) -> None:
        """Called once at the end. `error` is the exception that ended the node, if any."""


@contextlib.contextmanager
def context(arguments: Sequence[str] = ()) -> Iterator[None]:
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(
    nodes: Sequence[PolledNode],
    should_end: Callable[[], bool],
    ending: Callable[[], None] = lambda: None,
) -> None:
    """Run nodes until all are done or `should_end`. Then, whatever happened, close each.

    `ending` is called just before that.
    """
    dispatch, error = dispatcher_for(nodes), None
    dues, latest = [0.0] * len(nodes), [0.0] * len(nodes)
    try:
        while not (should_end() or all(node.done for node in nodes)):
            for index, node in enumerate(nodes):
                now, wall = node.now(), time.monotonic()
                if now >= dues[index] or wall >= latest[index]:
                    dues[index], latest[index] = node.poll(now), wall + LONGEST_WAIT
            # Under simulated time, each /clock message ends the wait.
            until = min(latest if nodes[0].sim_time else latest + dues)
            dispatch(max(until - time.monotonic(), SHORTEST_WAIT))
    except Exception as caught:
        error = caught
        raise
    finally:
        ending()
        with contextlib.ExitStack() as stack:  # one that fails to close must not hold up the rest
            stack.callback(_shut_down, nodes)
            for node in nodes:
                stack.callback(node.close, error)


def _shut_down(nodes: Sequence[PolledNode]) -> None:
    deadline = time.monotonic() + 0.5
    for publisher in (p for node in nodes for p in node.flush_on_exit):
        publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.001)))
    time.sleep(0.05)  # best-effort subscribers, and some middlewares, acknowledge nothing
    for node in nodes:
        node.destroy_node()
