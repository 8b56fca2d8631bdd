"""Robot models: limits, steering, and how a command moves a robot.

A command is a row: a velocity in the world frame for an integrator, and (forward speed,
turn rate) for a unicycle.
"""

import math
from collections.abc import Sequence

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, dot, norm
from distopt_ros.robots.backlog import Backlog
from distopt_ros.robots.description import Robot


def wrap(angle: Array) -> Array:
    """The same angles within [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def facing(heading: Array) -> Array:
    """Unit vectors along the headings."""
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)


class Drive:
    """The robots of a batch. `lag` is the default approach time, in ticks."""

    def __init__(self, robots: Sequence[Robot], tick: float, lag: float = 1) -> None:
        self.tick = tick
        self.max_speed = np.array([robot.max_speed or math.inf for robot in robots], float)
        self.approach = np.array([max(r.approach_time or lag * tick, tick) for r in robots], float)
        self.unicycle = np.array([robot.model == "unicycle" for robot in robots])
        self.any_unicycle = bool(self.unicycle.any())
        self._limited = bool(np.isfinite(self.max_speed).any())
        self._cap = np.minimum(self.max_speed, 1e300)
        self._slowest_squared = 0.99 * min(float(self._cap.min()), 1e150) ** 2
        self._max_turn = np.array([robot.max_turn_rate or math.inf for robot in robots], float)
        self._reverse = np.array([robot.reverse for robot in robots])
        self._deadband = np.array([robot.deadband for robot in robots], dtype=float)
        # Driving at a near goal while turning slowly would circle it. Within this cone,
        # the turn always outruns the drift of the goal's bearing.
        self._cone = np.minimum(1.2, 3 * self._max_turn * self.approach)
        self._backlog: Backlog | None = None
        self._kernels = fast.kernels("robots.kernel") if self.any_unicycle else None

    def follow_velocities(self) -> None:
        """Make unicycles catch up on missed motion. One that heads for a point need not."""
        self._backlog, self._cone = (
            Backlog(self._deadband, self.tick),
            np.full_like(self._cone, 1.5),
        )

    def limit(self, velocity: Array) -> Array:
        """Scale down the velocities that exceed `max_speed`."""
        if not self._limited:
            return velocity
        if len(velocity) < 1000 and np.vdot(velocity, velocity) < self._slowest_squared:
            return velocity  # one call shows that none of a small team is near its limit
        return velocity * (self._cap / np.maximum(norm(velocity), self._cap))[:, None]

    def steer(self, velocity: Array, heading: Array) -> Array:
        """The commands that follow these velocities."""
        if not self.any_unicycle:
            return velocity
        if self._backlog is None:
            command = self._wheels(velocity, heading)
        else:
            command = self._wheels(self.limit(velocity + self._backlog.velocity), heading)
            travel = self.travel(command, heading, self.tick)
            self._backlog.take(velocity, command, travel, self._cap)
        return np.where(self.unicycle[:, None], command, velocity)

    def _wheels(self, velocity: Array, heading: Array) -> Array:
        if self._kernels:
            command = np.empty((len(velocity), 2))
            limits = self._reverse, self._cone, self.approach, self._max_turn, self._deadband
            self._kernels.wheels(velocity, np.asarray(heading, float), *limits, command)
            return command
        speed = norm(velocity)
        error = wrap(np.arctan2(velocity[:, 1], velocity[:, 0]) - heading)
        backwards = self._reverse & (np.abs(error) > np.pi / 2)
        error = np.where(backwards, wrap(error + np.pi), error)
        aligned = np.maximum(1 - (error / self._cone) ** 2, 0) * np.cos(error)
        forward = np.where(backwards, -speed, speed) * aligned
        turn = np.clip(error / self.approach, -self._max_turn, self._max_turn)
        return np.stack([forward, turn], axis=1) * (speed > self._deadband)[:, None]

    def travel(self, command: Array, heading: Array, seconds: float) -> Array:
        """The displacement under a held command: for a unicycle, the chord of its arc."""
        if not self.any_unicycle:
            return seconds * command
        if self._kernels:
            shift = np.empty((len(command), 2))
            self._kernels.travel(command, np.asarray(heading, float), seconds, self.unicycle, shift)
            return shift
        half = command[:, 1] * seconds / 2
        chord = seconds * command[:, 0] * np.sinc(half / np.pi)
        arcs = chord[:, None] * facing(heading + half)
        return np.where(self.unicycle[:, None], arcs, seconds * command)

    def move(
        self, position: Array, heading: Array, command: Array, seconds: float
    ) -> tuple[Array, Array]:
        """The positions and headings after holding the commands."""
        position = position + self.travel(command, heading, seconds)
        if self.any_unicycle:
            heading = np.where(self.unicycle, wrap(heading + seconds * command[:, 1]), heading)
        return position, heading

    def slow(self, command: Array, heading: Array, normals: Array, bounds: Array) -> Array:
        """Cut speed, but not turning, until no robot closes along a normal beyond its bound."""
        closing = dot(normals, self.travel(command, heading, self.tick)[:, None]) / self.tick
        if self.any_unicycle:  # an arc bulges from its chord, by less than this half of its tangent
            ahead = (command[:, 0] * self.unicycle / 2)[:, None] * facing(heading)
            closing = np.maximum(closing, dot(normals, ahead[:, None]))
        over = closing > bounds + 1e-9
        share = np.where(over, bounds / np.maximum(closing, 1e-9), 1.0).min(axis=1)
        slowed = command * share[:, None]
        if self.any_unicycle:
            slowed[self.unicycle, 1] = command[self.unicycle, 1]
        return slowed
