"""MQTT and ROS 2 on a simulated clock, which waits for every message to arrive.

The broker, the sockets, rclpy and DDS are real. Only time is not, so a busy machine cannot
make a message late, and a run gives the same numbers every time.
"""

import asyncio
import contextlib
import selectors

import pytest

from distopt_ros import check
from distopt_ros.net.broker import reach
from distopt_ros.net.tasks import first_to_end
from distopt_ros.record.recorder import Recorder


class _Selector(selectors.DefaultSelector):
    def __init__(self):
        super().__init__()
        self.time, self.threads = 1.0, 0

    def select(self, timeout=None):
        events = super().select(0 if timeout == 0 else 0.001)
        if not (events or self.threads or timeout is None):
            self.time += timeout
        return events


class SimulatedLoop(asyncio.SelectorEventLoop):
    """Jumps to its next timer whenever no socket has data and no thread is at work."""

    def __init__(self):
        self._clock = _Selector()
        super().__init__(self._clock)

    def time(self):
        return self._clock.time

    def run_in_executor(self, executor, function, *arguments):
        def finished(_):
            self._clock.threads -= 1

        self._clock.threads += 1
        future = super().run_in_executor(executor, function, *arguments)
        future.add_done_callback(finished)
        return future


def run(coroutine):
    with contextlib.closing(SimulatedLoop()) as loop:
        try:
            return loop.run_until_complete(coroutine)
        finally:
            for task in (left := asyncio.all_tasks(loop)):
                task.cancel()
            if left:
                loop.run_until_complete(asyncio.wait(left))


def require_broker():
    for module in ("aiomqtt", "amqtt"):
        pytest.importorskip(module, reason=f"{module} is not installed (extra `broker`)")


async def host(scenario, address, agents, relay=None, recorder=None):
    """The result of one process's part in a run on a broker."""
    from distopt_ros.net.host import HostOptions, run_on_broker

    with recorder or Recorder(scenario, check(scenario), "mqtt", None) as recorder:
        options = HostOptions(str(address), "test", agents, 600, lambda _: None)
        await run_on_broker(scenario, recorder, options, relay)
    return recorder.result()


def on_mqtt(scenario):
    """The first agent in one process's part, and the rest in another's."""

    async def both():
        async with reach("embedded") as address:
            parts = [0], range(1, len(scenario.names))
            hosts = (host(scenario, address, part) for part in parts)
            outcomes = await asyncio.gather(*hosts, return_exceptions=True)
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
        return outcomes[0]

    require_broker()
    return run(both())


def without_the_manager_after(scenario, seconds):
    """The other process's result, when the one with the manager vanishes at this run time."""

    async def both():
        own, other = (Recorder(scenario, check(scenario), "mqtt", None) for _ in range(2))
        async with reach("embedded") as address:
            first = asyncio.ensure_future(host(scenario, address, [0], recorder=own))
            rest = range(1, len(scenario.names))
            second = asyncio.ensure_future(host(scenario, address, rest, recorder=other))
            while own.wall_time < seconds - 1e-6:
                await asyncio.sleep(0.01)
            first.cancel()
            await asyncio.gather(first, second, return_exceptions=True)
        return other.result()

    require_broker()
    return run(both())


def on_ros(scenario):
    from support.stepped_ros import SteppedRos

    with SteppedRos(scenario) as ros:
        ros.run_until(lambda: ros.nodes["monitor"].done)
    return ros.result()


def through_a_bridge(scenario, script=lambda ros: iter(())):
    """The first agent as a ROS 2 vehicle, and the rest as tasks on the broker.

    `script` makes a generator, which is advanced after each step of the nodes.
    """
    from support.stepped_ros import SteppedRos

    async def both(ros):
        clock, results = asyncio.get_running_loop().time, []

        async def step_ros():
            await bridge.attached.wait()
            events = script(ros)
            while True:
                ros.step(clock())
                next(events, None)
                await asyncio.sleep(scenario.tick / 4)

        async def run_host():
            results.append(await host(scenario, address, range(1, len(scenario.names)), bridge))

        bridge = ros.add_bridge()
        async with reach("embedded") as address:
            await first_to_end([step_ros(), run_host()])
        return results[0]

    require_broker()
    with SteppedRos(scenario, agents=scenario.names[:1], station=False, bridged=True) as ros:
        return run(both(ros))
