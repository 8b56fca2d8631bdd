"""The files of a run whose world changes.

world.jsonl has a line for each recorded tick, and graphs.jsonl one for each graph of a `range`.
"""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.text import decode
from distopt_ros.errors import ScenarioError
from distopt_ros.judge.frames import Frame, UsedGraph, World
from distopt_ros.judge.summary import seconds
from distopt_ros.record.files import GrowingFile, read_if_there
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph

WORLD, GRAPHS = "world.jsonl", "graphs.jsonl"


class WorldFiles:
    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = GrowingFile(folder / WORLD, "", self._world_line)
        self._graphs = (
            GrowingFile(folder / GRAPHS, "", self._graph_line) if scenario.by_range else None
        )

    def hold(self, frames: list[Frame], graphs: list[UsedGraph]) -> None:
        self._world.hold(frames)
        if self._graphs:
            self._graphs.hold(graphs)

    def _line(self, tick: int, **content: Any) -> str:
        return json.dumps({"t": seconds(tick, self._scenario.tick), **content}) + "\n"

    def _world_line(self, frame: Frame) -> str:
        world = frame.world
        assert world
        return self._line(
            frame.tick,
            optimum=None if world.optimum is None else world.optimum.tolist(),
            targets=dict(zip(self._scenario.targets, world.targets.tolist())),
            absent=[self._scenario.names[row] for row in np.flatnonzero(~world.present)],
        )

    def _graph_line(self, used: UsedGraph) -> str:
        names = self._scenario.names
        links = [[names[a], names[b], weight] for a, b, weight in used.graph.arcs() if a < b]
        return self._line(used.tick, links=links)


def read_worlds(
    folder: Path, scenario: Scenario, times: Array
) -> tuple[list[World], list[UsedGraph]]:
    """The world at each of these times, and the graphs."""
    place, size = {name: row for row, name in enumerate(scenario.names)}, len(scenario.names)

    def world(line: Any) -> World:
        present = np.ones(size, dtype=bool)
        present[[place[name] for name in line["absent"]]] = False
        targets = np.array([line["targets"][name] for name in scenario.targets], dtype=float)
        optimum = line["optimum"] and np.array(line["optimum"], float).reshape(scenario.dimension)
        return World(targets.reshape(-1, scenario.dimension), present, None, optimum)

    def graph(line: Any) -> Graph:
        rows = np.array([(place[a], place[b], w) for a, b, w in line["links"]]).reshape(-1, 3)
        a, b = rows[:, :2].astype(int).T
        return Graph(size, np.r_[a, b], np.r_[b, a], np.tile(rows[:, 2].astype(float), 2))

    known = dict(_entries(folder / WORLD, scenario, world))
    if len(times) and not known:
        raise ScenarioError(f"{folder / WORLD}: it is missing or empty, and this run needs it")
    ticks = sorted(known)
    rows = np.searchsorted(ticks, np.round(times / scenario.tick), "right") - 1
    graphs = _entries(folder / GRAPHS, scenario, graph) if scenario.by_range else ()
    return [known[ticks[max(row, 0)]] for row in rows], [UsedGraph(*entry) for entry in graphs]


def _entries(
    path: Path, scenario: Scenario, read: Callable[[Any], Any]
) -> Iterator[tuple[int, Any]]:
    lines = decode(read_if_there(path)).split("\n")
    for number, text in enumerate(lines, 1):
        try:
            if text.strip():
                line = json.loads(text)
                yield round(line["t"] / scenario.tick), read(line)
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            if number < len(lines):  # a run that was killed may have written half a last line
                raise ScenarioError(f"{path}:{number}: this is not what a run writes") from None
