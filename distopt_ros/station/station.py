"""The monitor and the topology manager, joined. Every runtime has one, and brings its messages."""

from collections.abc import Callable

from distopt_ros.protocol.messages import Beacon, Message, Status, Stop
from distopt_ros.station.manager import Manager
from distopt_ros.station.monitor import RunMonitor


class Station:
    """Give it messages with `hear`, and call `poll` until that says the run is over.

    `send` reaches the vehicles. `manager` is None if that runs in another process.
    """

    def __init__(
        self, monitor: RunMonitor, manager: Manager | None, send: Callable[[Message], None]
    ) -> None:
        self.monitor, self.manager, self._send = monitor, manager, send

    def hear(self, now: float, message: Message) -> bool:
        """False for a beacon that is out of date, or of another run."""
        if isinstance(message, Status):
            if self.manager and self.manager.hears_statuses:
                self.manager.hear(now, message)
            self.monitor.hear(now, message)
        elif isinstance(message, Beacon):
            return self.monitor.beacons.hear(now, message)
        elif isinstance(message, Stop):
            self.monitor.stop(message.reason)
            if self.manager:
                self.manager.stop(message.reason)
        return True

    def broadcast(self, now: float) -> float:
        """Send a beacon, which starts the run once all are ready. Gives when the next is due."""
        assert self.manager
        if self.manager.phase == "waiting" and self.monitor.all_ready(now):
            self.manager.start(now)
        self._send(self.manager.beacon(now))
        return self.manager.due(now)

    def poll(self, now: float, wall: float, obstacle: str = "") -> bool:
        """`RunMonitor.poll`. It also tells a restarted vehicle where its targets have gone."""
        is_over = self.monitor.poll(now, wall, obstacle)
        for move in self.monitor.collector.worlds.reminders():
            self._send(move)
        return is_over
