"""The topology manager, which broadcasts beacons.

A beacon gives the run's time and the coming graphs by tick. So vehicles switch together,
however late a beacon is, and whatever their own clocks read.
"""

import math
import secrets
from collections import deque
from functools import lru_cache
from itertools import compress

import numpy as np

from distopt_ros.protocol.messages import LEAD, Arcs, Beacon, Phase, Span, Status
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.switching import Switcher

LOST_AFTER = 1.0  # seconds for which a vehicle may be silent or faulty before it is dropped
LONGEST_SPAN = 0.5  # seconds, if vehicles may be dropped
STATUS_AGE = 0.3  # seconds by which a position in a status may be old


class Manager:
    """With `real_time`, beacons also come often enough to serve as a heartbeat.

    If `hears_statuses`, give it each status: it links robots by range, or drops lost vehicles.
    """

    def __init__(self, scenario: Scenario, real_time: bool = True) -> None:
        names, timeout = scenario.names, scenario.document["safety"]["manager_timeout"]
        self.run = secrets.token_hex(6)
        self.phase: Phase = "waiting"
        self._scenario, self._reason, self._real_time = scenario, "", real_time
        self._tick, self._ticks = scenario.tick, scenario.ticks
        self._period = min(0.1, timeout / 3.5) if real_time else math.inf
        # Where nothing can be late, a graph by range is made only at its switch.
        self._horizon = (
            math.ceil((timeout + 0.2) / self._tick) + 1 if real_time else int(not scenario.by_range)
        )
        self._origin: float | None = None
        self._drops = scenario.survives_loss and real_time
        self._patience = max(LOST_AFTER, 2 * timeout)
        self.hears_statuses = scenario.by_range or self._drops
        self._rows = {name: row for row, name in enumerate(names)}
        self._positions, self._sound_at = scenario.starts.copy(), np.zeros(len(names))
        self._lost = np.zeros(len(names), dtype=bool)
        self._offsets = scenario.offsets.copy()
        self._plan_afresh()

        @lru_cache(maxsize=16)
        def named(graph: Graph) -> Arcs:
            return Arcs([(names[a], names[b], weight) for a, b, weight in graph.arcs()])

        self._named = named

    def _plan_afresh(self) -> None:
        scenario, self._spans = self._scenario, deque[Span]()
        longest = max(round(LONGEST_SPAN / self._tick), 1) if self._drops else math.inf
        blind = (self._horizon * self._tick + STATUS_AGE) * self._real_time
        slack = blind * np.array([agent.robot.max_speed or 0.0 for agent in scenario.agents])
        self._switcher = Switcher(
            scenario.schedule, scenario.presence, self._offsets, longest, slack, scenario.room.sight
        )

    def start(self, now: float) -> None:
        self.resume(now, self.run, -LEAD)

    def resume(self, now: float, run: str, time: float) -> None:
        """Take over a run that is under way."""
        if self.phase == "waiting":
            self.run, self.phase, self._origin = run, "running", now - time
            self._sound_at[:] = now
            if self.hears_statuses:  # the graphs that were made while waiting are out of date
                self._plan_afresh()
                self._switcher.skip_to(math.floor(time / self._tick))

    def hear(self, now: float, status: Status) -> None:
        if status.run not in (None, self.run):
            return
        row = self._rows[status.sender]
        if status.position is not None:
            self._positions[row] = status.position
        if status.snapshot and status.snapshot.offset is not None:
            self._offsets[row] = status.snapshot.offset
        # One that is held for others' sake stays in the team, but comes back only once it runs.
        is_blameless = not (status.pose_doubt or status.code == "process_ended" or self._lost[row])
        if status.state in ("running", "finished") or (status.state == "held" and is_blameless):
            self._sound_at[row] = now

    def stop(self, reason: str) -> None:
        if self.phase in ("waiting", "running"):
            self.phase, self._reason = "stopped", reason

    def finish(self) -> None:
        if self.phase != "stopped":
            self.phase = "finished"

    def time(self, now: float) -> float | None:
        """The run's time; None before it starts."""
        return None if self._origin is None else now - self._origin

    def beacon(self, now: float) -> Beacon:
        time = self.time(now)
        tick = min(math.floor(max(time or 0, 0) / self._tick + 1e-6), self._ticks)
        if self._drops and self.phase == "running":
            self._lost = now - self._sound_at > self._patience
        spans, least = self._spans, 1 if self.hears_statuses else 2
        while len(spans) < least or spans[-1].stop <= tick + self._horizon or spans[0].stop <= tick:
            if spans and spans[0].stop <= tick:
                spans.popleft()
            else:
                spans.append(self._next_span())
        return Beacon(self.run, self.phase, self._reason, time, list(spans))

    def _next_span(self) -> Span:
        names, lost = self._scenario.names, self._lost if self._lost.any() else None
        start, stop, graph, present, kept = self._switcher.next(self._positions, lost)
        if not self._scenario.changes:
            return Span(start, stop, self._named(graph))
        return Span(
            start,
            stop,
            self._named(graph),
            absent=frozenset(compress(names, ~present)),
            lost={names[row]: self._positions[row].copy() for row in np.flatnonzero(self._lost)},
            kept=[(names[a], names[b]) for a, b in kept.tolist()],
        )

    def due(self, now: float) -> float:
        """When to send the beacon after one made at `now`: at the next switch, if not before."""
        if self._origin is None:
            return now + min(self._period, 0.1)
        switch = self._origin + self._spans[0].stop * self._tick
        return min(now + self._period, switch if switch > now else math.inf)
