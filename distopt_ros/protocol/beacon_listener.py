"""Receives the topology manager's beacons."""

import math
from collections import deque

from distopt_ros.protocol.messages import Arcs, Beacon, Span


class BeaconListener:
    """Keeps the run's time and graphs from beacons."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.beacon: Beacon | None = None
        self.run: str | None = None
        self.offset: float | None = None  # the run's time minus the listener's own
        self._offsets: deque[float] = deque(maxlen=30)
        self._heard = -math.inf
        self._spans: list[Span] = []

    def hear(self, now: float, beacon: Beacon) -> bool:
        """False for a beacon that is out of date, or of another run than the one under way."""
        if self.offset is not None:
            earlier = self.beacon.time if self.beacon else None
            if beacon.run != self.run or beacon.time is None or earlier is None:
                return False
            if beacon.time < earlier:
                return False
        # A listener that is running late may still need the graph that has just gone down.
        first = beacon.graphs[0].start if beacon.graphs and beacon.run == self.run else 0
        self._spans = [span for span in self._spans if span.stop == first] + beacon.graphs
        self.beacon, self.run, self._heard = beacon, beacon.run, now
        if beacon.time is not None:
            self._offsets.append(beacon.time - now)
            self.offset = max(self._offsets)  # the beacon that was least delayed
        return True

    def time(self, now: float) -> float | None:
        """The run's time; None before it starts."""
        return None if self.offset is None else now + self.offset

    def silence(self, now: float) -> float:
        return now - self._heard

    def lost(self, now: float) -> bool:
        return self.beacon is None or now - self._heard > self._timeout

    def span(self, tick: int) -> Span | None:
        for span in self._spans:
            if span.start <= tick < span.stop:
                return span
        return None

    def graph(self, tick: int) -> Arcs | None:
        return span.arcs if (span := self.span(tick)) else None
