"""Joins some ROS 2 vehicles to a swarm on a broker. To them it is manager and monitor too.

Only these vehicles' messages go out to the broker, and only other agents' come in, so no
message is passed round twice.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from std_msgs.msg import String

from distopt_ros.arrays import Array
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Beacon, Body, Message, Sample, Status, Stop, TargetMove
from distopt_ros.ros import names
from distopt_ros.ros.names import frame_for
from distopt_ros.ros.nodes.operator import OperatorNode
from distopt_ros.ros.nodes.polled_node import LATCHED, best_effort, reliable
from distopt_ros.ros.nodes.targets import hear_poses
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.status_collector import StatusCollector
from distopt_ros.vehicle.config import vehicle_configs


class BridgeNode(OperatorNode):
    """A `Relay` for the MQTT host. It spins on a thread of its own once `attach` has run."""

    def __init__(
        self, scenario: Scenario, optimum: Array | None, agents: Sequence[int], **options: Any
    ) -> None:
        super().__init__("bridge", **options)
        self.agents, self._local = agents, {scenario.names[index] for index in agents}
        self.attached = asyncio.Event()
        beacons = BeaconListener(scenario.document["safety"]["manager_timeout"])
        self.open(scenario, optimum, self._local, beacons)
        bodies, size = self.topic(names.BODIES), len(scenario.agents)
        inbox = {name: self.topic(f"/{names.ros_name(name)}/inbox") for name in scenario.names}
        self._topology = self.create_publisher(String, self.topic(names.TOPOLOGY), LATCHED)
        self._bodies = self.create_publisher(String, bodies, reliable(size))
        self._inboxes = {}
        remote = set()
        for config in vehicle_configs(scenario, agents):
            if beyond := set(config.links) - self._local:
                name = config.agent.name
                self._inboxes[name] = self.create_publisher(String, inbox[name], reliable(50))
                remote |= beyond
        depth = best_effort(20 * len(agents))
        for name in remote:
            self.listen(inbox[name], Sample, depth, self._forward)
        self.listen(self.topic(names.STATUS), Status, depth, self._forward)
        self.listen(bodies, Body, best_effort(4 * size), self._forward)
        frames = [
            frame_for(scenario.agents[row].robot.world_frame, scenario.names[row]) for row in agents
        ]
        # The vehicles here hear these poses themselves, and say so if they refuse one.
        hear_poses(self, scenario.targets, lambda: frames, self._pass_on, lambda *_: None)
        self._passed_on: deque[Array] = deque(maxlen=100)

    def _pass_on(self, move: TargetMove) -> None:
        self._passed_on.append(move.place)
        self._send(move)

    def attach(self, send: Callable[[Message], None], collector: StatusCollector) -> None:
        self.collector, self._host, self._loop = collector, send, asyncio.get_running_loop()
        self.attached.set()

    def _send(self, message: Message) -> None:
        self._loop.call_soon_threadsafe(self._host, message)

    def _forward(self, message: Sample | Status | Body) -> None:
        if message.sender in self._local:
            self._send(message)

    def deliver(self, message: Message) -> None:
        publisher = None
        if isinstance(message, Stop):
            super().stop(message.reason)
        elif isinstance(message, TargetMove):
            if not any(message.place is place for place in list(self._passed_on)):
                self.relay_target(message)
        elif isinstance(message, Beacon):
            self.beacons.hear(self.now(), message)
            publisher = self._topology
        elif isinstance(message, Sample | Body) and message.sender not in self._local:
            publisher = (
                self._bodies if isinstance(message, Body) else self._inboxes.get(message.receiver)
            )
        if publisher:
            publisher.publish(String(data=self.wire.encode(message)))

    def stop(self, reason: str) -> None:
        if not self.stopped:
            super().stop(reason)
            self._send(Stop(reason))

    def poll(self, now: float) -> float:
        self.display(now)
        return now + 0.05
