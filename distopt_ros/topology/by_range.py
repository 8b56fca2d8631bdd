"""Graphs that link the robots which are within radio range of each other."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.schedule import Cycle, from_links

KEPT_WITHIN = 0.98  # the share of the range within which two robots keep a link
Sight = Callable[[Array, Array], Array]  # whether each line from a start to an end is free


class ByRange(Cycle):
    """As a schedule it is the graph of the starts, which is all that is known before a run."""

    def __init__(
        self,
        radius: float,
        dwell: int,
        weight: float,
        keep_connected: bool,
        starts: Array,
        present: Array,
    ) -> None:
        self.radius, self._weight, self.keep_connected = radius, weight, keep_connected
        super().__init__([self.graph_at(starts, present)], dwell)

    def graph_at(self, positions: Array, present: Array) -> Graph:
        from scipy.spatial import cKDTree

        rows = np.flatnonzero(present & (np.abs(positions) < 1e100).all(axis=1))
        links = rows[cKDTree(positions[rows]).query_pairs(self.radius, output_type="ndarray")]
        return from_links(len(positions), links[np.lexsort(links.T[::-1])], self._weight)

    def max_in_weights(self) -> Array:
        others = self.graphs[0].size - 1
        most = others / (1 + others) if math.isnan(self._weight) else others * self._weight
        return np.full(others + 1, most)

    @cached_property
    def edges(self) -> Graph:
        """Any two may become neighbours."""
        size = self.graphs[0].size
        senders, receivers = np.nonzero(~np.eye(size, dtype=bool))
        return Graph(size, senders, receivers, np.ones(len(senders)))

    def links_to_keep(
        self,
        graph: Graph,
        positions: Array,
        offsets: Array,
        before: Array,
        slack: Array,
        sight: Sight | None = None,
    ) -> Array:
        """A spanning tree of the graph, as pairs. While its links hold, the team is connected.

        It prefers links that will hold in the formation; then those with no obstacle between, along
        which a robot can follow; then short ones. A robot may be up to its `slack` from its known
        position, so a new link needs that much to spare.
        """
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import minimum_spanning_tree

        a, b = (ends[graph.senders < graph.receivers] for ends in (graph.senders, graph.receivers))
        now = norm(positions[a] - positions[b]) / self.radius
        later = norm(offsets[a] - offsets[b]) / self.radius
        is_new = ~np.isin(a * graph.size + b, before @ [graph.size, 1])
        is_unsure = is_new & (now + (slack[a] + slack[b]) / self.radius > 1)
        cost = 1 + np.round(now, 6) + np.where(later > KEPT_WITHIN, 10 * later, 0) + 1e6 * is_unsure
        if sight and len(a):
            cost += 2 * ~sight(positions[a], positions[b])
        tree = minimum_spanning_tree(csr_matrix((cost, (a, b)), (graph.size,) * 2))
        return np.sort(np.transpose(tree.nonzero()), axis=1).astype(int)
