"""What a robot model is: its limits, how it tracks a velocity, and how a command moves it.

To add one, subclass `RobotModel` in a new file of this folder, and give it a `name`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot, norm, turned, wrap
from distopt_ros.resources import subclasses_in

if TYPE_CHECKING:
    from distopt_ros.robots.description import Robot

WHEEL_OFFSET = 0.1  # metres: the angular acceleration is max_acceleration divided by this


class Allowed(NamedTuple):
    """What the safety filter allows in one tick: a velocity, and bounds on the way to it.

    A robot that cannot take `velocity` at once must still keep normals @ velocity <= bounds.
    """

    velocity: Array
    normals: Array | None = None
    bounds: Array | None = None
    top_speed: Array | float | None = None
    spin: float | None = None  # if given, it may only turn on the spot, at this rate
    stands: Array | None = None  # the robots that must not even turn


class RobotModel(ABC):
    """Some robots of one kind, a row each. A command is a row as long as a position.

    With `catches_up`, the velocities come from a law that assumes each is carried out.
    """

    name: ClassVar[str]
    # One that steers drives in the plane. Its rates are (forward, sideways, turning), in its own
    # frame. One that does not has the world's axes for its rates, and keeps its heading.
    steers: ClassVar[bool]

    def __init__(self, robots: Sequence[Robot], tick: float, catches_up: bool = False) -> None:
        self.tick = tick

    @abstractmethod
    def track(self, velocity: Array, heading: Array, approach: Array) -> Array:
        """The commands that follow these velocities, turning towards them over `approach`."""

    @abstractmethod
    def rates(self, command: Array) -> Array:
        """The speeds along its axes under a command."""

    @abstractmethod
    def from_rates(self, rates: Array) -> Array:
        """The command that gives these rates."""

    @abstractmethod
    def slowed(self, command: Array, share: Array) -> Array:
        """The commands with this share of their speed."""

    def ramp(self, change: Array) -> Array:
        """For each part of a change of command, the change of speed that takes as long."""
        if self.steers:
            return np.abs(change) * [1, WHEEL_OFFSET]
        return np.repeat(norm(change)[:, None], change.shape[1], axis=1)

    def command(self, allowed: Allowed, heading: Array, approach: Array) -> Array:
        """Track the allowed velocities, and slow down as far as the bounds need."""
        if allowed.spin is not None:
            spin = self.steers and self.from_rates(np.array([[0, 0, allowed.spin]] * len(heading)))
            return np.zeros_like(allowed.velocity) + spin
        command = self.track(allowed.velocity, heading, approach)
        if allowed.normals is not None and allowed.bounds is not None:
            closing = dot(allowed.normals, self.travel(command, heading, self.tick)[:, None])
            closing /= self.tick
            if self.steers:  # an arc bulges from its chord, by less than half of its tangent
                tangent = _in_world(self.rates(command), heading)
                closing = np.maximum(closing, dot(allowed.normals, tangent[:, None] / 2))
            if (over := closing > allowed.bounds + 1e-9).any():
                shares = np.where(over, allowed.bounds / np.maximum(closing, 1e-9), 1.0)
                command = self.slowed(command, shares.min(axis=1))
        if allowed.top_speed is not None:
            speed = np.maximum(norm(self.rates(command)[:, : command.shape[1]]), 1e-12)
            command = self.slowed(command, np.minimum(allowed.top_speed / speed, 1))
        return (
            command if allowed.stands is None else np.where(allowed.stands[:, None], 0.0, command)
        )

    def travel(self, command: Array, heading: Array, seconds: float) -> Array:
        """The displacement under a held command. For one that steers, it is an arc's chord."""
        rates = self.rates(command)
        if not self.steers:
            return seconds * rates
        half = rates[:, 2] * (seconds / 2) + 1e-300
        return _in_world(rates, heading + half) * (seconds * np.sin(half) / half)[:, None]

    def step(
        self, position: Array, heading: Array, command: Array, seconds: float
    ) -> tuple[Array, Array]:
        """The positions and headings after holding the commands."""
        if not self.steers:
            return position + seconds * self.rates(command), heading
        turn = seconds * self.rates(command)[:, 2]
        return position + self.travel(command, heading, seconds), wrap(heading + turn)

    def twist(self, command: Array, heading: float) -> tuple[Array, float]:
        """One robot's command as a Twist has it: its velocity in its own frame, and its turning."""
        rates = self.rates(command[None])[0]
        return (rates[:2], float(rates[2])) if self.steers else (turned(rates, -heading), 0.0)

    def from_twist(self, velocity: Array, turn: float, heading: float) -> Array:
        rates = np.array([*velocity, turn]) if self.steers else turned(velocity, heading)
        return self.from_rates(rates[None])[0]


def _in_world(rates: Array, heading: Array) -> Array:
    velocity = (rates[:, 0] + 1j * rates[:, 1]) * np.exp(1j * heading)
    return velocity.view(float).reshape(-1, 2)


@cache
def robot_models() -> dict[str, type[RobotModel]]:
    """Each model, by its `name`."""
    return {kind.name: kind for kind in subclasses_in("distopt_ros.robots", RobotModel)}


class SpeedLimit:
    """Scales down the velocities that exceed the robots' `max_speed`."""

    def __init__(self, robots: Sequence[Robot]) -> None:
        self.speeds = np.array([robot.max_speed or math.inf for robot in robots], float)
        self._applies = bool(np.isfinite(self.speeds).any())
        self._cap = np.minimum(self.speeds, 1e300)
        self._slowest_squared = 0.99 * min(float(self._cap.min()), 1e150) ** 2

    def __call__(self, velocity: Array) -> Array:
        if not self._applies:
            return velocity
        if len(velocity) < 1000 and np.vdot(velocity, velocity) < self._slowest_squared:
            return velocity  # one call shows that none of a small team is near its limit
        return velocity * (self._cap / np.maximum(norm(velocity), self._cap))[:, None]
