"""Builds the schedule, and checks the names in the `network` section."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.parts import Spec
from distopt_ros.topology.bases import base_links
from distopt_ros.topology.by_range import ByRange
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.schedule import Cycle, RandomSplits, Schedule, split_links, whole_ticks
from distopt_ros.topology.switching import Presence

MOST_COMPLETE = 3_000


class TopologyBuilder:
    def __init__(self, document: Spec, names: list[str], source: Source) -> None:
        self._document, self._source = document, source
        if document["topology"]["type"] == "range" and len(names) > MOST_COMPLETE:
            raise source.error(("topology",), f"range is limited to {MOST_COMPLETE:,} agents")
        self._place = {name: index for index, name in enumerate(names)}

    def _agent(self, name: str, path: KeyPath) -> int:
        if name not in self._place:
            hint = suggestion(name, self._place, "the agents are")
            raise self._source.error(path, f"unknown agent '{name}'; {hint}")
        return self._place[name]

    def schedule(self) -> Schedule:
        spec, seed, size = self._document["topology"], self._document["seed"], len(self._place)
        weight, dwell = self._weight(), self._ticks(spec["dwell"])
        if spec["type"] == "sequence":
            graphs = enumerate(spec["graphs"])
            return Cycle(
                [self._graph(g, weight, ("topology", "graphs", i)) for i, g in graphs], dwell
            )
        if spec["base"] == "complete" and size > MOST_COMPLETE:
            cause = f"a complete graph is limited to {MOST_COMPLETE:,} agents; use an expander"
            raise self._source.error(("topology", "base"), cause)
        links = base_links(spec["base"], size, seed)
        if spec["type"] == "split":
            return Cycle(split_links(size, links, spec["parts"], weight), dwell)
        longest = spec.get("max_dwell", spec["dwell"])
        if longest < spec["dwell"]:
            raise self._source.error(("topology", "max_dwell"), "must be at least dwell (A3)")
        dwells = dwell, max(dwell, math.floor(whole_ticks(longest, self._document["tick"])))
        return RandomSplits(size, links, spec["parts"], weight, dwells, spec["directed"], seed)

    def by_range(self, agents: Sequence[Agent], presence: Presence | None) -> ByRange:
        spec, starts = self._document["topology"], np.array([agent.start for agent in agents])
        present = presence.at(0) if presence else np.ones(len(agents), dtype=bool)
        settings = float(spec["radius"]), self._ticks(spec["dwell"]), self._weight()
        return ByRange(*settings, spec["keep_connected"], starts, present)

    def presence(self) -> Presence | None:
        entries = self._document["agents"]
        if not any("joins" in entry or "leaves" in entry for entry in entries):
            return None
        rows = []
        for index, entry in enumerate(entries):
            joins = self._ticks(entry.get("joins", 0))
            leaves = self._ticks(entry["leaves"]) if "leaves" in entry else math.inf
            if joins == leaves and "joins" in entry:
                raise self._source.error(
                    ("agents", index, "leaves"), "is the tick at which it joins"
                )
            rows.append((joins, leaves))
        counts = [entry.get("count", 1) for entry in entries]
        return Presence(*np.repeat(np.array(rows, dtype=float), counts, axis=0).T)

    def _weight(self) -> float:
        """NaN stands for Metropolis weights."""
        weight = self._document["topology"]["weight"]
        return math.nan if weight == "metropolis" else float(weight)

    def _ticks(self, seconds: float) -> int:
        return math.ceil(whole_ticks(seconds, self._document["tick"]))

    def _graph(self, spec: Spec, weight: float, path: KeyPath) -> Graph:
        arcs: dict[tuple[int, int], float] = {}
        for key in ("links", "arcs"):
            for index, (first, second, *own) in enumerate(spec.get(key, [])):
                place = (*path, key, index)
                a, b = self._agent(first, place), self._agent(second, place)
                if a == b:
                    raise self._source.error(place, f"an edge from '{first}' to itself")
                for arc in [(a, b), (b, a)] if key == "links" else [(a, b)]:
                    if arc in arcs:
                        cause = f"this graph already has the edge between {first} and {second}"
                        raise self._source.error(place, cause)
                    arcs[arc] = own[0] if own else weight
        senders, receivers = np.array(list(arcs), dtype=int).reshape(-1, 2).T
        weights = np.array(list(arcs.values()), dtype=float)
        return Graph.weighted(len(self._place), senders, receivers, weights)

    def check_network(self) -> None:
        network = self._document["network"]
        self._check_burst(network, ("network",))
        for index, link in enumerate(network["links"]):
            path: KeyPath = ("network", "links", index)
            self._agent(link["from"], (*path, "from"))
            self._agent(link["to"], (*path, "to"))
            self._check_burst(network | link, path)
        for index, outage in enumerate(network["outages"]):
            path = ("network", "outages", index)
            keys = [key for key in ("agent", "link", "group") if key in outage]
            if len(keys) != 1:
                raise self._source.error(path, "give exactly one of agent, link and group")
            for name in [outage["agent"]] if keys == ["agent"] else outage[keys[0]]:
                self._agent(name, (*path, keys[0]))
            if outage.get("to", math.inf) <= outage.get("from", 0):
                raise self._source.error((*path, "to"), "must come after `from`")

    def _check_burst(self, settings: dict[str, Any], path: KeyPath) -> None:
        loss, burst = settings["loss"], settings["burst"]
        if burst is not None and loss < 1 and burst < (least := loss / (1 - loss)) - 1e-9:
            cause = f"to lose {loss:.0%} of messages, runs must average at least {least:.3g}"
            raise self._source.error((*path, "burst"), cause)
