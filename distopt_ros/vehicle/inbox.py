"""Holds neighbours' samples until their tick, and drops those that must not count.

The scenario's network faults are applied here, at the receiver, so that they are the same
over memory, MQTT and DDS.
"""

import heapq
import itertools
import math

from distopt_ros.protocol.messages import MessageCounts, Sample
from distopt_ros.topology.links import Channel
from distopt_ros.vehicle.config import VehicleConfig

SPARE = 64  # how many samples from one neighbour may be queued, besides the delayed ones


class Inbox:
    def __init__(self, config: VehicleConfig, counts: MessageCounts) -> None:
        self._tally, self._period = counts, config.control.tick
        law = config.control.law  # a record is of use in any order, unlike a field
        self._any_order = not (law.to_all or law.to_each)
        self._queue: list[tuple[float, int, Sample]] = []
        self._order = itertools.count()
        self._newest = dict.fromkeys(config.links, -1)
        self._free_slots = dict.fromkeys(config.links, SPARE)
        self._channels = {}
        for name, link in config.links.items():
            if link:
                self._channels[name] = Channel.of(
                    link, config.settings.seed, name, config.agent.name
                )
                self._free_slots[name] += math.ceil((link.delay + link.jitter) / self._period)

    def put(self, sample: Sample, tick: int) -> None:
        """Queue a sample that came in during `tick`."""
        sender, counts = sample.sender, self._tally
        if sender not in self._free_slots or sample.tick > tick + SPARE:
            counts.malformed += 1
        elif sample.tick <= self._newest[sender]:
            counts.old += 1
        elif not self._free_slots[sender]:
            counts.overflow += 1
        else:
            due: float = sample.tick
            if channel := self._channels.get(sender):
                if (arrival := channel.arrival(sample.tick * self._period)) is None:
                    counts.lost += 1
                    return
                due = arrival / self._period - 1e-6
            self._free_slots[sender] -= 1
            heapq.heappush(self._queue, (due, next(self._order), sample))

    def take(self, tick: int) -> list[Sample]:
        """The samples that have arrived by `tick`. Fields are newer than their sender's last."""
        fresh, queue = [], self._queue
        while queue and queue[0][0] <= tick:
            sample = heapq.heappop(queue)[2]
            self._free_slots[sample.sender] += 1
            if self._any_order:
                fresh.append(sample)
            elif sample.tick > self._newest[sample.sender]:
                self._newest[sample.sender] = sample.tick
                fresh.append(sample)
            else:
                self._tally.old += 1
        self._tally.delivered += len(fresh)
        return fresh
