"""Checks that a robot's measured motion follows its commands.

Along each axis, two running sums hold how far the pose has gone beyond the most that the
commands allow, and how far it has fallen short of the least. This is Page's CUSUM test. Noise
does not build up in the sums, since each pose's error is taken back by the next pose.
"""

import math
from collections import deque
from dataclasses import dataclass

from distopt_ros.arrays import Array
from distopt_ros.robots.description import Robot
from distopt_ros.safety.response_time import ResponseTime
from distopt_ros.safety.shortfall import Headway
from distopt_ros.safety.speed_bounds import COMMAND_LIFE, SPEED_STEP, SpeedBounds, or_at_rest
from distopt_ros.safety.standstill import Standstill

TURN_TOLERANCE = 0.3  # radians, as safety.pose_tolerance is for metres
SIGMAS = 8  # standard deviations of the measured noise that are added to a tolerance
DRIFT, TURN_DRIFT = 0.005, 0.05  # m/s and rad/s at which a resting pose may wander
REVERSAL = 0.015  # metres each way in one step: commands that swing so much would look like noise
CREEP = 0.015  # metres driven on commands too slow to check, while the pose does not change
UNANSWERED = 0.06  # the same at any speed, after which the robot only creeps
CAUTIOUS_SPEED = 0.03  # m/s allowed next to another body while the pose is unconfirmed
# A robot with this many metres of clearance left may have lost only this many, plus noise.
CLOSE, BACKWARDS = 0.06, 0.02
FACING_BACKWARDS = "against its commands: its tracker may have it facing backwards"
NOT_FOLLOWING = "its tracker has lost it, it is stuck, or its commands do not reach it"


@dataclass(slots=True)
class Axis:
    """The sums of one axis. Index 0 is for falling short, and 1 for going beyond."""

    tolerance: float
    drift: float
    noise: float  # the standard deviation of a pose
    excess: list[float]
    moved: list[float]  # the measured travel since each sum last began to grow
    last_step: float = 0.0

    @property
    def limit(self) -> float:
        return self.tolerance + SIGMAS * self.noise


class MotionCheck:
    """Give it each command and each pose. `tolerance` is in metres."""

    def __init__(self, robot: Robot, dimension: int, tolerance: float, timeout: float) -> None:
        self._robot, self._dimension, self._timeout = robot, dimension, timeout
        self._steers, self._model = robot.steers, robot.model_of_one(0)
        settings = [(tolerance, DRIFT)] * dimension
        settings += [(TURN_TOLERANCE, TURN_DRIFT)] * self._steers
        self._axes = [Axis(*own, robot.pose_noise, [0.0, 0.0], [0.0, 0.0]) for own in settings]
        self._bounds = SpeedBounds(robot, dimension)
        self._standstill = Standstill(dimension, self._steers, robot.pose_delay)
        self.response = ResponseTime(dimension, self._steers)
        self._poses = 0
        self._usual_gap, self._gaps = 0.0, deque[tuple[float, float]]()
        self._command, self._commanded_at = [0.0] * dimension, 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the sums and the last pose, but not the noise."""
        self._last: tuple[float, list[float], float] | None = None
        self._confirmed_travel, self._clearance = 0.0, math.inf
        self._headway = Headway(1 if self._steers else self._dimension)
        self._standstill.restart()
        for axis in self._axes:
            axis.excess, axis.moved = [0.0, 0.0], [0.0, 0.0]

    @property
    def noise(self) -> float:
        """The measured standard deviation of a coordinate."""
        return max(axis.noise for axis in self._axes[: self._dimension])

    @property
    def tolerance(self) -> float:
        """How far a sound pose may be off, in metres."""
        return self._axes[0].tolerance + SIGMAS * self.noise

    def commanded(self, now: float, command: Array) -> None:
        if any(held := self._command):
            span = min(now - self._commanded_at, COMMAND_LIFE)
            distances = [span * rate for rate in held]
            self._standstill.command(distances)
            self._headway.command(distances)
            self.response.command(now, distances, [axis.noise for axis in self._axes])
        self._command, self._commanded_at = self._model.rates(command[None])[0].tolist(), now
        self._bounds.command(now, self._command)

    def speeds(self, clearance: float) -> tuple[float, float] | None:
        """The least and the most speed to drive at, if the pose has not been seen to follow.

        Such a robot could be going in any direction, towards whatever is `clearance` away.
        """
        self._clearance, most = clearance, math.inf
        unanswered = math.hypot(*self._standstill.commanded[: self._dimension])
        least = 2 * SPEED_STEP if unanswered > CREEP else 0.0
        if unanswered > UNANSWERED + SIGMAS * self.noise / 2 or self._headway.falls_short():
            most = CAUTIOUS_SPEED
        elif self._standstill.seconds > 0.1 or self._confirmed_travel < self.tolerance + 0.02:
            most = max(CAUTIOUS_SPEED, clearance / 2)
        return (least, most) if least or most < math.inf else None

    def see(self, time: float, position: list[float], heading: float, judge: bool) -> str | None:
        """What is wrong with the motion up to this pose. Unless `judge`, only noise is measured."""
        last, self._last = self._last, (time, position, heading)
        if last is None:
            return None
        gap, steps = max(time - last[0], 0.0), self._steps(last[1], last[2], position, heading)
        lateness, self._leap = self._lateness(time, gap), math.dist(position, last[1])
        allowed = self._bounds.advance(time - gap, time, lateness)
        if gap > max(0.15, 2.5 * self._usual_gap):  # the robot's commands may have paused too
            allowed, self._bounds.speeds = or_at_rest(allowed), or_at_rest(self._bounds.speeds)
        self._usual_gap += (min(gap, self._timeout) - self._usual_gap) * self._weight()
        fault = None
        if judge:
            self.response.see(time, steps)
            self._headway.see(time, steps)
            if self._standstill.is_frozen(gap, steps, allowed, [a.noise for a in self._axes]):
                fault = f"its pose is frozen: {NOT_FOLLOWING}"
            # A localiser's tolerance is wider than this gap, so the sums would be too late.
            if self._clearance < CLOSE and self._confirmed_travel < -BACKWARDS - 4 * self.noise:
                fault = fault or f"it moves {FACING_BACKWARDS}"
        for index, (axis, step) in enumerate(zip(self._axes, steps)):
            if judge:
                fault = fault or self._test(index, step, allowed[index], gap, lateness)
            # A pose's noise enters the change between two steps with a mean size of 1.95 sigma.
            sample = min(abs(step - axis.last_step) / 1.95, 3 * axis.noise + 0.01)
            if min(-allowed[index][0], allowed[index][1]) < REVERSAL or index == self._dimension:
                axis.noise += (sample - axis.noise) * self._weight()
            axis.noise, axis.last_step = max(axis.noise, self._robot.pose_noise), step
        self._poses += 1
        return fault

    def _weight(self) -> float:
        """Of the newest pose, in the running means."""
        return max(1 / (self._poses + 1), 0.02)

    def _steps(self, old: list[float], was: float, new: list[float], heading: float) -> list[float]:
        steps = [b - a for a, b in zip(old, new)]
        if not self._steers:
            return steps
        turn = math.remainder(heading - was, math.tau)
        cos, sin = math.cos(was + turn / 2), math.sin(was + turn / 2)
        return [cos * steps[0] + sin * steps[1], cos * steps[1] - sin * steps[0], turn]

    def _lateness(self, time: float, gap: float) -> float:
        """The longest recent gap between poses. Poses that were held up then come in a bunch."""
        gaps = self._gaps
        while gaps and gaps[-1][1] <= gap:
            gaps.pop()
        gaps.append((time, gap))
        while gaps[0][0] < time - 1:
            gaps.popleft()
        return min(gaps[0][1], self._timeout)

    def _test(
        self, index: int, step: float, allowed: tuple[float, float], gap: float, lateness: float
    ) -> str | None:
        axis, speeds = self._axes[index], self._bounds.speeds[index]
        if index < self._dimension and allowed[0] * allowed[1] > 0:
            self._confirmed_travel += math.copysign(1, allowed[0]) * step
        for side, sign in enumerate((-1, 1)):
            beyond = sign * (step - allowed[side])
            if sign * allowed[side] >= 0:
                beyond -= axis.drift * gap
            # A sum may go below zero by what a late pose could still bring.
            floor = -max(sign * speeds[side], 0.0) * lateness
            axis.excess[side] = max(axis.excess[side] + beyond, floor)
            axis.moved[side] = axis.moved[side] + step if axis.excess[side] > 0 else 0.0
            if axis.excess[side] > axis.limit:
                return self._explain(index, sign, step, beyond, axis.moved[side])
        return None

    def _explain(self, index: int, sign: int, step: float, beyond: float, moved: float) -> str:
        """The likely cause, from the direction `sign` in which an axis is off."""
        limit, (low, high) = self._axes[index].limit, self._bounds.speeds[index]
        turning = index == self._dimension
        if beyond > limit:
            if turning:
                return f"its heading jumped {abs(step):.2f} rad"
            return f"its pose jumped {self._leap:.2f} m"
        if not any(any(speeds) for speeds in self._bounds.speeds):
            return "it moves with no command: it is being carried, or its tracker is wrong"
        verb = "turns" if turning else "moves"
        if abs(low + high) < 0.2 * (high - low) or low == high:
            return f"it {verb} across its commands: check its heading, and robot.pose_up"
        if sign * (low + high) > 0:
            return f"it {verb} faster than it is told to: check robot.pose_scale"
        if sign * moved > limit / 2:
            return f"it {verb} {FACING_BACKWARDS}"
        return f"it {verb} less than it is told to: {NOT_FOLLOWING}"
