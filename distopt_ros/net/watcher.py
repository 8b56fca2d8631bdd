"""How something outside a run, such as the live page, follows it and speaks to it."""

from collections.abc import Callable
from typing import Protocol

from distopt_ros.net.tasks import Task
from distopt_ros.protocol.messages import Message
from distopt_ros.station.monitor import RunMonitor


class Watcher(Protocol):
    """Makes a task that runs beside the vehicles until it is cancelled.

    `now` is the monitor's clock, and `send` gives a message to the whole swarm at once.
    """

    def __call__(
        self, monitor: RunMonitor, now: Callable[[], float], send: Callable[[Message], None]
    ) -> Task: ...
