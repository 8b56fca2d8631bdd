"""Passes the whole team's messages along the arcs that are up, with no loss and no delay."""

from functools import lru_cache

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.agents import Agents
from distopt_ros.laws.neighbours import Messages, Neighbours
from distopt_ros.topology.graph import Graph


class TeamExchange(Neighbours):
    """`edges` has an arc from each agent to each of its neighbours, ordered by its keys."""

    graph: Graph  # the graph that is up

    def __init__(self, agents: Agents, edges: Graph) -> None:
        self._agents, self._edge_keys = agents, edges.keys()
        self._routes = lru_cache(maxsize=8)(self._find_routes)
        # Under a law that may be silent: each edge's last fields, and whether it has had any.
        self._last: dict[str, Array] = {}
        self._has_heard = np.zeros(len(self._edge_keys), dtype=bool)

    def set_present(self, present: Array) -> None:
        if self._agents.law.to_team:
            self._agents.records.set_present(present)

    def set_edges(self, edges: Graph) -> None:
        """Give agents new neighbours, or take some away, in the middle of a run."""
        if not np.array_equal(keys := edges.keys(), self._edge_keys):
            self._agents.connect(edges.senders, edges.receivers)
            self._edge_keys = keys
            self._routes.cache_clear()
            carry = self._agents.edges.carry
            self._has_heard = carry(self._has_heard, np.zeros(len(keys), dtype=bool))
            for name, last in self._last.items():
                self._last[name] = carry(last, np.zeros((len(keys), *last.shape[1:])))

    def _find_routes(self, graph: Graph) -> tuple[Array, Array]:
        """For a graph's arcs: the edge on which each is sent, and that on which it arrives."""
        keys = self._edge_keys
        return np.searchsorted(keys, graph.keys()), np.searchsorted(keys, graph.reverse().keys())

    def exchange(self, tick: int, position: Array) -> None:
        """Send and deliver the messages of one tick."""
        agents, graph, self.tick = self._agents, self.graph, tick
        self.sent = agents.message(position, self)
        if agents.law.to_team:
            agents.records.pass_on(graph)
        if not (self.sent and (agents.receives or agents.may_be_silent)):
            return
        arcs = graph.senders, *self._routes(graph), graph.receivers, graph.weights
        if agents.may_be_silent:
            is_used = agents.speaking(position, self)[arcs[1]]
            arcs = tuple(each[is_used] for each in arcs)  # type: ignore[assignment]
        self._senders, self._sent_on, arrive_on, receivers, weights = arcs
        if agents.may_be_silent:
            self._remember(arrive_on)
        if agents.receives and len(receivers):
            agents.law.receive(Messages(arrive_on, receivers, weights, self._field))

    def _field(self, name: str) -> Array:
        to_all = name in self._agents.law.to_all
        return self.sent[name].take(self._senders if to_all else self._sent_on, 0)

    def _remember(self, arrive_on: Array) -> None:
        self._has_heard[arrive_on] = True
        for name in self._agents.law.to_all:
            if name not in self._last:
                self._last[name] = np.zeros((len(self._has_heard), *self.sent[name].shape[1:]))
            self._last[name][arrive_on] = self._field(name)

    @property
    def out_degree(self) -> Array:
        return np.bincount(self.graph.senders, minlength=self.graph.size)

    def pull(self, name: str) -> Array:
        if name not in self._agents.law.to_all:
            raise self.not_sent_to_all(name)
        values = self.sent[name]
        if self._agents.may_be_silent:
            edges, weights = self._agents.edges, np.zeros(len(self._has_heard))
            weights[self._routes(self.graph)[1]] = self.graph.weights
            apart = self._last[name] - values[edges.owner]
            return edges.sum((weights * self._has_heard * apart.T).T)
        if values.ndim <= 2:
            return self.graph.pull(values)
        return self.graph.pull(values.reshape(len(values), -1)).reshape(values.shape)
