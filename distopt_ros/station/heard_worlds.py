"""What the monitor learns of a changing world, from beacons and statuses."""

from collections.abc import Collection

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.judge.frames import World
from distopt_ros.protocol.messages import Snapshot, Span, TargetMove
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph


class HeardWorlds:
    """Keeps each tick's span until its frame is recorded. `live` has the live targets' places."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._rows = scenario, {n: row for row, n in enumerate(scenario.names)}
        self._changes = scenario.changes
        self.live: dict[str, Array] = {}
        self.dropped: Collection[str] = ()
        self._spans: dict[int, Span] = {}
        self._start, self._present = -1, np.ones(len(scenario.names), dtype=bool)
        self._graph = scenario.schedule.sample_graphs()[0] if scenario.by_range else None
        self._unknown_to_a_follower: set[str] = set()

    def note_targets(self, agent: str, seen: Snapshot) -> None:
        if self.live:
            followed = self._scenario.agents[self._rows[agent]].targets.keys()
            self._unknown_to_a_follower |= (followed & self.live.keys()) - seen.targets.keys()

    def reminders(self) -> list[TargetMove]:
        """Moves to send again, as for a vehicle that was restarted after them."""
        names, self._unknown_to_a_follower = sorted(self._unknown_to_a_follower), set()
        return [TargetMove(n, self.live[n], is_stream=False, is_reminder=True) for n in names]

    def note(self, tick: int, span: Span | None) -> None:
        if span:
            self._spans[tick], self.dropped = span, span.lost.keys()

    def at(self, tick: int) -> World | None:
        """Ticks must come in order. One whose span was missed has that of the tick before."""
        scenario = self._scenario
        if not self._changes:
            return None
        if (span := self._spans.pop(tick, None)) and span.start != self._start:
            self._start, self._present = span.start, ~np.isin(scenario.names, list(span.absent))
            if self._graph:
                arcs = [(self._rows[a], self._rows[b], w) for a, b, w in span.arcs.each]
                senders, receivers, weights = np.array(arcs).reshape(-1, 3).T
                self._graph = Graph(
                    len(self._rows), senders.astype(int), receivers.astype(int), weights
                )
        self.live = {name: place for name, place in self.live.items() if name in scenario.targets}
        places = scenario.target_places(tick * scenario.tick, self.live)
        return World(places, self._present, self._graph)
