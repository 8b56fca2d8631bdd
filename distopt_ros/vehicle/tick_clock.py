"""When a vehicle steps, and when it must wake.

Tick k is stepped at time (k + 1/2) T. Its samples leave straight after the step before, so
they have a whole tick to arrive. Nothing ever waits for a neighbour.
"""

import math

from distopt_ros.protocol.beacon_listener import BeaconListener

POLL = 0.05  # seconds between safety checks, however long the tick


class TickClock:
    """Without `real_time` nothing is ever late, so there are no safety checks between steps."""

    def __init__(self, beacons: BeaconListener, period: float, ticks: int, real_time: bool) -> None:
        self._beacons, self._period = beacons, period
        self._ticks, self._real_time = ticks, real_time

    def tick_at(self, now: float) -> int:
        """The newest tick whose step is due."""
        if (time := self._beacons.time(now)) is None:
            return -1
        return max(-1, min(math.floor(time / self._period - 0.5 + 1e-6), self._ticks))

    def due(self, now: float, tick: int) -> float:
        """When to wake next, once `tick` has been dealt with."""
        offset = self._beacons.offset
        if offset is None or tick >= self._ticks:
            return now + POLL
        step = (tick + 1.5) * self._period - offset
        if self._real_time:  # a safety check that would fall just before a step is left to it
            return now + POLL if step > now + 1.4 * POLL else step
        # A graph by range is made at its switch, and only then can the samples be sent.
        lacks_graph = not self._beacons.span(tick + 1) and now < step - self._period / 3
        return step - self._period / 4 if lacks_graph else step
