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

    def set_edges(self, edges: Graph) -> None:
        """Give agents new neighbours, or take some away, in the middle of a run."""
        if not np.array_equal(keys := edges.keys(), self._edge_keys):
            self._agents.connect(edges.senders, edges.receivers)
            self._edge_keys = keys
            self._routes.cache_clear()

    def _find_routes(self, graph: Graph) -> tuple[Array, Array]:
        """For a graph's arcs: the edge on which each is sent, and that on which it arrives."""
        keys = self._edge_keys
        return np.searchsorted(keys, graph.keys()), np.searchsorted(keys, graph.reverse().keys())

    def exchange(self, tick: int, position: Array) -> None:
        """Send and deliver the messages of one tick."""
        agents, self.tick = self._agents, tick
        self.sent = agents.message(position, self)
        if agents.receives and len((graph := self.graph).senders):
            self._sent_on, arrive_on = self._routes(graph)
            agents.law.receive(Messages(arrive_on, graph.receivers, graph.weights, self._field))

    def _field(self, name: str) -> Array:
        to_all = name in self._agents.law.to_all
        return self.sent[name].take(self.graph.senders if to_all else self._sent_on, 0)

    @property
    def out_degree(self) -> Array:
        return np.bincount(self.graph.senders, minlength=self.graph.size)

    def pull(self, name: str) -> Array:
        if name not in self._agents.law.to_all:
            raise self.not_sent_to_all(name)
        values = self.sent[name]
        if values.ndim <= 2:
            return self.graph.pull(values)
        return self.graph.pull(values.reshape(len(values), -1)).reshape(values.shape)
