"""A process's share of a swarm on a broker, in real time.

Each process records the whole swarm. The one that holds the first agent runs the manager.
"""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distopt_ros.errors import RunError, Stopped, listing
from distopt_ros.net.broker import Broker, reach
from distopt_ros.net.crew import Crew, first_to_end
from distopt_ros.net.mqtt import Connection, inbox_topic, topic_of
from distopt_ros.net.peers import HELLO_PERIOD, Peers
from distopt_ros.results.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.manager import Follower, Manager
from distopt_ros.vehicle.messages import Beacon, Hello, Message, Status, Stop
from distopt_ros.vehicle.roster import Roster, describe
from distopt_ros.vehicle.wire import Foreign, Malformed, Wire

GRACE = 3.0  # seconds to wait for a straggler's report


class Relay(Protocol):
    """Carries messages to and from agents that live elsewhere, as the ROS 2 bridge does."""

    agents: Sequence[int]

    def attach(self, send: Callable[[Message], None], roster: Roster) -> None: ...

    def deliver(self, message: Message) -> None: ...


@dataclass(frozen=True)
class Share:
    """Which agents to run as tasks, where to meet the rest, and how long to wait for them."""

    broker: str
    run_id: str
    agents: Sequence[int]
    wait: float
    say: Callable[[str], None]


async def run_on_broker(
    scenario: Scenario, recorder: Recorder, share: Share, relay: Relay | None = None
) -> None:
    async with reach(share.broker) as broker:
        share.say(f"run id '{share.run_id}' on {broker}")
        with np.errstate(all="ignore"):  # vehicles report divergence
            await Host(scenario, recorder, share, broker, relay).run()


class Host:
    def __init__(
        self,
        scenario: Scenario,
        recorder: Recorder,
        share: Share,
        broker: Broker,
        relay: Relay | None,
    ) -> None:
        self.now = asyncio.get_running_loop().time
        self._scenario, self._recorder, self._share, self._relay = scenario, recorder, share, relay
        held = sorted([*share.agents, *(relay.agents if relay else [])])
        names = [scenario.names[index] for index in held]
        self._own = set(names)
        self._crew = Crew(scenario, share.agents, real_time=True)
        self._manager = Manager(scenario) if 0 in held else None
        self._follower = Follower(scenario.document["safety"]["manager_timeout"])
        self._roster = Roster(scenario, recorder)
        self._peers = Peers(scenario, names, self.now(), share.say)
        self._wire = Wire(scenario.fingerprint, scenario.names, scenario.dimension)
        self._admitted = False
        self._stop: tuple[float, str] | None = None
        topics = ["hello", "beacon", "stop", "status/+", *map(inbox_topic, names)]
        topics += ["body/+"] if scenario.radii.any() else []
        self._connection = Connection(broker, share.run_id, topics, self._receive, share.say)

    async def sleep_until(self, time: float) -> None:
        await asyncio.sleep(time - self.now())

    def send(self, message: Message) -> None:
        if not (self._admitted or isinstance(message, Hello | Stop)):
            return
        if isinstance(message, Status | Stop):  # these must count even with the broker away
            self._deliver(message)
        self._connection.publish(topic_of(message), self._wire.encode(message))

    def _receive(self, payload: bytes) -> None:
        try:
            message = self._wire.decode(payload)
        except Foreign:
            return
        except Malformed:
            self._roster.malformed += 1
            return
        if isinstance(message, Hello):
            welcome = self._peers.welcome(self.now(), message)
            if welcome and self._manager and message.run and message.time is not None:
                self._manager.resume(self.now(), message.run, message.time)
        elif self._admitted and not (isinstance(message, Status) and message.sender in self._own):
            self._deliver(message)

    def _deliver(self, message: Message) -> None:
        now = self.now()
        if isinstance(message, Status):
            self._roster.hear(now, message, self._follower.run)
            return
        if isinstance(message, Beacon):
            if not self._follower.hear(now, message):
                return
            if message.phase == "stopped":
                self._deliver(Stop(message.reason))
        elif isinstance(message, Stop) and not self._stop:
            self._stop = now, message.reason
            self._share.say(f"emergency stop: {message.reason}")
            if self._manager:
                self._manager.stop(message.reason)
        self._crew.deliver(now, message)
        if self._relay:
            self._relay.deliver(message)

    async def run(self) -> None:
        if self._relay:
            self._relay.attach(self.send, self._roster)
        try:
            connection = self._connection.run(self._share.wait)
            await first_to_end([self._take_part(), connection, self._greet()])
        except asyncio.CancelledError:
            if not self._stop:
                raise
        finally:
            self._recorder.wall_time = max(self._follower.time(self.now()) or 0.0, 0.0)
            self._roster.conclude()
        if self._stop:
            raise Stopped(self._stop[1])

    async def _greet(self) -> None:
        while True:
            await self._connection.connected.wait()
            self.send(self._peers.hello(self.now(), self._follower))
            if self._stop:  # again and again, since any one message can be lost
                self.send(Stop(self._stop[1]))
            await asyncio.sleep(HELLO_PERIOD)

    async def _take_part(self) -> None:
        await self._connection.connected.wait()
        await asyncio.sleep(2.5 * HELLO_PERIOD)  # listen for a clash before speaking
        self._admitted = True
        managing = [self._manage(self._manager)] if self._manager else []
        try:
            await first_to_end([self._oversee(), *managing, *self._crew.tasks(self)])
        finally:
            for vehicle in self._crew.vehicles.values():
                self.send(vehicle.status(last=True))
            await self._connection.drain()

    async def _manage(self, manager: Manager) -> None:
        while True:
            now = self.now()
            if manager.phase == "waiting" and not self._roster.missing(now, ["ready"]):
                manager.start(now)
            self.send(manager.beacon(now))
            await self.sleep_until(min(manager.due(now), now + 0.1))

    async def _oversee(self) -> None:
        """Returns when the run is over."""
        scenario, roster, began = self._scenario, self._roster, self.now()
        told, next_word = "", began + 1
        while roster.recorded < scenario.ticks:
            await asyncio.sleep(0.05)
            now, time = self.now(), self._follower.time(self.now())
            roster.require_no_failure()
            if self._stop and not self._relay and now > self._stop[0] + 1:
                return
            if time is not None:
                roster.flush(math.floor((time - GRACE) / scenario.tick))
                if time > scenario.duration + GRACE + scenario.tick:
                    break
            if now > next_word and not self._stop:
                next_word, missing = now + 1, roster.missing(now, ["ready", "running", "finished"])
                if time is None and now > began + self._share.wait:
                    raise RunError(f"gave up after {self._share.wait:g} s: {describe(missing)}")
                if (news := describe(missing)) != told:
                    self._share.say(f"waiting for {news}" if news else "everyone is here")
                    told = news
        if self._stop:
            return
        if self._follower.silence(self.now()) > GRACE + self._scenario.tick:
            raise RunError("lost the topology manager, which runs with " + scenario.names[0])
        if gone := roster.unfinished():
            raise RunError(f"{listing(gone)} left, and did not come back before the end")
