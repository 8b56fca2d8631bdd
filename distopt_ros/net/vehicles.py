"""The agents of one process, as tasks, each with a simulated robot."""

import math
from collections.abc import Awaitable, Iterable
from typing import Protocol

import numpy as np

from distopt_ros.net.tasks import Task
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.config import VehicleConfig, team_settings, vehicle_configs
from distopt_ros.vehicle.logic import Vehicle
from distopt_ros.vehicle.messages import Beacon, Body, Message, Sample, Stop
from distopt_ros.vehicle.senses import BodyTracker


class Port(Protocol):
    """What a vehicle's task needs from its runtime: a clock, and a way to send."""

    def now(self) -> float: ...

    def sleep_until(self, time: float) -> Awaitable[None]: ...

    def send(self, message: Message) -> None: ...


class SimulatedVehicles:
    def __init__(self, scenario: Scenario, agents: Iterable[int], real_time: bool) -> None:
        settings = team_settings(scenario)
        timeout = settings.pose_timeout if real_time else math.inf
        self._bodies = BodyTracker(settings.bodies, scenario.dimension, timeout)
        self._configs = vehicle_configs(scenario, agents)
        self.vehicles = {
            config.agent.name: Vehicle(config, self._bodies, real_time) for config in self._configs
        }

    def tasks(self, port: Port) -> list[Task]:
        return [_drive(self.vehicles[config.agent.name], config, port) for config in self._configs]

    def deliver(self, now: float, message: Message) -> None:
        if isinstance(message, Sample):
            if vehicle := self.vehicles.get(message.receiver):
                vehicle.hear(now, message)
        elif isinstance(message, Body):
            if first := next(iter(self.vehicles.values()), None):
                self._bodies.hear(now, message, first.beacons)
        elif isinstance(message, Beacon | Stop):
            for vehicle in self.vehicles.values():
                vehicle.hear(now, message)


async def _drive(vehicle: Vehicle, config: VehicleConfig, port: Port) -> None:
    """Run a vehicle until cancelled. Its robot makes a whole tick's move at each step."""
    drive, tick = vehicle.agent.controller.drive, config.control.tick
    position, heading = config.agent.start[None], np.array([config.agent.heading])
    pose = position[0], config.agent.heading
    while True:
        now = port.now()
        vehicle.see(now, *pose)
        if vehicle.update(now):
            position, heading = drive.move(position, heading, vehicle.command[None], tick)
            pose = position[0], float(heading[0])
            vehicle.see(now, *pose)
        for message in vehicle.outbox(now):
            port.send(message)
        await port.sleep_until(vehicle.due(now))
