"""The operator's side of a run: arming, the emergency stop, diagnostics and markers.

Both the monitor and a bridge offer these, so both subclass `OperatorNode`.
"""

import time
from collections.abc import Collection
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Bool, Empty, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from distopt_ros.arrays import Array
from distopt_ros.live.messages import Refused
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Message
from distopt_ros.protocol.wire import Malformed, OtherScenario, Wire
from distopt_ros.ros import names
from distopt_ros.ros.nodes.convert import diagnostics
from distopt_ros.ros.nodes.markers import MarkerBuilder
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort, reliable
from distopt_ros.ros.nodes.targets import TargetRelay
from distopt_ros.scenario.model import Scenario
from distopt_ros.station import arming
from distopt_ros.station.status_collector import StatusCollector


class OperatorNode(PolledNode):
    collector: StatusCollector

    def open(
        self,
        scenario: Scenario,
        optimum: Array | None,
        agents: Collection[str],
        beacons: BeaconListener,
    ) -> None:
        """Offer the services, for the vehicles of `agents`."""
        self.scenario, self._agents = scenario, agents
        self.wire = Wire.of(scenario)
        self.beacons = beacons
        self.stopped: str | None = None
        self._marker_builder = MarkerBuilder(scenario, optimum)
        self.relay_target = TargetRelay(self, scenario.targets)
        self._estop = self.create_publisher(Bool, self.topic(names.ESTOP), LATCHED)
        self._armed = self.create_publisher(Empty, self.topic(names.ARMED), reliable())
        self._markers = self.create_publisher(MarkerArray, self.topic(names.MARKERS), reliable())
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", reliable(5))
        self.flush_on_exit.append(self._estop)
        # A latched subscriber would ignore a stop button that publishes without latching.
        for qos in (LATCHED, best_effort()):
            self.create_subscription(Bool, self.topic(names.ESTOP), self._hear_stop, qos)
        self.create_service(Trigger, self.topic(names.ARM), self._arm)
        self.create_service(Trigger, self.topic(names.STOP), self._stop)
        self._next_picture = self._next_diagnosis = 0.0

    def listen(self, topic: str, kind: type, qos: Any, hear: Any) -> None:
        """Subscribe to wire messages of one kind."""

        def decode(text: Any) -> None:
            try:
                message: Message = self.wire.decode(text.data)
            except OtherScenario as error:
                self.collector.note_other_scenario(error.sender)
            except Malformed:
                self.collector.malformed += 1
            else:
                if isinstance(message, kind):
                    hear(message)

        self.create_subscription(String, topic, decode, qos)

    def stop(self, reason: str) -> None:
        """Latch the emergency stop."""
        if not self.stopped:
            self.stopped = reason
            self._estop.publish(Bool(data=True))

    def _hear_stop(self, message: Any) -> None:
        if message.data:
            self.stop(f"{self.topic(names.ESTOP)} is set")

    def _stop(self, _: Any, response: Any) -> Any:
        self.stop(f"{self.topic(names.STOP)} was called")
        response.success, response.message = True, "stopped, until the run is started afresh"
        return response

    def _arm(self, _: Any, response: Any) -> Any:
        try:
            response.message, response.success = self.arm(), True
        except Refused as refusal:
            response.message = str(refusal)
        return response

    def arm(self) -> str:
        """Let the robots move, and say what to mind. Raises Refused, with the cause, if unsafe."""
        if self.stopped:
            raise Refused("not armed: the emergency stop is latched; start the run afresh")
        decide = arming.before_start if self.beacons.offset is None else arming.in_mid_run
        may_arm, answer = decide(self.collector, self.now(), self._agents)
        if not may_arm:
            raise Refused(answer)
        self._armed.publish(Empty())
        return answer

    def display(self, now: float) -> None:
        """Publish markers and diagnostics, when they are due."""
        wall, stamp = time.monotonic(), self.get_clock().now().to_msg()
        if wall >= self._next_picture:
            self._next_picture = wall + 0.2
            self._marker_builder.follow(frame := self.collector.frame())
            if self._markers.get_subscription_count():
                arcs = self.beacons.graph(int((self.beacons.time(now) or 0) / self.scenario.tick))
                self._markers.publish(
                    MarkerArray(markers=self._marker_builder.markers(frame, arcs))
                )
        if wall >= self._next_diagnosis:
            self._next_diagnosis = wall + 1
            # Each vehicle publishes its own diagnostics, so only the absent ones are added here.
            absent = self.collector.absent(now)
            rows = [(name, "absent", why) for name, why in absent.items() if name in self._agents]
            if rows:
                self._diagnostics.publish(diagnostics(stamp, self.team, rows))
