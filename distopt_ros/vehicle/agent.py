"""One agent's side of the law: what it tells its neighbours, and what it takes from them."""

import math
from collections.abc import Collection, Iterable

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.agents import Agents
from distopt_ros.control.pilot import Aim
from distopt_ros.laws.neighbours import Messages, Neighbours
from distopt_ros.protocol.messages import Arcs, MessageCounts, Sample, Snapshot, Span
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.inbox import Inbox
from distopt_ros.vehicle.relaying import Relaying

_ROW = np.zeros(1, dtype=int)  # this agent's row, in its batch of one


class LocalAgent(Neighbours):
    """Runs the law for one agent. It starts from wherever the robot is at `begin`."""

    def __init__(self, config: VehicleConfig) -> None:
        self.counts = MessageCounts()
        self.inbox = Inbox(config, self.counts)
        self.batch = Agents(
            [config.agent], config.control, config.settings.index[config.agent.name]
        )
        self.begun = False
        self._name, self._settings = config.agent.name, config.settings
        self._edges = {name: index for index, name in enumerate(config.links)}
        self._links, self._span = list(config.links), Span(0, 0, Arcs([]))
        self._latest: dict[str, tuple[int, Sample]] = {}  # by sender, with the tick of receipt
        self._relaying: Relaying | None = None
        self._weighed = -1  # the last tick whose weights were counted

    def follow(self, span: Span) -> None:
        """Take the neighbours that this agent has during a span."""
        before, self._span = self._span, span
        if span is not before and (self._settings.by_range or span.absent or before.absent):
            linked = (
                span.arcs.senders.get(self._name, {}) if self._settings.by_range else self._links
            )
            names = set(linked) - span.absent if self._name not in span.absent else set()
            if names != set(self._edges):
                self.set_neighbours(names)
            self._follow_team()

    def _follow_team(self) -> None:
        if self._relaying:
            present = [name not in self._span.absent for name in self._settings.names]
            self._relaying.follow(np.array(present), self._edges)

    def begin(self, position: Array, tick: int = 0) -> None:
        batch, self.begun = self.batch, True
        batch.reset(position[None], *self._edge_ends(), tick)
        self._stale_ticks = math.inf if batch.may_be_silent else self._settings.stale_ticks
        if batch.law.to_team:
            self._relaying = Relaying(batch.records, self._settings, self.counts, tick)
            self._follow_team()

    def set_neighbours(self, names: Iterable[str]) -> None:
        """Give the agent new neighbours, or take some away, in the middle of a run."""
        in_order = sorted(names, key=self._settings.index.__getitem__)
        self._edges = {name: index for index, name in enumerate(in_order)}
        self._latest = {name: kept for name, kept in self._latest.items() if name in self._edges}
        if self.begun:
            self.batch.connect(*self._edge_ends())

    def _edge_ends(self) -> tuple[Array, Array]:
        others = np.array([self._settings.index[name] for name in self._edges], dtype=int)
        return np.zeros_like(others), others

    def estimate(self, position: Array) -> Array:
        return self.batch.estimate(position[None])[0].copy()

    @property
    def has_agreed(self) -> bool | None:
        """None under a law that cannot tell, and before the law has begun."""
        flags = self.batch.law.has_agreed if self.begun else None
        return None if flags is None else bool(flags[0])

    def snapshot(
        self, tick: int, position: Array, true_pose: tuple[Array, float], targets: dict[str, Array]
    ) -> Snapshot:
        q = self.batch.law.recorded_q()
        clock = None if q is None else q.item()
        offset = None if self.batch.held is None else self.batch.held[0]
        estimate = self.estimate(position)
        return Snapshot(tick, *true_pose, estimate, clock, targets, offset, self.has_agreed)

    def hear(self, sample: Sample, run: str | None, tick: int) -> None:
        """Take a sample that came in during `tick` of this run."""
        if sample.run == run:
            self.inbox.put(sample, tick)
        else:
            self.counts.old += 1

    def note_malformed(self) -> None:
        self.counts.malformed += 1

    def samples(
        self, run: str, tick: int, arcs: Arcs, position: Array, but: Collection[str] = ()
    ) -> list[Sample]:
        """The messages for `tick`, along the arcs that are up then, to all `but` those."""
        self.tick, self._arcs = tick, arcs
        up = arcs.receivers.get(self._name, ())
        if not (receivers := [name for name in up if name in self._edges and name not in but]):
            return []
        batch, samples = self.batch, []
        sent = batch.message(position[None], self)
        speaking = batch.speaking(position[None], self) if batch.may_be_silent else None
        for receiver in receivers:
            edge, sample = self._edges[receiver], Sample(run, self._name, receiver, tick, {})
            if speaking is None or speaking[edge]:
                for name in batch.law.to_all:
                    sample.fields[name] = sent[name][0].copy()
                for name in batch.law.to_each:
                    sample.fields[name] = sent[name][edge].copy()
            if self._relaying and (records := self._relaying.due(receiver)):
                sample.records, sample.serial = records, self._relaying.next_serial(receiver)
            if numbers := sample.numbers:
                samples.append(sample)
                self.counts.numbers += numbers
        self.counts.sent += len(samples)
        return samples

    def skip(self, tick: int) -> None:
        """Let a tick pass without a step. Fields go stale, but records are kept."""
        for sample in self.inbox.take(tick):
            if self._relaying and sample.records:
                self._relaying.hear(sample)

    def step(self, tick: int, position: Array, arcs: Arcs, targets: dict[str, Array]) -> Aim:
        """Take in what has arrived, and advance the law one tick. `position` is a batch of one."""
        self.tick, self._arcs, batch = tick, arcs, self.batch
        self._weights = arcs.senders.get(self._name, {})
        if batch.law.to_all:
            self.sent = batch.message(position, self)
        for sample in self.inbox.take(tick):
            if self._relaying and sample.records:
                self._relaying.hear(sample)
            if sample.fields and sample.sender in self._edges:  # the edge may since have gone
                self._latest[sample.sender] = tick, sample
                if batch.receives:
                    batch.law.receive(self._as_messages(sample))
        if targets:
            batch.move_targets(targets)
        return batch.step(position, self)

    def _as_messages(self, sample: Sample) -> Messages:
        edges = np.array([self._edges[sample.sender]])
        weights = np.array([self._weights.get(sample.sender, 0.0)])
        return Messages(edges, _ROW, weights, lambda name: np.array([sample.fields[name]]))

    @property
    def out_degree(self) -> Array:
        return np.array([sum(n in self._edges for n in self._arcs.receivers.get(self._name, ()))])

    def pull(self, name: str) -> Array:
        if name not in self.batch.law.to_all:
            raise self.not_sent_to_all(name)
        own, total, heard = self.sent[name][0], None, self.counts.heard
        for sender, weight in self._weights.items():
            latest = self._latest.get(sender)
            if latest and self.tick - latest[0] <= self._stale_ticks:
                part = weight * (latest[1].fields[name] - own)
                total = part if total is None else total + part
                if self._weighed != self.tick:
                    heard[sender] = heard.get(sender, 0.0) + weight
        self._weighed = self.tick
        return np.zeros((1, *np.shape(own))) if total is None else np.asarray(total)[None]
