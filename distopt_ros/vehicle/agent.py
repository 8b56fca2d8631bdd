"""One agent's side of the law: what it takes from its neighbours, and what it tells them."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control import Controller
from distopt_ros.laws.base import EdgeLaw
from distopt_ros.motion.sensing import Nearby
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.inbox import Inbox
from distopt_ros.vehicle.messages import Arcs, MessageCounts, Sample, Snapshot


class LocalAgent:
    """A batch of one. The law starts from wherever the robot is when `begin` is called."""

    def __init__(self, config: VehicleConfig, has_latency: bool) -> None:
        self.counts = MessageCounts()
        self.inbox = Inbox(config, self.counts)
        self.controller = Controller([config.agent], config.rules, has_latency)
        self.begun = False
        self._name, self._stale = config.agent.name, config.settings.stale_ticks
        self._edges = {name: index for index, name in enumerate(config.links)}
        self._latest: dict[str, tuple[int, Array]] = {}
        self._no_pull = np.zeros((1, len(config.agent.start)))

    def begin(self, position: Array) -> None:
        self.controller.reset(position[None], np.array([len(self._edges)]))
        law = self.controller.law
        self._edge_law = law if isinstance(law, EdgeLaw) else None
        self.begun = True

    def snapshot(self, tick: int, position: Array, heading: float) -> Snapshot:
        state, q = self.controller.state(position[None])[0].copy(), self.controller.law.q
        return Snapshot(tick, position, heading, state, None if q is None else float(q[0]))

    def samples(self, run: str, tick: int, arcs: Arcs, position: Array) -> list[Sample]:
        """The messages for `tick`, along the arcs that are up then."""
        receivers = [name for name in arcs.receivers.get(self._name, ()) if name in self._edges]
        if not receivers:
            return []
        self.counts.sent += len(receivers)
        if self._edge_law:
            values = self._edge_law.messages()
            return [Sample(run, self._name, to, tick, values[self._edges[to]]) for to in receivers]
        state = self.controller.state(position[None])[0].copy()
        return [Sample(run, self._name, to, tick, state) for to in receivers]

    def step(self, own: Snapshot, arcs: Arcs, nearby: Nearby | None) -> Array:
        """Take in what has arrived, advance the law one tick, and give the command."""
        tick, pull, heard = own.tick, self._no_pull, self.counts.heard
        for sample in self.inbox.take(tick):
            if self._edge_law:
                self._edge_law.receive(self._edges[sample.sender], sample.value)
            else:
                self._latest[sample.sender] = tick, sample.value
        if self._latest:
            # A neighbour that is silent adds nothing, which leaves its weight with this agent.
            for sender, weight in arcs.senders.get(self._name, {}).items():
                latest = self._latest.get(sender)
                if latest and tick - latest[0] <= self._stale:
                    pull = pull + weight * (latest[1] - own.estimate)
                    heard[sender] = heard.get(sender, 0.0) + weight
        return self.controller.step(own.position[None], np.array([own.heading]), pull, nearby)[0]
