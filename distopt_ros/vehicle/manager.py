"""The topology manager, which broadcasts beacons, and the listener that receives them.

A beacon gives the run's time and the coming graphs by tick. So vehicles switch together,
however late a beacon is, and whatever their own clocks read.
"""

import math
import secrets
from collections import deque
from functools import lru_cache

from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph
from distopt_ros.vehicle.messages import Arcs, Beacon, Phase, Span

LEAD = 0.3  # seconds from the start of a run until its tick 0


class Manager:
    """With `real_time`, beacons also come often enough to serve as a heartbeat."""

    def __init__(self, scenario: Scenario, real_time: bool = True) -> None:
        names, timeout = scenario.names, scenario.document["safety"]["manager_timeout"]
        self.run = secrets.token_hex(6)
        self.phase: Phase = "waiting"
        self._reason = ""
        self._tick, self._ticks = scenario.tick, scenario.ticks
        self._period = min(0.1, timeout / 3.5) if real_time else math.inf
        self._horizon = math.ceil((timeout + 0.2) / self._tick) + 1 if real_time else 1
        self._origin: float | None = None
        self._segments, self._spans = scenario.schedule.segments(), deque[Span]()

        @lru_cache(maxsize=16)
        def named(graph: Graph) -> Arcs:
            return Arcs([(names[a], names[b], weight) for a, b, weight in graph.arcs()])

        self._named = named

    def start(self, now: float) -> None:
        self.resume(now, self.run, -LEAD)

    def resume(self, now: float, run: str, time: float) -> None:
        """Take over a run that is under way."""
        if self.phase == "waiting":
            self.run, self.phase, self._origin = run, "running", now - time

    def stop(self, reason: str) -> None:
        if self.phase in ("waiting", "running"):
            self.phase, self._reason = "stopped", reason

    def finish(self) -> None:
        if self.phase != "stopped":
            self.phase = "finished"

    def beacon(self, now: float) -> Beacon:
        time = None if self._origin is None else now - self._origin
        tick = min(math.floor(max(time or 0, 0) / self._tick + 1e-6), self._ticks)
        spans = self._spans
        while len(spans) < 2 or spans[-1].stop <= tick + self._horizon or spans[0].stop <= tick:
            if spans and spans[0].stop <= tick:
                spans.popleft()
            else:
                start, stop, graph = next(self._segments)
                spans.append(Span(start, stop, self._named(graph)))
        return Beacon(self.run, self.phase, self._reason, time, list(spans))

    def due(self, now: float) -> float:
        """When to send the beacon after one made at `now`: at the next switch, if not before."""
        if self._origin is None:
            return now + min(self._period, 0.1)
        switch = self._origin + self._spans[0].stop * self._tick
        return min(now + self._period, switch if switch > now else math.inf)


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

    def graph(self, tick: int) -> Arcs | None:
        for span in self._spans:
            if span.start <= tick < span.stop:
                return span.arcs
        return None
