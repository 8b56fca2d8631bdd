"""Passes a law's records on: what is new to a neighbour at once, and again if it may be lost.

An arc may go one way, so nothing is acknowledged. An agent measures the share p of the messages
to it that are lost, and supposes the same of those that it sends. After m sendings a neighbour
still lacks a record with the chance p^m. It is repeated at a rate in proportion to the square root
of that, which for a given total rate makes the expected wait least.
"""

from collections.abc import Collection

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.records import Records
from distopt_ros.protocol.messages import MessageCounts, Record, Sample
from distopt_ros.vehicle.config import TeamSettings

PATIENCE = 0.5  # ticks between repeats of a record that is sure to be missing
AT_REST = 100  # an arc repeats one record in this many ticks, however sure it is to have arrived
MEMORY = 100  # messages over which loss is measured


class LossMeter:
    """Finds the gaps in the serial numbers of each sender's samples."""

    def __init__(self) -> None:
        self._highest: dict[str, int] = {}
        self._sent = self._heard = 0.0

    def hear(self, sender: str, serial: int) -> None:
        if (ahead := serial - self._highest.get(sender, 0)) > 0:
            self._highest[sender], ahead = serial, min(ahead, MEMORY)
            kept = (1 - 1 / MEMORY) ** ahead
            self._sent, self._heard = kept * self._sent + ahead, kept * self._heard
        self._heard += 1

    @property
    def loss(self) -> float:
        """A half, before anything is heard."""
        return (max(self._sent - self._heard, 0) + 0.5) / (self._sent + 1)


class Told:
    """What one neighbour has been sent of each agent. Its clock counts the ticks of the arc."""

    def __init__(self, team_size: int) -> None:
        self.clock = 0
        self.tick = np.full(team_size, -1)  # of the newest record
        self.times = np.zeros(team_size)  # how often that was sent
        self.last = np.zeros(team_size)  # and when

    def note(self, agents: Array | list[int], ticks: Array, times: Array | float) -> None:
        self.tick[agents], self.times[agents], self.last[agents] = ticks, times, self.clock

    def due(self, ticks: Array, loss: float) -> Array:
        """The agents whose records to send in this tick, given the ticks of those held."""
        self.clock += 1
        is_new, waited = ticks > self.tick, self.clock - self.last
        rates = np.maximum(loss ** (self.times / 2) / PATIENCE, 1 / (AT_REST * len(ticks)))
        agents = np.flatnonzero((is_new | (waited * rates >= 1)) & (ticks >= 0))
        self.note(agents, ticks[agents], np.where(is_new, 1, self.times + 1)[agents])
        return agents


class Relaying:
    """One vehicle's records, between the law's table and the samples. `since` is its first tick."""

    def __init__(
        self, records: Records, settings: TeamSettings, counts: MessageCounts, since: int
    ) -> None:
        self._records, self._counts, self._since = records, counts, since
        self._names, self._index, self._own = settings.names, settings.index, records.agents[0]
        self._newest: dict[int, Record] = {}
        self._ticks = np.full(len(self._names), -1)  # of those
        self._present = np.ones(len(self._names), dtype=bool)
        self._told: dict[str, Told] = {}
        self._serials: dict[str, int] = {}
        self._meter = LossMeter()

    def follow(self, present: Array, neighbours: Collection[str]) -> None:
        """Take the team and this agent's neighbours, which may both have changed."""
        self._records.set_present(present)
        self._present = present & present[self._own]
        self._ticks[~self._present] = -1
        self._told = {name: told for name, told in self._told.items() if name in neighbours}
        for told in self._told.values():
            told.tick[~self._present] = -1

    def hear(self, sample: Sample) -> None:
        self._meter.hear(sample.sender, sample.serial)
        heard: dict[int, Record] = {}
        for record in sample.records:
            agent = self._index.get(record.agent)
            if agent is None or not record.since <= record.tick <= sample.tick:
                self._counts.malformed += 1
            elif agent != self._own and self._present[agent]:
                heard[agent] = record
        self._take({a: record for a, record in heard.items() if record.tick > self._ticks[a]})
        shared = [agent for agent, record in heard.items() if record.tick == self._ticks[agent]]
        self._told_to(sample.sender).note(shared, self._ticks[shared], np.inf)  # it has those

    def _take(self, news: dict[int, Record]) -> None:
        """Put the records that are sound into the table, and count the rest."""
        layout = self._records.layout
        rows = {a: row for a in news if (row := layout.unpack(news[a].fields)) is not None}
        if rows and layout.defect(np.array([*rows.values()])):
            rows = {agent: row for agent, row in rows.items() if not layout.defect(row[None])}
        self._counts.malformed += len(news) - len(rows)
        for agent in rows:
            record, before = news[agent], self._newest.get(agent)
            if record.since != (before.since if before else 0):
                self._told.pop(record.agent, None)  # it began late or afresh, and holds nothing
            self._newest[agent], self._ticks[agent] = record, record.tick
        if rows:
            self._records.take([*rows], [news[a].tick for a in rows], np.array([*rows.values()]))

    def _told_to(self, name: str) -> Told:
        if name not in self._told:
            self._told[name] = Told(len(self._names))
        return self._told[name]

    def due(self, receiver: str) -> list[Record]:
        """The records to send along an arc. Call it once in each tick that the arc is up."""
        self._note_own()
        ticks = self._ticks.copy()
        ticks[self._index[receiver]] = -1
        return [self._newest[a] for a in self._told_to(receiver).due(ticks, self._meter.loss)]

    def next_serial(self, receiver: str) -> int:
        """It starts from `since`, so that it still rises after a restart."""
        serial = self._serials[receiver] = self._serials.get(receiver, self._since) + 1
        return serial

    def _note_own(self) -> None:
        records, own = self._records, self._own
        row = records.rows[0, own]
        if row and (tick := int(records.tick - records.age_of(row))) > self._ticks[own]:
            fields = records.layout.pack(records.pool[row])
            self._newest[own] = Record(self._names[own], tick, self._since, fields)
            self._ticks[own] = tick
