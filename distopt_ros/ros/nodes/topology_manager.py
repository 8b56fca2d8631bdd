"""The topology manager on ROS 2."""

import contextlib
from collections.abc import Sequence
from typing import Any

from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from distopt_ros.protocol.messages import Status
from distopt_ros.protocol.wire import Malformed, Wire, encode
from distopt_ros.ros import names
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort
from distopt_ros.scenario.load import load
from distopt_ros.station.manager import Manager


class ManagerNode(PolledNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("topology_manager", **options)
        scenario = load(self.setting("scenario", "rendezvous", "The scenario file."))
        self._manager, self._fingerprint = Manager(scenario), scenario.fingerprint
        self._publisher = self.create_publisher(String, self.topic(names.TOPOLOGY), LATCHED)
        self.flush_on_exit.append(self._publisher)
        self.create_subscription(Bool, self.topic(names.ESTOP), self._hear_stop, LATCHED)
        self.create_service(Trigger, self.topic(names.START), self._start)
        if self._manager.hears_statuses:
            self._wire, depth = Wire.of(scenario), best_effort(5 * len(scenario.agents))
            self.create_subscription(String, self.topic(names.STATUS), self._hear_status, depth)

    def _hear_status(self, text: Any) -> None:
        with contextlib.suppress(Malformed):  # the monitor counts these
            if isinstance(status := self._wire.decode(text.data), Status):
                self._manager.hear(self.now(), status)

    def _start(self, _: Any, response: Any) -> Any:
        self._manager.start(self.now())
        response.success, response.message = self._manager.phase == "running", self._manager.phase
        self.poll(self.now())
        return response

    def _hear_stop(self, message: Any) -> None:
        if message.data:
            self._manager.stop(f"{self.topic(names.ESTOP)} is set")

    def poll(self, now: float) -> float:
        self._publisher.publish(String(data=encode(self._manager.beacon(now), self._fingerprint)))
        return self._manager.due(now)

    def close(self, error: Exception | None) -> None:
        self._manager.finish()
        self.poll(self.now())


def create(team: str, _: Sequence[str]) -> list[PolledNode]:
    return [ManagerNode(team=team)]
