"""Decides, switch by switch, who is in the team and which graph is up."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.topology.by_range import ByRange, Sight
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.schedule import Schedule, Segment


@dataclass(frozen=True, eq=False)
class Presence:
    """Each agent's ticks. One that `leaves` before it `joins` is away between the two."""

    joins: Array
    leaves: Array

    def at(self, tick: float) -> Array:
        joined, left = tick >= self.joins, tick >= self.leaves
        return np.where(self.joins <= self.leaves, joined & ~left, joined | ~left)

    def events(self) -> list[int]:
        """The ticks after the first at which the team changes."""
        return [int(t) for t in np.unique(np.r_[self.joins, self.leaves]) if 0 < t < math.inf]


class Switch(NamedTuple):
    """What holds from tick `start` until just before tick `stop`."""

    start: int
    stop: int
    graph: Graph
    present: Array
    kept: Array  # pairs of robots that must stay within range of each other


class Switcher:
    """`longest` caps a switch's ticks, so that news of a lost vehicle takes effect soon.

    `slack` is how far each robot may have driven from its known position by then. Keep `offsets`
    up to date as robots swap slots.
    """

    def __init__(
        self,
        schedule: Schedule,
        presence: Presence | None,
        offsets: Array,
        longest: float = math.inf,
        slack: Array | None = None,
        sight: Sight | None = None,
    ) -> None:
        self._sight = sight
        self._schedule, self._presence, self.offsets = schedule, presence, offsets
        self._longest, self._slack = longest, np.zeros(len(offsets)) if slack is None else slack
        self._events = presence.events()[::-1] if presence else []
        self._segments, self._tick = schedule.segments(), 0
        self._segment = Segment(0, 0, schedule.union)
        self._everyone, self._kept = np.ones(len(offsets), dtype=bool), np.empty((0, 2), dtype=int)
        self._present = self._everyone

    def skip_to(self, tick: int) -> None:
        """Pass over the ticks before this one."""
        self._tick = max(self._tick, tick)

    def next(self, positions: Array, lost: Array | None = None) -> Switch:
        """The coming switch, for robots at these positions. `lost` marks dropped vehicles."""
        start, schedule = self._tick, self._schedule
        present = self._presence.at(start) if self._presence else self._everyone
        present = present if lost is None else present & ~lost
        if is_new := self._segment.stop <= start:
            while self._segment.stop <= start:
                self._segment = next(self._segments)
        has_joined = present is not self._present and (present & ~self._present).any()
        self._present = present
        if (is_new or has_joined) and isinstance(schedule, ByRange):
            self._segment = self._segment._replace(graph=schedule.graph_at(positions, present))
        graph = self._segment.graph
        graph = graph if present is self._everyone else graph.among(present)
        if isinstance(schedule, ByRange) and schedule.keep_connected:
            given = positions, self.offsets, self._kept, self._slack, self._sight
            self._kept = schedule.links_to_keep(graph, *given)
        while self._events and self._events[-1] <= start:
            self._events.pop()
        self._tick = int(min(self._segment.stop, start + self._longest, *self._events[-1:]))
        return Switch(start, self._tick, graph, present, self._kept)

    def edges(self, switch: Switch) -> Graph:
        """Each agent's neighbours during a switch, ordered by their keys."""
        if isinstance(self._schedule, ByRange):
            return Graph.union([switch.graph])
        return self._schedule.edges.among(switch.present)
