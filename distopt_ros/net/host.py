"""One process's part of a swarm on a broker, in real time.

Each process records the whole swarm. The one that holds the first agent runs the manager.
"""

import asyncio
import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from distopt_ros.changes.live_targets import read_move
from distopt_ros.errors import Stopped
from distopt_ros.net.broker import Broker, reach
from distopt_ros.net.mqtt import Connection, inbox_topic, target_topic, topic_of
from distopt_ros.net.peers import HELLO_PERIOD, Peers
from distopt_ros.net.tasks import Watcher, first_to_end
from distopt_ros.net.vehicles import SimulatedVehicles
from distopt_ros.protocol.messages import Beacon, Hello, Message, Status, Stop, TargetMove
from distopt_ros.protocol.wire import Malformed, OtherScenario, Wire
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.manager import Manager
from distopt_ros.station.monitor import RunMonitor, Timeouts
from distopt_ros.station.station import Station
from distopt_ros.station.status_collector import StatusCollector

GRACE = 3.0  # seconds to wait for a late status


class Relay(Protocol):
    """Carries messages to and from agents that live elsewhere, as the ROS 2 bridge does."""

    agents: Sequence[int]

    def attach(self, send: Callable[[Message], None], collector: StatusCollector) -> None: ...

    def deliver(self, message: Message) -> None: ...


@dataclass(frozen=True)
class HostOptions:
    """Which agents to run as tasks, where to meet the rest, and how long to wait for them."""

    broker: str
    run_id: str
    agents: Sequence[int]
    wait: float
    say: Callable[[str], None]
    watcher: Watcher | None = None


async def run_on_broker(
    scenario: Scenario, recorder: Recorder, options: HostOptions, relay: Relay | None = None
) -> None:
    async with reach(options.broker) as broker:
        options.say(f"run id '{options.run_id}' on {broker}")
        with np.errstate(all="ignore"):  # vehicles report divergence
            await Host(scenario, recorder, options, broker, relay).run()


class Host:
    def __init__(
        self,
        scenario: Scenario,
        recorder: Recorder,
        options: HostOptions,
        broker: Broker,
        relay: Relay | None,
    ) -> None:
        self.now = asyncio.get_running_loop().time
        self._options, self._relay = options, relay
        held = sorted([*options.agents, *(relay.agents if relay else [])])
        names = [scenario.names[index] for index in held]
        self._own = set(names)
        self._vehicles = SimulatedVehicles(scenario, options.agents, real_time=True)
        self._manager = Manager(scenario) if 0 in held else None
        timeouts = Timeouts(start=options.wait, status=GRACE)
        self._monitor = RunMonitor(scenario, recorder, timeouts, options.say)
        self._station = Station(self._monitor, self._manager, self.send)
        self._beacons, self._collector = self._monitor.beacons, self._monitor.collector
        self._peers = Peers(scenario, names, self.now(), options.say)
        self._wire = Wire.of(scenario)
        self._admitted = False
        self._stopped_at = math.inf
        topics = ["hello", "beacon", "stop", "status/+", *map(inbox_topic, names)]
        topics += ["body/+"] if scenario.radii.any() or scenario.kept_range else []
        followed = {n: t for index in held for n, t in scenario.agents[index].targets.items()}
        self._targets = {target_topic(name): name for name, t in followed.items() if t.is_live}
        self._id, topics = secrets.token_hex(6), [*topics, *self._targets]
        self._connection = Connection(broker, options.run_id, topics, self._receive, options.say)

    async def sleep_until(self, time: float) -> None:
        await asyncio.sleep(time - self.now())

    def send(self, message: Message) -> None:
        if not (self._admitted or isinstance(message, Hello | Stop)):
            return
        if isinstance(message, TargetMove):
            message = replace(message, origin=self._id)
        if isinstance(message, Status | Stop | TargetMove):  # these apply with no broker too
            self._deliver(message)
        self._connection.publish(topic_of(message), self._wire.encode(message))

    def _receive(self, topic: str, payload: bytes) -> None:
        if topic in self._targets:
            if (move := read_move(self._targets[topic], payload)).origin != self._id:
                self._deliver(move)
            return
        try:
            message = self._wire.decode(payload)
        except OtherScenario:
            return
        except Malformed:
            self._collector.malformed += 1
            return
        if isinstance(message, Hello):
            accept = self._peers.accept(self.now(), message)
            if accept and self._manager and message.run and message.time is not None:
                self._manager.resume(self.now(), message.run, message.time)
        elif self._admitted and not (isinstance(message, Status) and message.sender in self._own):
            self._deliver(message)

    def _deliver(self, message: Message) -> None:
        now = self.now()
        if isinstance(message, Stop) and not self._monitor.stopped:
            self._stopped_at = now
            self._options.say(f"emergency stop: {message.reason}")
        if not self._station.hear(now, message) or isinstance(message, Status):
            return
        if isinstance(message, Beacon) and message.phase == "stopped":
            self._deliver(Stop(message.reason))
        self._vehicles.deliver(now, message)
        if self._relay:
            self._relay.deliver(message)

    async def run(self) -> None:
        if self._relay:
            self._relay.attach(self.send, self._collector)
        try:
            connection = self._connection.run(self._options.wait)
            tasks = [self._run_agents(), connection, self._send_hellos()]
            if watcher := self._options.watcher:
                tasks.append(watcher(self._monitor, self.now, self.send))
            await first_to_end(tasks)
        except asyncio.CancelledError:
            if not self._monitor.stopped:
                raise
        finally:
            self._collector.conclude()
        if self._monitor.stopped:
            raise Stopped(self._monitor.stopped)

    async def _send_hellos(self) -> None:
        while True:
            await self._connection.connected.wait()
            self.send(self._peers.hello(self.now(), self._beacons))
            if self._monitor.stopped:  # again and again, since any one message can be lost
                self.send(Stop(self._monitor.stopped))
            await asyncio.sleep(HELLO_PERIOD)

    async def _run_agents(self) -> None:
        await self._connection.connected.wait()
        await asyncio.sleep(2.5 * HELLO_PERIOD)  # first learn whether a peer has our agents
        self._admitted = True
        managing = [self._manage()] if self._manager else []
        try:
            await first_to_end([self._oversee(), *managing, *self._vehicles.tasks(self)])
        finally:
            for vehicle in self._vehicles.vehicles.values():
                self.send(vehicle.status(last=True))
            await self._connection.drain()

    async def _manage(self) -> None:
        while True:
            await self.sleep_until(min(self._station.broadcast(now := self.now()), now + 0.1))

    async def _oversee(self) -> None:
        """Returns when the run is over, or soon after an emergency stop."""
        while not self._station.poll(now := self.now(), now):
            if not self._relay and now > self._stopped_at + 1:
                return
            await asyncio.sleep(0.05)
