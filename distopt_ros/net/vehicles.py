"""The agents of one process, as tasks, each with a simulated robot."""

import math
from collections.abc import Awaitable, Sequence
from typing import Protocol

from distopt_ros.arrays import Array
from distopt_ros.net.tasks import Task
from distopt_ros.protocol.messages import Beacon, Body, Message, Sample, Stop, TargetMove
from distopt_ros.robots.simulation import SimulatedRobots
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import team_settings, vehicle_configs
from distopt_ros.vehicle.vehicle import Vehicle


class Port(Protocol):
    """What a vehicle's task needs from its runtime: a clock, and a way to send."""

    def now(self) -> float: ...

    def sleep_until(self, time: float) -> Awaitable[None]: ...

    def send(self, message: Message) -> None: ...


class SimulatedVehicles:
    def __init__(self, scenario: Scenario, agents: Sequence[int], real_time: bool) -> None:
        settings = team_settings(scenario)
        timeout = settings.safety.pose_timeout if real_time else math.inf
        self._bodies = BodyTracker(settings.bodies, scenario.dimension, timeout)
        self._scenario, self._agents, self._real_time = scenario, agents, real_time
        self.vehicles = {
            config.agent.name: Vehicle(config, self._bodies, real_time)
            for config in vehicle_configs(scenario, agents)
        }

    def tasks(self, port: Port) -> list[Task]:
        scenario, tasks = self._scenario, []
        for index, vehicle in zip(self._agents, self.vehicles.values()):
            robot = scenario.simulated_robots([index])
            tasks.append(_drive(vehicle, robot, scenario.tick, port, self._real_time))
        return tasks

    def deliver(self, now: float, message: Message) -> None:
        if isinstance(message, Sample):
            if vehicle := self.vehicles.get(message.receiver):
                vehicle.hear(now, message)
        elif isinstance(message, Body):
            if first := next(iter(self.vehicles.values()), None):
                self._bodies.hear(now, message, first.beacons)
        elif isinstance(message, Beacon | Stop | TargetMove):
            for vehicle in self.vehicles.values():
                vehicle.hear(now, message)


async def _drive(
    vehicle: Vehicle, robot: SimulatedRobots, tick: float, port: Port, real_time: bool
) -> None:
    """Run a vehicle until cancelled. Its robot makes a whole tick's move at each step."""

    def measure() -> tuple[Array, float, tuple[Array, float] | None]:
        position, heading = robot.measure()
        truth = None if robot.ideal else (robot.position[0], robot.heading.item())
        return position[0], heading.item(), truth

    pose = measure()
    while True:
        now = port.now()
        span = None if vehicle.agent.begun else vehicle.beacons.span(vehicle.clock.tick_at(now))
        if span and vehicle.name in span.lost:  # restarted: its robot is where it was left
            robot.position = span.lost[vehicle.name][None].copy()
            pose = measure()
        if real_time or not vehicle.agent.begun:  # or else a pose never grows old
            vehicle.see(now, *pose)
        if vehicle.update(now):
            robot.move(vehicle.command[None], tick)
            vehicle.see(now, *(pose := measure()))
        for message in vehicle.outbox(now):
            port.send(message)
        await port.sleep_until(vehicle.due(now))
