"""A robot on two wheels. Its command is (forward speed, turn rate)."""

import math
from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array, dot, norm, wrap
from distopt_ros.robots.description import Robot
from distopt_ros.robots.model import RobotModel, SpeedLimit

CATCH_UP = 1.0  # seconds over which the missed motion is made up
MEMORY = 50.0  # seconds over which a robot at rest forgets it
# A robot that turns this many radians without getting this many metres has arrived. It is only
# hunting round its place, so it forgets at once.
HUNTING_TURN, HUNTING_SPAN = 2 * np.pi, 0.01


class Unicycle(RobotModel):
    name, steers = "unicycle", True

    def __init__(self, robots: Sequence[Robot], tick: float, catches_up: bool = False) -> None:
        super().__init__(robots, tick)
        self._limit = SpeedLimit(robots)
        self._max_turn = np.array([robot.max_turn_rate or math.inf for robot in robots], float)
        self._turns = Turns(np.array([robot.reverse for robot in robots]), tick)
        self._deadband = np.array([robot.deadband for robot in robots], dtype=float)
        # Each part of a command takes this share of a wheel's top speed.
        self._wheel_load = np.array(
            [
                np.array([1, (r.wheel_track or 0) / 2]) / (r.max_wheel_speed or math.inf)
                for r in robots
            ]
        )
        self._backlog = Backlog(self._deadband, tick) if catches_up else None

    def track(self, velocity: Array, heading: Array, approach: Array) -> Array:
        if self._backlog is None:
            # Driving at a near goal while turning slowly would circle it. Within this cone,
            # the turn always outruns the drift of the goal's bearing.
            cone = np.minimum(1.2, 3 * self._max_turn * approach)
            return self._steer(velocity, heading, approach, cone)
        command = self._steer(
            self._limit(velocity + self._backlog.velocity), heading, approach, 1.5
        )
        travel = self.travel(command, heading, self.tick)
        self._backlog.take(velocity, command, travel, np.minimum(self._limit.speeds, 1e300))
        return command

    def _steer(
        self, velocity: Array, heading: Array, approach: Array, cone: Array | float
    ) -> Array:
        """Turn towards the velocity, and drive while it is within `cone` of the heading."""
        speed, command = norm(velocity), np.zeros(velocity.shape)
        if not (moves := speed > self._deadband).any():
            self._turns.rest()
            return command
        bearing = wrap(np.arctan2(velocity[:, 1], velocity[:, 0]) - heading)
        error, backwards = self._turns.choose(bearing, moves, approach)
        speed = np.where(backwards, -speed, speed)
        command[:, 0] = speed * (np.maximum(1 - (error / cone) ** 2, 0) * np.cos(error))
        command[:, 1] = np.minimum(np.maximum(error / approach, -self._max_turn), self._max_turn)
        return command * (moves / np.maximum(dot(np.abs(command), self._wheel_load), 1))[:, None]

    def rates(self, command: Array) -> Array:
        rates = np.zeros((len(command), 3))
        rates[:, ::2] = command
        return rates

    def from_rates(self, rates: Array) -> Array:
        return rates[:, ::2]

    def slowed(self, command: Array, share: Array) -> Array:
        """It goes on turning, so that it comes to face a way that is open."""
        slowed = command.copy()
        slowed[:, 0] *= share
        return slowed


class Turns:
    """Which way round each unicycle turns, to face its velocity or to back along it.

    It takes the shorter way. Both are as long if the velocity is abeam, or astern of a robot that
    cannot reverse. The heading is known late, so a robot that chose in every tick could undo each
    turn before it saw it, and never drive off. Once it has changed sides, it therefore keeps to
    the new one for its approach time, in which its pose has followed.
    """

    def __init__(self, may_reverse: Array, tick: float) -> None:
        self._may_reverse, self._tick = may_reverse, tick
        self._both_ways = np.where(may_reverse, np.pi, 2 * np.pi)  # the sum of the two turns
        self._last = np.zeros(len(may_reverse))
        self._kept_for = np.full(len(may_reverse), np.inf)  # seconds

    def choose(self, bearing: Array, moves: Array, approach: Array) -> tuple[Array, Array]:
        """The angles to turn in this tick, and which robots then drive backwards."""
        backwards = self._may_reverse & (np.abs(bearing) > np.pi / 2)
        turn = np.where(backwards, wrap(bearing + np.pi), bearing)
        self._kept_for += self._tick
        if (changes_sides := np.abs(turn - self._last) > self._both_ways / 2).any():
            keeps_on = changes_sides & (self._kept_for < approach)
            self._kept_for[changes_sides & ~keeps_on] = 0.0
            turn = turn + keeps_on * np.copysign(self._both_ways, self._last)
            backwards = backwards ^ (keeps_on & self._may_reverse)
        self._last = turn * moves
        return turn, backwards

    def rest(self) -> None:
        """A robot at rest has no turn to keep to."""
        self._last = np.zeros_like(self._last)


class Backlog:
    """The motion that unicycles owe to a law that commands velocities.

    Such a law changes the direction at every switch of the graph. A unicycle misses motion while
    it turns, and while it is asked for less than its deadband. Both add up here, so a slow
    command becomes a short drive now and then.
    """

    def __init__(self, deadband: Array, tick: float) -> None:
        self._deadband, self._tick = deadband, tick
        self._owed, self._driven = np.zeros((2, len(deadband), 2))
        self._turned = np.zeros(len(deadband))

    @property
    def velocity(self) -> Array:
        """What to add to the law's velocities."""
        return self._owed / CATCH_UP

    def take(self, asked: Array, command: Array, travel: Array, max_speed: Array) -> None:
        """Note the law's velocities, the commands, and how far those drive in this tick."""
        is_creeping, rests = norm(asked) < self._deadband, norm(command) == 0
        self._driven = self._driven + travel
        self._turned += self._tick * np.abs(command[:, 1]) * is_creeping
        on_its_way = norm(self._driven) > HUNTING_SPAN
        self._driven[on_its_way], self._turned[on_its_way] = 0.0, 0.0

        kept = np.exp(-self._tick / MEMORY) * (self._turned < HUNTING_TURN)
        owed = (self._owed + self._tick * asked - travel) * np.where(rests, kept, 1.0)[:, None]
        most = CATCH_UP * np.where(is_creeping, 1.5 * self._deadband, max_speed)
        self._owed = owed * (most / np.maximum(norm(owed), np.maximum(most, 1e-300)))[:, None]
