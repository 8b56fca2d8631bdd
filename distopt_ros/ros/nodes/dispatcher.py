"""Waits for what nodes receive, and calls their callbacks.

rclpy's executors build a wait set, a task and two coroutines for each message, which costs about
a third of a node's time. This makes the same calls into rcl, and keeps its wait set. Those calls
are not rclpy's public interface, so they are made only on the releases where they have been run.
"""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

TRIED = ("7.", "9.")  # rclpy's versions on Jazzy and Kilted


def dispatcher_for(nodes: Sequence[Any]) -> Callable[[float], object]:
    """A function that waits at most so many seconds, and serves what arrives."""
    with contextlib.suppress(PackageNotFoundError):
        if version("rclpy").startswith(TRIED):
            return partial(Dispatcher(nodes[0].context).dispatch, nodes)
    executor = SingleThreadedExecutor(context=nodes[0].context)
    for node in nodes:
        executor.add_node(node)
    return executor.spin_once


class Dispatcher:
    """For one thread, and for nodes whose callbacks are plain functions."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._sizes: tuple[int, ...] = ()
        self._wait_set: Any = None

    def dispatch(self, nodes: Sequence[Any], timeout: float) -> bool:
        """Wait at most `timeout` seconds for anything to arrive, and say whether it did.

        Each subscription gives one message at most, so that a flood cannot hold up the caller.
        """
        subscriptions, guards, clients, services = [], [], [], []
        for node in nodes:
            subscriptions += node.subscriptions
            guards += node.guards
            clients += node.clients
            services += node.services
        sizes = len(subscriptions), len(guards), 0, len(clients), len(services), 0
        if sizes != self._sizes:
            if any(any(node.timers) or any(node.waitables) for node in nodes):
                raise NotImplementedError("timers, actions and QoS events are not dispatched")
            self._sizes = sizes
            self._wait_set = rclpy_implementation.WaitSet(*sizes, self._context.handle)
        wait_set, arrived = self._wait_set, False
        kinds = (
            ("subscription", subscriptions, wait_set.add_subscription, _hear),
            ("guard_condition", guards, wait_set.add_guard_condition, _wake),
            ("client", clients, wait_set.add_client, _resolve),
            ("service", services, wait_set.add_service, _answer),
        )
        wait_set.clear_entities()
        for _, entities, add, _ in kinds:
            for entity in entities:
                add(entity.handle)
        wait_set.wait(max(int(timeout * 1e9), 0))  # to rcl, a negative time means for ever
        for kind, entities, _, serve in kinds:
            if entities and (ready := wait_set.get_ready_entities(kind)):
                arrived = True
                for entity in entities:
                    if entity.handle.pointer in ready:
                        serve(entity)
        return arrived


def _hear(subscription: Any) -> None:
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(taken[0])


def _wake(guard: Any) -> None:
    guard.callback()


def _resolve(client: Any) -> None:
    header, response = client.handle.take_response(client.srv_type.Response)
    if header is not None:
        try:
            future = client.get_pending_request(header.request_id.sequence_number)
        except KeyError:  # it was cancelled, or a second server has answered too
            return
        future.set_result(response)


def _answer(service: Any) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)
