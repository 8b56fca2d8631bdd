"""What a law is told of its neighbours. Each runtime fills these in for its own agents."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError


class Edges:
    """Each agent's neighbours: those that it ever hears or is heard by.

    There is an edge for each agent and neighbour, agent by agent. `owner` has each edge's
    agent, as a row, and `degree` each agent's number of edges.
    """

    def __init__(self, agents: int, owner: Array, other: Array, before: Edges | None) -> None:
        """`other` numbers the neighbours, and rises within each owner."""
        self.owner, self.degree = owner, np.bincount(owner, minlength=agents)
        self._keys = (owner.astype(np.int64) << 32) + other
        self._linked = np.flatnonzero(self.degree)
        self._firsts = (np.cumsum(self.degree) - self.degree)[self._linked]
        old_keys = self._keys[:0] if before is None else before._keys
        _, self._kept, self._old_rows = np.intersect1d(self._keys, old_keys, True, True)

    def __len__(self) -> int:
        return len(self.owner)

    def sum(self, values: Array) -> Array:
        """From a row for each edge, each agent's sum over its own edges."""
        if len(self._linked) == len(self.degree):
            return np.add.reduceat(values, self._firsts)
        sums = np.zeros((len(self.degree), *values.shape[1:]))
        if len(self._linked):
            sums[self._linked] = np.add.reduceat(values, self._firsts)
        return sums

    def carry(self, old: Array | None, new: Array) -> Array:
        """A row for each edge: its row of `old` if the edge was there before, else of `new`."""
        rows = np.array(new)
        if old is not None and len(self._kept):
            rows[self._kept] = old[self._old_rows]
        return rows


@dataclass(slots=True)
class Messages:
    """Some messages, a row each. `messages["x"]` is their field x."""

    edges: Array  # the edge on which each arrived
    agents: Array  # the agent that received it, as a row
    weights: Array  # a_ij in this tick; zero if a late message finds its arc down
    _field: Callable[[str], Array]

    def __getitem__(self, name: str) -> Array:
        return self._field(name)


class LocalGraph(ABC):
    """An agent's view of the graph that is up in tick number `tick`."""

    tick: int

    @property
    @abstractmethod
    def out_degree(self) -> Array:
        """How many neighbours hear each agent."""


class Neighbours(LocalGraph):
    """Weighted sums of a field that is sent to all, over the arcs that are up.

    They use each neighbour's newest message, until it is older than `network.stale_after`;
    under a law that may be `silent`, however old. The weight of a neighbour that is not heard
    stays with the agent itself.
    """

    sent: Mapping[str, Array]  # the agents' own messages of this tick

    @abstractmethod
    def pull(self, name: str) -> Array:
        """sum_j a_ij (s_j - s_i), for the field s of this name."""

    def mix(self, name: str) -> Array:
        """a_ii s_i + sum_j a_ij s_j, with a_ii = 1 - sum_j a_ij. Papers write it W s."""
        return self.pull(name) + self.sent[name]

    @staticmethod
    def not_sent_to_all(name: str) -> RunError:
        return RunError(f"`pull` and `mix` need a field of the law's `to_all`, not {name!r}")
