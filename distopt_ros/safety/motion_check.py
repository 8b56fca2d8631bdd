"""Compares a robot's measured motion with its commands.

`SpeedBounds` says how far a sound robot can have gone along each axis. Page's CUSUM test sums
how far the pose has gone beyond that, which no sound robot does, and how far it has fallen short,
as one does that is held up. Noise does not build up in the sums, since each pose's error is taken
back by the next. Commands too unsteady to bound still add up, to `unanswered`.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from distopt_ros.arrays import Array
from distopt_ros.robots.description import Robot
from distopt_ros.safety.budget import Budget
from distopt_ros.safety.speed_bounds import ARM, SLOWEST, STEP, SpeedBounds, or_at_rest

TURN_TOLERANCE = 0.3  # radians, as safety.pose_tolerance is for metres
SIGMAS = 8  # the span of noise, from one extreme to the other, in standard deviations
POSE_PERIOD = 0.1  # seconds for which a tracker may repeat a pose
MEMORY = 50  # poses over which the noise is measured
SMOOTHING = 0.2  # the weight of a pose in the running mean, which leaves a third of the noise


class Deviation(NamedTuple):
    """`short` and `backed` are what a robot does that is held up. A `leap` takes one pose."""

    kind: Literal["short", "backed", "leap", "wrong"]
    text: str


@dataclass(slots=True)
class Axis:
    """Lengths along it are in metres, or else radians. `unit` is that many to a metre."""

    unit: float
    tolerance: float
    noise: float  # the standard deviation of a pose
    last_step: float = 0.0
    trails: float = 0.0  # by how much the running mean trails the pose
    moved: float = 0.0  # the mean's travel,
    commanded: float = 0.0  # the commands',
    ramped: float = 0.0  # that of a robot which gathers speed slowly, and
    assured: float = 0.0  # the least that is sure, since the robot was last seen to move
    ramp: float = 0.0  # the speed of that slow robot
    due: float = math.inf  # when it must have been seen to move
    short: float = 0.0
    owed: float = 0.0  # commanded less measured, since `short` began to grow
    # For each direction: the sum beyond the bounds, and the largest part of that.
    beyond: list[float] = field(default_factory=lambda: [0.0, 0.0])
    largest: list[float] = field(default_factory=lambda: [0.0, 0.0])

    @property
    def visible(self) -> float:
        """The least travel of the mean that is no noise."""
        return SIGMAS / 2 * self.noise / 3 + STEP / 10 * self.unit


class MotionCheck:
    """Give it each command and each pose. `tolerance` is in metres.

    Until the pose is `confirmed`, by following a move, it gets less than the tolerance. `response`
    is the seconds that it took to show the first move.
    """

    def __init__(
        self, robot: Robot, dimension: int, budget: Budget, tolerance: float, timeout: float
    ) -> None:
        self._robot, self._budget, self._timeout = robot, budget, timeout
        self._model, self._bounds = robot.model_of_one(0), SpeedBounds(robot, dimension, budget)
        self._along = [Axis(1.0, tolerance, robot.pose_noise) for _ in range(dimension)]
        self._turning = [Axis(1 / ARM, TURN_TOLERANCE, robot.pose_noise)] * robot.steers
        self._axes = self._along + self._turning
        self._rates, self._counted_to = [0.0] * len(self._axes), 0.0
        self._last: tuple[float, list[float], float] | None = None
        self._poses, self._usual_gap, self._gaps = 0, 0.0, deque[tuple[float, float]]()
        self.response: float | None = None
        self._first_move = math.inf
        self.turned, self.moved_at = 0.0, -math.inf
        self.restart()

    def restart(self, forget: bool = False) -> None:
        """Test afresh, unconfirmed. With `forget`, the next pose is taken as it comes."""
        self.confirmed, self._followed = False, 0.0
        for axis in self._axes:
            axis.short, axis.beyond, axis.largest = 0.0, [0.0, 0.0], [0.0, 0.0]
            axis.ramped, axis.assured, axis.due = 0.0, 0.0, math.inf
            axis.commanded *= axis.unit == 1 and not forget
        self._last = None if forget else self._last

    @property
    def noise(self) -> float:
        """The measured standard deviation of a coordinate."""
        return max(axis.noise for axis in self._along)

    @property
    def unanswered(self) -> float:
        """The metres that it has been told to drive since its pose last moved."""
        return math.hypot(*(axis.commanded for axis in self._along))

    @property
    def blind(self) -> float:
        """How far the robot may be ahead of its pose, if that is frozen or is falling behind."""
        return max(self.unanswered, math.hypot(*(axis.owed for axis in self._along)))

    @property
    def visible_turn(self) -> float:
        return self._slack(self._turning[0], math.inf)

    def _slack(self, axis: Axis, clearance: float) -> float:
        """By how much an unconfirmed pose may be off. It must be caught within its clearance."""
        room = min(axis.tolerance / 4, clearance / 2 if axis.unit == 1 else math.inf)
        return max(room, STEP / 2 * axis.unit) + SIGMAS * axis.noise

    def commanded(self, now: float, command: Array) -> None:
        self._add_up(now)
        self._rates = self._model.rates(command[None])[0].tolist()
        self._bounds.command(now, self._rates)

    def _add_up(self, time: float) -> None:
        """Count the command in force, up to this time."""
        if (span := min(time - self._counted_to, self._budget.delay)) <= 0:
            return
        self._counted_to = time
        for axis, rate, most in zip(self._axes, self._rates, self._bounds.accelerations):
            rate *= abs(rate) >= STEP * axis.unit  # a base may ignore less
            axis.ramp += min(max(rate - axis.ramp, -most * span), most * span)
            axis.commanded += span * rate
            axis.ramped += span * (min(axis.ramp, rate, key=abs) if axis.ramp * rate > 0 else 0.0)
            if abs(axis.commanded) > axis.visible:
                self._first_move = min(self._first_move, time)

    def see(
        self, time: float, position: list[float], heading: float, clearance: float, effort: float
    ) -> Deviation | None:
        """How the motion up to this pose differs from its commands.

        `effort` is the share of a slow robot's speed that this one must show.
        """
        last, self._last = self._last, (time, position, heading)
        if last is None:
            return None
        self._add_up(time)
        gap, steps = max(time - last[0], 0.0), [b - a for a, b in zip(last[1], position)]
        leap, lateness = math.hypot(*steps), self._lateness(time, gap)
        if self._turning:
            self.turned += (turn := math.remainder(heading - last[2], math.tau))
            cos, sin = math.cos(last[2] + turn / 2), math.sin(last[2] + turn / 2)
            steps = [cos * steps[0] + sin * steps[1], cos * steps[1] - sin * steps[0], turn]
        allowed = self._bounds.advance(time - gap, time, lateness)
        if (
            gap > max(POSE_PERIOD, self._usual_gap) + self._usual_gap
        ):  # commands may have paused too
            allowed, self._bounds.speeds = or_at_rest(allowed), or_at_rest(self._bounds.speeds)
        self._poses = min(self._poses + 1, MEMORY)
        self._usual_gap += (min(gap, self._timeout) - self._usual_gap) / self._poses
        found: list[Deviation | None] = []
        for axis, step, bounds, speeds in zip(self._axes, steps, allowed, self._bounds.speeds):
            slack = self._slack(axis, clearance)
            found.append(self._beyond(axis, step, bounds, speeds, slack, gap, lateness, leap))
            found.append(self._short(axis, step, bounds, speeds, slack, effort, lateness))
            self._measure(axis, step, bounds)
        found.append(self._overdue(time, clearance, lateness))
        order = ("leap", "wrong", "backed", "short")
        return min(filter(None, found), key=lambda each: order.index(each.kind), default=None)

    def _lateness(self, time: float, gap: float) -> float:
        """The longest recent gap between poses. Poses that were held up then come in a bunch."""
        gaps = self._gaps
        while gaps and gaps[-1][1] <= gap:
            gaps.pop()
        gaps.append((time, gap))
        while gaps[0][0] < time - 1:
            gaps.popleft()
        return max(min(gaps[0][1], self._timeout), POSE_PERIOD)

    def _measure(self, axis: Axis, step: float, bounds: tuple[float, float]) -> None:
        """Follow the noise, and the running mean."""
        if min(-bounds[0], bounds[1]) < 1.5 * STEP or axis.unit > 1:  # swinging looks like noise
            # A pose's noise enters the change between two steps with a mean size of 1.95 sigma.
            sample = min(abs(step - axis.last_step) / 1.95, 3 * axis.noise + STEP)
            axis.noise = max(
                axis.noise + (sample - axis.noise) / self._poses, self._robot.pose_noise
            )
        trails, most, axis.last_step = axis.trails + step, SIGMAS / 2 * axis.noise, step
        axis.trails = min(max((1 - SMOOTHING) * trails, -most), most)
        axis.moved += trails - axis.trails

    def _overdue(self, time: float, clearance: float, lateness: float) -> Deviation | None:
        """Notes whether the pose has moved, and whether it should have by now."""
        drove, turned = (
            any(abs(a.moved) > a.visible for a in g) for g in (self._along, self._turning)
        )
        if (drove or turned) and self.response is None and time > self._first_move:
            self.response = time - self._first_move
        self.moved_at = time if drove else self.moved_at
        for axis in self._axes if drove else self._turning * turned:
            axis.trails = axis.moved = axis.commanded = axis.ramped = axis.assured = 0.0
            axis.due = math.inf
        patience = self._budget.delay + max(2 * lateness, self._usual_gap / SMOOTHING)
        for axis in self._axes:
            if axis.unit == 1 and abs(axis.ramped) > self._slack(axis, clearance):
                axis.due = min(axis.due, time + patience)
            if abs(axis.assured) > axis.visible + SIGMAS / 2 * axis.noise:  # the mean may trail
                axis.due = min(axis.due, time + 2 * lateness)
            if time > axis.due:
                return Deviation("short", "it does not move")
        return None

    def _short(
        self,
        axis: Axis,
        step: float,
        bounds: tuple[float, float],
        speeds: tuple[float, float],
        slack: float,
        effort: float,
        lateness: float,
    ) -> Deviation | None:
        if not (least := max(bounds[0], 0.0) + min(bounds[1], 0.0)):
            axis.short = axis.owed = 0.0
            return None
        gained = max(math.copysign(1, least) * step, -slack / 2)  # a correction is no shortfall
        axis.assured += effort * least
        axis.short = max(axis.short + effort * abs(least) - gained, 0.0)
        axis.owed = (axis.owed + abs(least) / SLOWEST - gained) * (axis.short > 0)
        if axis.unit == 1:
            self._followed += gained
            self.confirmed |= self._followed > 2 * slack
        if axis.short > slack + 2 * lateness * effort * min(map(abs, speeds)):
            return Deviation("short", f"it {_verb(axis)} less than it is told to")
        return None

    def _beyond(
        self,
        axis: Axis,
        step: float,
        bounds: tuple[float, float],
        speeds: tuple[float, float],
        slack: float,
        gap: float,
        lateness: float,
        leap: float,
    ) -> Deviation | None:
        limit = axis.tolerance + SIGMAS * axis.noise
        for side, sign in enumerate((-1, 1)):
            # A pose at rest may wander, and a sum may go below zero by what a late one could bring.
            beyond = sign * step - max(sign * bounds[side], 0.0) - STEP / 2 * axis.unit * gap
            total = max(axis.beyond[side] + beyond, -max(sign * speeds[side], 0.0) * lateness)
            largest = max(axis.largest[side], beyond) * (total > 0)
            axis.beyond[side], axis.largest[side] = total, largest
            is_gradual = total - largest > slack
            if beyond > limit or (total > limit and not is_gradual):
                if axis.unit == 1:
                    return Deviation("leap", f"its pose jumped {max(leap, largest):.2f} m")
                return Deviation("leap", f"its heading jumped {max(abs(step), largest):.2f} rad")
            if total > limit or (is_gradual and not self.confirmed):
                axis.beyond[side] = 0.0
                return self._explain(axis, sign, *speeds)
        return None

    def _explain(self, axis: Axis, sign: int, low: float, high: float) -> Deviation:
        """The likely cause, from the direction `sign` in which an axis is off."""
        is_against = sign * (low + high) < 0 and abs(low + high) > 0.2 * (high - low)
        if not any(any(speeds) for speeds in self._bounds.speeds):
            text = "it moves with no command: it is being carried, or its poses are late or wrong"
        elif is_against:
            text = (
                f"it {_verb(axis)} against its commands: its tracker may have it facing backwards"
            )
        elif sign * (low + high) > 0.2 * (high - low):
            text = f"it {_verb(axis)} faster than it is told to: check robot.pose_scale"
        else:
            text = f"it {_verb(axis)} across its commands: check its heading, and robot.pose_up"
        # A bumper's reflex backs a robot off, and may turn it.
        backs = self._turning and ((axis is self._along[0] and sign < 0) or axis.unit > 1)
        return Deviation("backed" if backs and self.confirmed else "wrong", text)


def _verb(axis: Axis) -> str:
    return "moves" if axis.unit == 1 else "turns"
