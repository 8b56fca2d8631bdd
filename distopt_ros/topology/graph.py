"""A weighted directed graph, stored as its arcs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distopt_ros.arrays import Array


@dataclass(eq=False)
class Graph:
    """Agent `receivers[e]` hears agent `senders[e]` with weight `weights[e]`."""

    size: int
    senders: Array
    receivers: Array
    weights: Array

    @classmethod
    def weighted(cls, size: int, senders: Array, receivers: Array, weights: Array) -> Graph:
        """A graph in which each NaN weight becomes 1 / (1 + the busier end's degree)."""
        degree = degrees(size, senders, receivers)
        metropolis = 1 / (1 + np.maximum(degree[senders], degree[receivers]))
        return cls(size, senders, receivers, np.where(np.isnan(weights), metropolis, weights))

    @classmethod
    def union(cls, graphs: Sequence[Graph]) -> Graph:
        """Each arc of any of the graphs once, with weight 1, ordered by `keys`."""
        size = graphs[0].size
        keys = np.unique(np.concatenate([graph.keys() for graph in graphs]))
        return cls(size, keys // size, keys % size, np.ones(len(keys)))

    def keys(self) -> Array:
        """One integer for each arc."""
        return self.senders.astype(np.int64) * self.size + self.receivers

    def reverse(self) -> Graph:
        return Graph(self.size, self.receivers, self.senders, self.weights)

    def among(self, present: Array) -> Graph:
        """The arcs between the marked agents."""
        kept = present[self.senders] & present[self.receivers]
        if kept.all():
            return self
        return Graph(self.size, self.senders[kept], self.receivers[kept], self.weights[kept])

    def groups(self, present: Array) -> list[Array]:
        """The marked agents, in groups whose members all hear each other."""
        labels, rows = self.among(present).components()[1][present], np.flatnonzero(present)
        order = np.argsort(labels, kind="stable")
        groups = np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1)
        return sorted((group for group in groups if len(group)), key=lambda group: group[0])

    def in_weights(self) -> Array:
        return np.bincount(self.receivers, self.weights, self.size).astype(float)

    def out_weights(self) -> Array:
        return self.reverse().in_weights()

    def matrix(self) -> Any:
        """The sparse matrix a_ij."""
        from scipy.sparse import csr_matrix

        return csr_matrix((self.weights, (self.receivers, self.senders)), (self.size, self.size))

    def components(self) -> tuple[int, Array]:
        """The number of strongly connected groups, and each agent's group."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.matrix(), connection="strong")

    @cached_property
    def pull(self) -> Callable[[Array], Array]:
        """The map from x to the rows sum_j a_ij (x_j - x_i)."""
        if self.size <= 128:  # for a small team, a dense product is quicker than a sparse one
            dense = np.diag(-self.in_weights())
            np.add.at(dense, (self.receivers, self.senders), self.weights)
            return dense.dot
        from scipy.sparse import diags

        return (self.matrix() - diags(self.in_weights())).tocsr().__matmul__

    @cached_property
    def layers(self) -> list[tuple[Array, Array]]:
        """The arcs' senders and receivers, in groups within which no agent receives twice."""
        order = np.argsort(self.receivers, kind="stable")
        senders, receivers = self.senders[order], self.receivers[order]
        layer = np.arange(len(order)) - np.searchsorted(receivers, receivers)
        groups = np.split(np.argsort(layer, kind="stable"), np.cumsum(np.bincount(layer))[:-1])
        return [(senders[group], receivers[group]) for group in groups]

    def arcs(self) -> list[tuple[int, int, float]]:
        return list(zip(self.senders.tolist(), self.receivers.tolist(), self.weights.tolist()))


def degrees(size: int, senders: Array, receivers: Array) -> Array:
    """For each agent, the larger of its in-degree and its out-degree."""
    return np.maximum(np.bincount(senders, minlength=size), np.bincount(receivers, minlength=size))
