"""The least and the most that a sound robot can be moving, given what it was told.

Speeds are taken along axes: forward, sideways and turning for a robot that steers, and the world's
axes for another. A sound robot may answer late, gather speed slowly, and run too slow or fast.
"""

import math
from collections import deque

from distopt_ros.robots.description import Robot
from distopt_ros.safety.budget import BRAKING, CRAWL, LATENCY, Budget

SLOWEST, FASTEST = 0.5, 1.5  # shares of the commanded speed
STEP = CRAWL / 2  # a base may round a speed down to a multiple of this
SKEW = 0.35  # the share of its speed that may go sideways, as when a marker is set 20 degrees off
LEVER = 0.05  # metres between the tracked point and the point that the robot turns about
ARM = 1 / 6  # metres: a limit on turning is the limit on driving, at this distance from the axle

Range = list[tuple[float, float]]  # (low, high) for each axis


class SpeedBounds:
    """Call `command` whenever one is sent or repeated, and `advance` for each pose."""

    def __init__(self, robot: Robot, dimension: int, budget: Budget) -> None:
        self._steers = robot.steers
        self._delay, self._deadband = budget.delay, robot.deadband * self._steers
        linear = min(BRAKING, budget.braking / FASTEST)
        self.accelerations = [linear] * dimension + [linear / ARM] * robot.steers
        self._rest: Range = [(0.0, 0.0)] * len(self.accelerations)
        self._commands = deque([(-math.inf, self._rest)])  # (when it was sent, its range)
        self._repeated = -math.inf
        self.speeds = self._rest  # the bounds at the time of the last pose

    def command(self, now: float, command: list[float]) -> None:
        self._note_silence(now)
        self._repeated = now
        if (speeds := self._range(command)) != self._commands[-1][1]:
            self._commands.append((now, speeds))
            if len(self._commands) > 10_000:  # old commands are otherwise dropped as poses arrive
                self._commands.popleft()

    def _note_silence(self, now: float) -> None:
        """Once commands cease, a base may either stop or drive on."""
        if now > (expiry := self._repeated + LATENCY / 2) > -math.inf:
            self._commands.append((expiry, or_at_rest(self._commands[-1][1])))
            self._repeated = -math.inf

    def _range(self, command: list[float]) -> Range:
        """The speeds that a sound robot settles at under one command."""
        if self._steers:
            forward, sideways, turn = command
            lever = LEVER * abs(turn)
            step = max(STEP, self._deadband)
            return [
                _around(forward, step, lever),
                _around(sideways, step, lever + SKEW * abs(forward)),
                _around(turn, 10 * STEP, abs(forward)),  # unequal wheels curve its path
            ]
        square = sum(speed * speed for speed in command)
        return [_around(v, STEP, SKEW * math.sqrt(max(square - v * v, 0))) for v in command]

    def advance(self, start: float, stop: float, lateness: float) -> Range:
        """The least and the most distance along each axis between two poses' times.

        `lateness` is by how much more than usual a pose or a command may be late.
        """
        self._note_silence(stop)
        distances, steps = self._rest, min(math.ceil((stop - start) / 0.1) or 1, 200)
        span = (stop - start) / steps
        for step in range(steps):
            begin = start + step * span
            targets = self._targets(begin - self._delay - lateness, begin + span)
            before, self.speeds = (
                self.speeds,
                [
                    (min(lowest, low + a * span), max(highest, high - a * span))
                    for (lowest, highest), (low, high), a in zip(
                        targets, self.speeds, self.accelerations
                    )
                ],
            )
            distances = [
                (least + span * min(old[0], new[0]), most + span * max(old[1], new[1]))
                for (least, most), old, new in zip(distances, before, self.speeds)
            ]
        return distances

    def _targets(self, start: float, stop: float) -> Range:
        """The range that spans every command in force between two times."""
        commands = self._commands
        while len(commands) > 1 and commands[1][0] <= start:
            commands.popleft()
        ranges = [speeds for since, speeds in commands if since <= stop] or [self._rest]
        return [(min(axis)[0], max(high for _, high in axis)) for axis in zip(*ranges)]


def or_at_rest(ranges: Range) -> Range:
    """The ranges, widened to hold zero."""
    return [(min(low, 0.0), max(high, 0.0)) for low, high in ranges]


def _around(speed: float, step: float, spread: float) -> tuple[float, float]:
    size = abs(speed)
    least, most = SLOWEST * step * math.floor(size / step + 1e-9) - spread, FASTEST * size + spread
    return (least, most) if speed >= 0 else (-most, -least)
