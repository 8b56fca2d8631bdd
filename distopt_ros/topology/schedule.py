"""Which graph is up at each tick."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, random_stream
from distopt_ros.topology.bases import directed_cycles
from distopt_ros.topology.graph import Graph, degrees


def whole_ticks(seconds: float, tick: float) -> Fraction:
    """seconds / tick as the decimals were written, so that 0.35 / 0.05 is exactly 7."""
    ratio = Fraction(repr(float(seconds))) / Fraction(repr(float(tick)))
    return Fraction(round(ratio)) if math.isclose(ratio, round(ratio), rel_tol=1e-13) else ratio


class Segment(NamedTuple):
    """`graph` is up from tick `start` until just before tick `stop`."""

    start: int
    stop: int
    graph: Graph


class Schedule(ABC):
    """An endless run of graphs, each up for at least `dwell` ticks."""

    dwell: int

    @abstractmethod
    def segments(self) -> Iterator[Segment]: ...

    @abstractmethod
    def sample_graphs(self) -> Sequence[Graph]:
        """Every graph if they repeat; otherwise the first few."""

    @abstractmethod
    def max_in_weights(self) -> Array:
        """For each agent, a bound on its in-weight that no graph exceeds."""

    @abstractmethod
    def window(self) -> int:
        """M in ticks: every stretch this long is jointly connected, if `union` is connected."""

    @property
    @abstractmethod
    def union(self) -> Graph:
        """Every arc that is ever up."""

    @cached_property
    def switches(self) -> bool:
        """Whether some arc is ever down."""
        return any(len(graph.senders) < len(self.union.senders) for graph in self.sample_graphs())

    @cached_property
    def edges(self) -> Graph:
        """The union with every arc in both directions: each agent's neighbours."""
        return Graph.union([self.union, self.union.reverse()])


class Cycle(Schedule):
    """The same graphs, in turn."""

    def __init__(self, graphs: Sequence[Graph], dwell: int) -> None:
        self.graphs, self.dwell = graphs, dwell

    def segments(self) -> Iterator[Segment]:
        for start, graph in zip(itertools.count(0, self.dwell), itertools.cycle(self.graphs)):
            yield Segment(start, start + self.dwell, graph)

    def sample_graphs(self) -> Sequence[Graph]:
        return self.graphs

    def max_in_weights(self) -> Array:
        result = np.zeros(self.graphs[0].size)
        for graph in self.graphs:
            result = np.maximum(result, graph.in_weights())
        return result

    def window(self) -> int:
        twice, count, span = [*self.graphs, *self.graphs], len(self.graphs), 1
        for first in range(count):
            while span < count and Graph.union(twice[first : first + span]).components()[0] > 1:
                span += 1
        return span * self.dwell

    @cached_property
    def union(self) -> Graph:
        return Graph.union(self.graphs)


def from_links(size: int, links: Array, weight: float) -> Graph:
    """Both directions of each link. A NaN weight means Metropolis weights."""
    senders, receivers = np.r_[links, links[:, ::-1]].T
    return Graph.weighted(size, senders, receivers, np.full(len(senders), weight))


def split_links(size: int, links: Array, parts: int, weight: float) -> list[Graph]:
    """Split the links among `parts` graphs, giving one to each in turn."""
    return [from_links(size, links[part::parts], weight) for part in range(parts)]


class RandomSplits(Schedule):
    """Splits the base's links, or directed cycles over them, at random, again and again."""

    def __init__(
        self,
        size: int,
        links: Array,
        parts: int,
        weight: float,
        dwells: tuple[int, int],
        directed: bool,
        seed: int,
    ) -> None:
        self._size, self._links, self._parts, self._weight = size, links, parts, weight
        self.dwell, self._longest = dwells
        self._directed, self._seed = directed, seed

    def segments(self) -> Iterator[Segment]:
        stream, start = random_stream(self._seed, 2), 0
        while True:
            if self._directed:
                graphs = self._split_cycles(stream)
            else:
                shuffled = self._links[stream.permutation(len(self._links))]
                graphs = split_links(self._size, shuffled, self._parts, self._weight)
            for graph in graphs:
                stop = start + int(stream.randint(self.dwell, self._longest + 1))
                yield Segment(start, stop, graph)
                start = stop

    def _split_cycles(self, stream: np.random.RandomState) -> list[Graph]:
        cycles = directed_cycles(self._links, self._size, stream)
        cycles = [cycles[i] for i in stream.permutation(len(cycles))]
        graphs = []
        for part in range(self._parts):
            chosen = cycles[part :: self._parts]
            senders = np.array([a for cycle in chosen for a in cycle], dtype=int)
            receivers = np.array([a for cycle in chosen for a in cycle[1:] + cycle[:1]], dtype=int)
            weights = np.full(len(senders), self._weight)
            if math.isnan(self._weight):  # one weight all round a cycle keeps it balanced
                degree = degrees(self._size, senders, receivers).tolist()
                busiest = [max(degree[a] for a in cycle) for cycle in chosen]
                weights = np.array([1 / (1 + d) for d, c in zip(busiest, chosen) for _ in c])
            graphs.append(Graph(self._size, senders, receivers, weights))
        return graphs

    def sample_graphs(self) -> Sequence[Graph]:
        return [s.graph for s in itertools.islice(self.segments(), 2 * self._parts)]

    def max_in_weights(self) -> Array:
        degree = self.union.in_weights()
        if not self._directed:
            degree = np.minimum(degree, math.ceil(len(self._links) / self._parts))
        return degree / (1 + degree) if math.isnan(self._weight) else degree * self._weight

    def window(self) -> int:
        # Any 2 parts - 1 graphs in a row include one whole split.
        return (2 * self._parts - 1) * self._longest

    @cached_property
    def union(self) -> Graph:
        return Graph.union([from_links(self._size, self._links, 1.0)])
