"""Measures how late a robot's pose follows its commands, as it first moves."""

import math
from collections.abc import Sequence

DISTANCE, TURN, SIGMAS = 0.02, 0.2, 6  # the travel that is timed: metres, radians, times the noise


class ResponseTime:
    """`seconds` lie between the commands and the poses first adding up to a short travel.

    That includes any delay, and the time that the robot takes to gather speed.
    """

    def __init__(self, dimension: int, turns: bool) -> None:
        self._least = [DISTANCE] * dimension + [TURN] * turns
        self._commanded, self._measured = [0.0] * len(self._least), [0.0] * len(self._least)
        self._goal: tuple[int, float, float] | None = None  # the axis, its travel, and since when
        self.seconds: float | None = None

    def command(self, now: float, distances: Sequence[float], noise: Sequence[float]) -> None:
        for axis, distance in enumerate(distances if self._goal is None else ()):
            self._commanded[axis] += distance
            if abs(self._commanded[axis]) >= max(self._least[axis], SIGMAS * noise[axis]):
                self._goal = axis, self._commanded[axis], now
                return

    def see(self, time: float, steps: Sequence[float]) -> None:
        if self.seconds is None:
            self._measured = [total + step for total, step in zip(self._measured, steps)]
            if self._goal:
                axis, travel, since = self._goal
                if self._measured[axis] * math.copysign(1, travel) >= 0.9 * abs(travel):
                    self.seconds = max(time - since, 0.0)
