"""Notices a pose that stands still while its robot is told to move.

A tracker that has lost a robot repeats its last pose, exactly or with its usual noise. This
test sees that sooner than the general one, since it can average the noise away.
"""

import math
from collections.abc import Sequence

from distopt_ros.safety.speed_bounds import DELAY, Range

WEIGHT = 0.2  # of the newest pose in the running mean, which leaves a third of the noise
MOST_LAG = 4  # standard deviations by which that mean may trail, so that it settles soon
RADIUS = 1.5  # standard deviations of the noise, within which that mean counts as still
# A pose may stand still for this many seconds, or while its robot must have moved less than this
# many metres (radians) plus this many standard deviations.
TIME, DISTANCE, TURN, SIGMAS = 0.25, 0.006, 0.05, 4
# The same for what was commanded, which covers commands that are too unsteady to bound.
COMMANDED_TIME, COMMANDED_DISTANCE, COMMANDED_SIGMAS = 1.2, 0.04, 6


class Standstill:
    """Its axes are those of `SpeedBounds`. `seconds` is for how long the pose has stood still."""

    def __init__(self, dimension: int, turns: bool, extra_delay: float) -> None:
        self._dimension, self._delay = dimension, extra_delay
        self._limits = [DISTANCE] * dimension + [TURN] * turns
        self._lag = [0.0] * len(self._limits)  # the pose minus its running mean
        self.restart()

    def restart(self) -> None:
        zeros = [0.0] * len(self._limits)
        self._moved, self._least, self.commanded = list(zeros), list(zeros), list(zeros)
        self.seconds, self._commanded_enough_at = 0.0, math.inf

    def command(self, distances: Sequence[float]) -> None:
        self.commanded = [total + more for total, more in zip(self.commanded, distances)]

    def is_frozen(self, gap: float, steps: list[float], allowed: Range, noise: list[float]) -> bool:
        """Take the steps from one pose to the next, `gap` seconds later."""
        still = True
        for axis, step in enumerate(steps):
            # A pose that is repeated exactly has no noise to average.
            lag, most = self._lag[axis] + step, MOST_LAG * noise[axis]
            self._lag[axis] = min(max((1 - WEIGHT) * lag, -most), most) if any(steps) else 0.0
            self._moved[axis] += lag - self._lag[axis] if any(steps) else 0.0
            still &= abs(self._moved[axis]) <= RADIUS * noise[axis]
        if not still:
            self.restart()
            return False
        self.seconds += gap
        frozen = enough = False
        for axis, (least, most) in enumerate(allowed):
            self._least[axis] += max(least, 0.0) + min(most, 0.0)
            sigma = noise[axis] if any(steps) else 0.0
            must_have_moved = abs(self._least[axis]) > self._limits[axis] + SIGMAS * sigma
            frozen |= must_have_moved and self.seconds > TIME
            far = abs(self.commanded[axis]) > COMMANDED_DISTANCE + COMMANDED_SIGMAS * sigma
            enough |= far and axis < self._dimension
        # The commands that made up the distance need time to show in the pose.
        since = min(self._commanded_enough_at, self.seconds) if enough else math.inf
        self._commanded_enough_at = since
        return frozen or self.seconds > max(COMMANDED_TIME, since + DELAY) + self._delay
