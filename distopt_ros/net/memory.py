"""A swarm in memory, on a clock that jumps ahead whenever every task is asleep.

A run that is watched waits for real time before each jump. Its numbers stay the same.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.saving import for_scenario
from distopt_ros.errors import Stopped
from distopt_ros.net.tasks import Watcher, first_to_end
from distopt_ros.net.vehicles import SimulatedVehicles
from distopt_ros.protocol.messages import Message, Sample, Status, TargetMove
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.manager import Manager
from distopt_ros.station.monitor import RunMonitor, Timeouts
from distopt_ros.station.station import Station

MOST_CATCH_UP = 0.5  # seconds of delay that a run in real time makes up by hurrying


class VirtualPort:
    """Delivers messages only once all tasks sleep, so the order of the tasks does not matter."""

    def __init__(self, tasks: int, deliver: Callable[[float, Message], None]) -> None:
        self._awake, self._deliver = tasks, deliver
        self._time = 0.0
        self._alarms: dict[float, asyncio.Future[None]] = {}
        self._sleepers: Counter[float] = Counter()
        self._sent: list[Message] = []

    def now(self) -> float:
        return self._time

    def send(self, message: Message) -> None:
        self._sent.append(message)

    def sleep_until(self, time: float) -> Awaitable[None]:
        if (alarm := self._alarms.get(time)) is None:
            alarm = self._alarms[time] = asyncio.get_running_loop().create_future()
        self._sleepers[time] += 1
        self._awake -= 1
        if not self._awake:
            self._advance()
        return alarm

    def _advance(self) -> None:
        sent, self._sent = self._sent, []
        for message in sent:
            self._deliver(self._time, message)
        self._wake(min(self._sleepers))

    def _wake(self, soonest: float) -> None:
        self._time, self._awake = max(self._time, soonest), self._sleepers.pop(soonest)
        if not (alarm := self._alarms.pop(soonest)).done():
            alarm.set_result(None)


class RealTimePort(VirtualPort):
    """The same clock, held back so that it keeps pace with real time."""

    _origin: float | None = None  # the real time at which this clock read zero

    def _wake(self, soonest: float) -> None:
        loop = asyncio.get_running_loop()
        if self._origin is None or loop.time() > self._origin + soonest + MOST_CATCH_UP:
            self._origin = loop.time() - self._time
        loop.call_at(self._origin + soonest, super()._wake, soonest)


async def run_in_memory(
    scenario: Scenario,
    recorder: Recorder,
    watcher: Watcher | None = None,
    moves: dict[str, Array] | None = None,
) -> None:
    """A program may put live targets' new places into `moves` as it watches the record."""

    def deliver(now: float, message: Message) -> None:
        if not isinstance(message, Sample):
            station.hear(now, message)
        if not isinstance(message, Status):
            vehicles.deliver(now, message)
        while moves:
            vehicles.deliver(now, TargetMove(*moves.popitem(), is_stream=False))

    async def manage() -> None:
        while not station.poll(now := port.now(), now):
            due = station.broadcast(now)
            left = (scenario.ticks + 1) * scenario.tick - (manager.time(now) or 0)
            await port.sleep_until(min(due, now + max(left, scenario.tick)))

    def send_now(message: Message) -> None:
        """For the watcher, which does not sleep on the port's clock."""
        deliver(now := port.now(), message)
        if monitor.stopped and not stopped.is_set():
            for vehicle in vehicles.vehicles.values():
                vehicle.update(now)
                station.hear(now, vehicle.status(last=True))
            stopped.set()

    async def raise_when_stopped() -> None:
        await stopped.wait()
        raise Stopped(monitor.stopped)

    with for_scenario(scenario):
        vehicles = SimulatedVehicles(scenario, range(len(scenario.agents)), real_time=False)
        port = (RealTimePort if watcher else VirtualPort)(len(scenario.agents) + 1, deliver)
        monitor, manager = RunMonitor(scenario, recorder, Timeouts()), Manager(scenario, False)
        station = Station(monitor, manager, port.send)
        stopped, began = asyncio.Event(), time.perf_counter()
        watching = [watcher(monitor, port.now, send_now), raise_when_stopped()] if watcher else []
        try:
            with np.errstate(all="ignore"):  # vehicles report divergence
                await first_to_end([manage(), *vehicles.tasks(port), *watching])
        finally:
            recorder.wall_time = time.perf_counter() - began - monitor.collector.recording_time
            monitor.collector.conclude()
