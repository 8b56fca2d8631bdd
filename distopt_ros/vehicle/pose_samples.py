"""Neighbours' poses as the messages of a law that sends only its position, as on ROS 2.

A robot publishes poses all the time, whoever listens. So the receiver does the counting: one
message is sent on each arc in each tick that it is up, and is delivered if a pose came in time.
"""

import math
from collections.abc import Collection

from distopt_ros.arrays import Array
from distopt_ros.laws.records import LARGEST
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Sample
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.inbox import SPARE


class PoseSamples:
    """`senders` are the neighbours that are heard in this way."""

    def __init__(
        self,
        config: VehicleConfig,
        senders: Collection[str],
        agent: LocalAgent,
        beacons: BeaconListener,
    ) -> None:
        self.senders, self._config, self._agent, self._beacons = senders, config, agent, beacons
        self._newest: dict[str, Array] = {}

    def hear(self, now: float, sender: str, position: Array) -> None:
        """Keep a pose, unless it comes while the arc from its sender is down."""
        time = self._beacons.time(now)
        if time is not None and sender in self._up(math.floor(time / self._config.control.tick)):
            if abs(sum(position.tolist())) < LARGEST:
                self._newest[sender] = position - self._config.offsets[sender]
            else:
                self._agent.note_malformed()

    def deliver(self, last_tick: int, tick: int) -> None:
        """Put the poses kept since `last_tick` into the inbox, as the samples of `tick`."""
        counts = self._agent.counts
        for passed in range(max(last_tick + 1, tick - SPARE), tick + 1):
            counts.sent += (poses := len(self._up(passed)))
            counts.numbers += poses * len(self._config.agent.start)
        config, run = self._config, self._beacons.run or ""
        for sender in self._up(tick):
            if sender in self._newest:
                fields = dict.fromkeys(config.control.law.to_all, self._newest[sender])
                self._agent.inbox.put(Sample(run, sender, config.agent.name, tick, fields), tick)
        self._newest.clear()

    def _up(self, tick: int) -> list[str]:
        arcs = self._beacons.graph(tick) if tick < self._config.settings.ticks else None
        heard = arcs.senders.get(self._config.agent.name, ()) if arcs else ()
        return [name for name in heard if name in self.senders]
