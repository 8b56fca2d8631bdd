"""The crossing: the time until everyone could have heard from everyone.

In general no law can be sure of the optimum sooner. It is found by flooding: each agent passes
on all that it has heard, along every arc, in every tick.
"""

import math
from collections import defaultdict

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.links import Channel, Links

MOST_SOURCES = 1_024  # in a larger team, the news of 64 agents stands for everyone's
PATIENCE = 50_000_000  # words of news, about a second's work
WORK_OF_A_DRAW, WORK_OF_A_TICK = 100, 1_000  # in such words


def crossing(scenario: Scenario, is_ideal: bool = False) -> float | None:
    """In seconds, for those who are present at the start. `is_ideal` leaves out `network`.

    None if it is never reached, or would take too long to find.
    """
    everyone = np.ones(len(scenario.agents), dtype=bool)
    present = scenario.presence.at(0) if scenario.presence else everyone
    if len(groups := scenario.schedule.union.groups(present)) != 1 or len(groups[0]) == 1:
        return 0.0 if len(groups) == 1 else None
    heard = _first_news(present)
    all_news, work = np.bitwise_or.reduce(heard), 0
    network = _Network(scenario) if scenario.impaired and not is_ideal else None
    for start, stop, graph in scenario.schedule.segments():
        graph = graph.among(present)
        for tick in range(start, stop):
            before, news = heard, (graph.receivers, heard[graph.senders])
            heard = heard.copy()
            for receivers, words in network.carry(graph, tick, news[1]) if network else [news]:
                np.bitwise_or.at(heard, receivers, words)
            if (heard[present] == all_news).all():
                return round((tick + 1) * scenario.tick, 12)
            work += WORK_OF_A_TICK + heard.size + news[1].size
            if (work := work + WORK_OF_A_DRAW * len(news[0]) * bool(network)) > PATIENCE:
                return None
            if not network and np.array_equal(before, heard):
                break  # this graph has no more to give
    return None


def _first_news(present: Array) -> Array:
    """A row of bits for each agent, in which it has heard only of itself."""
    sources = np.flatnonzero(present)
    if len(sources) > MOST_SOURCES:
        sources = sources[np.linspace(0, len(sources) - 1, 64).astype(int)]
    words, bits = np.divmod(np.arange(len(sources)), 64)
    heard = np.zeros((len(present), words[-1] + 1), dtype=np.uint64)
    heard[sources, words] = np.uint64(1) << bits.astype(np.uint64)
    return heard


class _Network:
    """Loses and delays news with the same draws as a swarm that sends in every tick."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._links = scenario, Links(scenario.document["network"])
        self._channels: dict[tuple[int, int], Channel | None] = {}
        self._under_way: dict[int, list[tuple[Array, Array]]] = defaultdict(list)

    def carry(self, graph: Graph, tick: int, news: Array) -> list[tuple[Array, Array]]:
        """Send a row along each arc. Gives the receivers and the rows that arrive in this tick."""
        due = np.array([self._due(a, b, tick) for a, b, _ in graph.arcs()])
        for arrival in np.unique(due[due >= 0]).tolist():
            self._under_way[arrival].append((graph.receivers[due == arrival], news[due == arrival]))
        return self._under_way.pop(tick, [])

    def _due(self, sender: int, receiver: int, tick: int) -> int:
        """The tick in which a message arrives; -1 if it is lost."""
        scenario = self._scenario
        if (sender, receiver) not in self._channels:
            ends = scenario.names[sender], scenario.names[receiver]
            link = self._links.between(*ends)
            self._channels[sender, receiver] = (
                Channel.of(link, scenario.seed, *ends) if link else None
            )
        if not (channel := self._channels[sender, receiver]):
            return tick
        arrival = channel.arrival(tick * scenario.tick)
        return -1 if arrival is None else math.ceil(arrival / scenario.tick - 1e-6)
