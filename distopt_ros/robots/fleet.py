"""A batch of robots that may be of several models."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array, group
from distopt_ros.robots.description import Robot
from distopt_ros.robots.model import Allowed, RobotModel, robot_models


class Fleet:
    """Hands each model its own rows."""

    def __init__(self, robots: Sequence[Robot], tick: float, catches_up: bool) -> None:
        self._models = [
            (np.array(rows), fleet_of([robots[row] for row in rows], tick, catches_up))
            for rows in group(robots, lambda robot: robot.model)
        ]

    def track(self, velocity: Array, heading: Array, approach: Array) -> Array:
        return self.command(Allowed(velocity), heading, approach)

    def command(self, allowed: Allowed, heading: Array, approach: Array) -> Array:
        command = np.empty_like(allowed.velocity)
        for rows, model in self._models:
            own = Allowed._make(a[rows] if isinstance(a, np.ndarray) else a for a in allowed)
            command[rows] = model.command(own, heading[rows], approach[rows])
        return command

    def step(
        self, position: Array, heading: Array, command: Array, seconds: float
    ) -> tuple[Array, Array]:
        position, heading = position.copy(), heading.copy()
        for rows, model in self._models:
            pose = model.step(position[rows], heading[rows], command[rows], seconds)
            position[rows], heading[rows] = pose
        return position, heading

    def ramp(self, change: Array) -> Array:
        needed = np.empty_like(change)
        for rows, model in self._models:
            needed[rows] = model.ramp(change[rows])
        return needed


def fleet_of(robots: Sequence[Robot], tick: float, catches_up: bool = False) -> RobotModel | Fleet:
    models = {robot.model for robot in robots}
    return (robot_models()[models.pop()] if len(models) == 1 else Fleet)(robots, tick, catches_up)
