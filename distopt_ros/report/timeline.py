"""Which edges were up when, cut down to what can be drawn."""

from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.record.result import Result
from distopt_ros.report.labels import shortened
from distopt_ros.report.sampling import evenly
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.schedule import Cycle, Segment

MOST_GRAPHS = 3_000
MOST_ARCS = 1_500_000  # looked at, over all graphs
MOST_DRAWN = 1_500  # edges of one graph
MOST_ROWS = 20


@dataclass
class Timeline:
    """Graph g is up until tick `stops[g]`. After the last they start again, if `repeats`.

    `edges[g]` has rows of (from, to, whether both ways), numbering only the shown agents.
    `up[g, row]` says of the pair named `rows[row]`: 1 if the first is heard, 2 if the
    second is, 3 if both are.
    """

    stops: list[int]
    repeats: bool
    edges: list[Array]
    rows: list[str]
    up: Array
    pairs: int
    notes: list[str]

    def edges_at(self, tick: int) -> Array:
        tick = tick % self.stops[-1] if self.repeats else tick
        index = np.searchsorted(self.stops, tick, "right")
        return self.edges[index] if index < len(self.edges) else np.empty((0, 3), dtype=int)


def timeline(result: Result, last_tick: int, shown: Array, share: float) -> Timeline:
    """The schedule up to `last_tick`, taking that `share` of a page's room."""
    scenario = result.scenario
    segments, repeats = _segments(result, last_tick, max(int(MOST_GRAPHS * share), 2))
    graphs, size = [segment.graph for segment in segments], len(scenario.agents)
    place = np.full(size, -1)
    place[shown] = np.arange(len(shown))
    edges = [_edges(graph, place) for graph in graphs]
    most = min(MOST_DRAWN, int(100_000 * share / len(graphs)) + 1)

    notes = []
    if (busiest := max(map(len, edges))) > most:
        notes.append(f"Of up to {busiest:,} edges at a time, {most:,} are drawn.")
    if not repeats and segments[-1].stop <= last_tick:
        notes.append(f"Edges are drawn for the first {segments[-1].stop * scenario.tick:g} s only.")
    if scenario.impaired:
        notes.append("Edges are drawn as scheduled, whether or not their messages arrived.")

    union = Graph.union(graphs) if result.graphs else scenario.schedule.union
    ends = np.sort(np.c_[union.senders, union.receivers].astype(np.int64), axis=1)
    pairs = np.unique(ends[:, 0] * size + ends[:, 1])
    first, second = np.divmod(pairs[evenly(len(pairs), MOST_ROWS)], size)
    both_ways = np.array([first * size + second, second * size + first])

    def ways(graph: Graph) -> Array:
        return np.array([1, 2]) @ _among(both_ways, graph.keys())

    names = scenario.names
    rows = [
        f"{shortened(names[a], 12)} {' →←↔'[way]} {shortened(names[b], 12)}"
        for a, b, way in zip(first, second, ways(union))
    ]
    return Timeline(
        stops=[segment.stop for segment in segments],
        repeats=repeats,
        edges=[own if len(own) <= most else own[evenly(len(own), most)] for own in edges],
        rows=rows,
        up=np.array([ways(graph) for graph in graphs]),
        pairs=len(pairs),
        notes=notes,
    )


def _segments(result: Result, last_tick: int, most: int) -> tuple[list[Segment], bool]:
    """The first graphs that were up, and whether they are a whole cycle."""
    schedule, segments, arcs, used = result.scenario.schedule, [], 0, result.graphs or []
    stops = [graph.tick for graph in used[1:]] + [last_tick + 1]
    recorded = (Segment(start, stop, graph) for (start, graph), stop in zip(used, stops))
    for segment in recorded if used else schedule.segments():
        segments.append(segment)
        arcs += len(segment.graph.senders)
        if not used and isinstance(schedule, Cycle) and len(segments) == len(schedule.graphs):
            return segments, True
        if segment.stop > last_tick or len(segments) == most or arcs > MOST_ARCS:
            break
    return segments, False


def _edges(graph: Graph, place: Array) -> Array:
    """The arcs between shown agents, with opposite ones joined."""
    a, b = place[graph.senders], place[graph.receivers]
    inside = (a >= 0) & (b >= 0)
    a, b = a[inside], b[inside]
    both = _among(b * graph.size + a, a * graph.size + b)
    return np.column_stack([a, b, both])[~both | (a < b)]


def _among(wanted: Array, keys: Array) -> Array:
    """np.isin, without the overhead that thousands of small graphs would add up."""
    ordered = np.append(np.sort(keys), -1)
    return ordered[np.searchsorted(ordered[:-1], wanted)] == wanted
