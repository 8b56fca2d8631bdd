"""Notices a pose that keeps moving, but at under half the speed that was commanded.

That is how poses look while they fall ever further behind. The general test needs a steady
command to see it, which a robot that is steering does not have.
"""

import math
from collections import deque
from collections.abc import Sequence

from distopt_ros.safety.speed_bounds import SLOWEST

SPAN = 1.5  # seconds over which travel is compared
LAGS = (0.0, 0.5, 1.0)  # the commands count as of these many seconds earlier, at their least
RECOVERY = 3.0  # seconds, in which late poses catch up with a robot that creeps
LEAST = 0.1  # metres that must have been commanded


class Headway:
    """Travel is along the robot's own axes: forwards for a unicycle."""

    def __init__(self, axes: int) -> None:
        self._commanded, self._measured = [0.0] * axes, [0.0] * axes
        self._history = deque([(-math.inf, self._commanded, self._measured)])
        self._short_until = -math.inf

    def command(self, distances: Sequence[float]) -> None:
        self._commanded = [total + more for total, more in zip(self._commanded, distances)]

    def see(self, time: float, steps: Sequence[float]) -> None:
        history, self._measured = self._history, [t + s for t, s in zip(self._measured, steps)]
        if time >= history[-1][0] + 0.09:
            history.append((time, self._commanded, self._measured))
        while len(history) > 1 and history[1][0] < time - SPAN - LAGS[-1]:
            history.popleft()

    def falls_short(self) -> bool:
        """Whether it does so now, or has within the last `RECOVERY` seconds."""
        now = self._history[-1][0]
        commanded = min(self._travel(1, now - lag) for lag in LAGS)
        if commanded > LEAST and self._travel(2, now) < SLOWEST * commanded:
            self._short_until = now + RECOVERY
        return now < self._short_until

    def _travel(self, column: int, end: float) -> float:
        first, last = (
            next((row for row in reversed(self._history) if row[0] <= time), self._history[0])
            for time in (end - SPAN, end)
        )
        return math.dist(first[column], last[column])  # type: ignore[arg-type]
