"""`distopt arm` and `distopt stop` on ROS 2.

Now and then a new DDS participant misses the first round of discovery, and waits three seconds
for the next. So further participants join in until one gets through.
"""

import contextlib
import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from distopt_ros.errors import RunError, listing
from distopt_ros.ros import names
from distopt_ros.ros.nodes.polled_node import LATCHED
from distopt_ros.ros.processes.isolation import router_hint

MOST_CALLERS, STAGGER = 8, 0.25


class _Caller:
    """A participant of its own, which calls a service. For the stop it also publishes."""

    def __init__(self, team: str, service: str, number: int) -> None:
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(
            f"operator_{os.getpid()}_{number}",
            namespace=team + names.STATION,
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._estop = service == names.STOP and node.create_publisher(
            Bool, team + names.ESTOP, LATCHED
        )
        self._client = node.create_client(Trigger, team + service)
        self._node = node
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self._call: Any = None
        self._again = 0.0

    def teams(self) -> set[str]:
        """The namespaces of all the runs that it can see."""
        offered = [name for name, _ in self._node.get_service_names_and_types()]
        return {n.removesuffix(names.START) or "/" for n in offered if n.endswith(names.START)}

    def listeners(self) -> int:
        return self._estop.get_subscription_count() if self._estop else 0

    def answer(self) -> Any:
        """The service's answer, or None so far.

        A request sent just after discovery can be lost, so it is repeated."""
        if self._estop:
            self._estop.publish(Bool(data=True))
        if self._client.service_is_ready() and time.monotonic() > self._again:
            self._call, self._again = (
                self._client.call_async(Trigger.Request()),
                time.monotonic() + 1,
            )
        self._executor.spin_once(timeout_sec=0.01)
        return self._call.result() if self._call and self._call.done() else None

    def close(self) -> None:
        if self._estop:
            self._estop.wait_for_all_acked(Duration(seconds=0.2))
        self._executor.shutdown()
        self._context.try_shutdown()


def _call(team: str, service: str, go_on: Callable[[float], bool]) -> tuple[Any, int]:
    """The answer or None, and how many nodes were sent the stop directly.

    It tries for as long as `go_on` says, given the seconds so far. Raises if nothing was there.
    """
    callers: list[_Caller] = []
    answer, began, next_caller = None, time.monotonic(), 0.0
    with contextlib.ExitStack() as stack:
        while answer is None and (not callers or go_on(time.monotonic() - began)):
            if len(callers) < MOST_CALLERS and time.monotonic() > next_caller:
                caller = _Caller(team, service, len(callers))
                callers.append(stack.enter_context(contextlib.closing(caller)))
                next_caller = time.monotonic() + STAGGER
            answer = next((found for c in callers if (found := c.answer()) is not None), None)
        listeners = max(caller.listeners() for caller in callers)
        if answer is None and not listeners:
            domain = os.environ.get("ROS_DOMAIN_ID") or 0
            hint = router_hint(os.environ) or "is ROS_DOMAIN_ID the run's?"
            if others := sorted({t for caller in callers for t in caller.teams()} - {team or "/"}):
                hint = f"give --namespace, as there is a run in {listing(others)}"
            raise RunError(f"no run answers on {team}{service} in ROS domain {domain}; {hint}")
        return answer, listeners


def arm(team: str, timeout: float) -> str:
    answer, _ = _call(team, names.ARM, lambda seconds: seconds < timeout)
    if not answer.success:
        raise RunError(answer.message)
    return answer.message


def stop(team: str, go_on: Callable[[float], bool]) -> str:
    """Vehicles hear the latched topic directly, so this works with the monitor gone."""
    try:
        answer, listeners = _call(team, names.STOP, go_on)
    except RunError as error:
        raise RunError(f"nothing was stopped: {error}") from None
    return answer.message if answer else f"no monitor answered; sent the stop to {listeners} nodes"
