"""A swarm in memory, on a clock that jumps ahead whenever every task is asleep."""

import asyncio
import time
from collections.abc import Awaitable, Callable

import numpy as np

from distopt_ros.fast.saving import for_scenario
from distopt_ros.net.tasks import first_to_end
from distopt_ros.net.vehicles import SimulatedVehicles
from distopt_ros.results.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.manager import Manager
from distopt_ros.vehicle.messages import Beacon, Message, Status
from distopt_ros.vehicle.monitor import RunMonitor, Timeouts


class VirtualPort:
    """Delivers messages only once all tasks sleep, so the order of the tasks does not matter."""

    def __init__(self, tasks: int, deliver: Callable[[float, Message], None]) -> None:
        self._awake, self._deliver = tasks, deliver
        self._time = 0.0
        self._sleepers: dict[float, list[asyncio.Future[None]]] = {}
        self._sent: list[Message] = []
        self._new_future = asyncio.get_running_loop().create_future

    def now(self) -> float:
        return self._time

    def send(self, message: Message) -> None:
        self._sent.append(message)

    def sleep_until(self, time: float) -> Awaitable[None]:
        future = self._new_future()
        self._sleepers.setdefault(time, []).append(future)
        self._awake -= 1
        if not self._awake:
            self._advance()
        return future

    def _advance(self) -> None:
        sent, self._sent = self._sent, []
        for message in sent:
            self._deliver(self._time, message)
        soonest = min(self._sleepers)
        self._time, woken = max(self._time, soonest), self._sleepers.pop(soonest)
        self._awake = len(woken)
        for future in woken:
            if not future.done():
                future.set_result(None)


async def run_in_memory(scenario: Scenario, recorder: Recorder) -> None:
    with for_scenario(scenario):
        await _run(scenario, recorder)


async def _run(scenario: Scenario, recorder: Recorder) -> None:
    vehicles = SimulatedVehicles(scenario, range(len(scenario.agents)), real_time=False)
    manager, monitor = (
        Manager(scenario, real_time=False),
        RunMonitor(scenario, recorder, Timeouts()),
    )

    def deliver(now: float, message: Message) -> None:
        if isinstance(message, Status):
            monitor.hear(now, message)
            return
        if isinstance(message, Beacon):
            monitor.beacons.hear(now, message)
        vehicles.deliver(now, message)

    async def manage() -> None:
        while not monitor.poll(now := port.now(), now):
            if manager.phase == "waiting" and monitor.all_ready(now):
                manager.start(now)
            beacon = manager.beacon(now)
            port.send(beacon)
            end = now + (scenario.ticks + 1) * scenario.tick - (beacon.time or 0)
            await port.sleep_until(min(manager.due(now), max(end, now + scenario.tick)))

    port, began = VirtualPort(len(scenario.agents) + 1, deliver), time.perf_counter()
    try:
        with np.errstate(all="ignore"):  # vehicles report divergence
            await first_to_end([manage(), *vehicles.tasks(port)])
    finally:
        recorder.wall_time = time.perf_counter() - began - monitor.collector.recording_time
        monitor.collector.conclude()
