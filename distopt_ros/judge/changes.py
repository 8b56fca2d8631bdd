"""Follows a world that changes: the optimum of each moment, the graphs used, and any split."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distopt_ros.changes.moments import UNJUDGED, Moments, RegionsApart
from distopt_ros.checks.changes import describe_groups
from distopt_ros.errors import RunError
from distopt_ros.judge.frames import Frame, UsedGraph, World
from distopt_ros.judge.summary import seconds
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError
from distopt_ros.scenario.model import Scenario

MOST_ARCS = 400_000  # in the graphs that are kept
MOST_GRAPHS = 10_000
MOST_SPLITS = 100


class Changes:
    """`splits` has `time` and `until` for each time that those present were not connected.

    With `may_part`, as in a forced run, regions that have no common point are no error.
    """

    def __init__(self, scenario: Scenario, may_part: bool, warn: Callable[[str], None]) -> None:
        self._scenario, self._may_part, self._warn = scenario, may_part, warn
        self.moments = Moments(scenario)
        self.graphs: list[UsedGraph] = []
        self.splits: list[dict[str, float | None]] = []
        self._last: World | None = None
        self._newest: Any = None  # the sorted keys of the newest graph
        self._arcs, self._is_split, self._has_failed = 0, False, False

    def take(self, frame: Frame, kept: list[Frame]) -> None:
        """Note the graph and the team of every tick. `kept` are the frames in the record."""
        world = frame.world
        assert world
        last, self._last = self._last, world
        is_news = last is None or not np.array_equal(last.present, world.present)
        graph = None if last and last.graph is world.graph else world.graph
        if graph and not np.array_equal(keys := np.sort(graph.keys()), self._newest):
            self._newest, is_news = keys, True
            self.graphs.append(UsedGraph(frame.tick, graph))
            self._arcs += len(keys)
            if len(self.graphs) > MOST_GRAPHS or self._arcs > MOST_ARCS:
                self._thin(kept)
        if is_news:
            self._check_connected(seconds(frame.tick, self._scenario.tick), world)

    def _thin(self, kept: list[Frame]) -> None:
        """Keep the graphs that were up at some of the recorded ticks, and the newest."""
        starts, step = [used.tick for used in self.graphs], 1
        ticks = np.array([0, *(frame.tick for frame in kept)])
        while len(starts) > 2 and (len(starts) > MOST_GRAPHS / 2 or self._arcs > MOST_ARCS / 2):
            rows = np.r_[np.searchsorted(starts, ticks[::step], "right") - 1, len(starts) - 1]
            self.graphs = [self.graphs[row] for row in np.unique(np.maximum(rows, 0))]
            starts, step = [used.tick for used in self.graphs], 2 * step
            self._arcs = sum(len(used.graph.senders) for used in self.graphs)

    def _check_connected(self, time: float, world: World) -> None:
        groups = (world.graph or self._scenario.schedule.union).groups(world.present)
        if self._is_split and len(groups) <= 1 and self.splits[-1]["until"] is None:
            self.splits[-1]["until"] = time
        elif len(groups) > 1 and not self._is_split:
            self.splits[MOST_SPLITS - 1 :] = [{"time": time, "until": None}]
            if len(self.splits) <= 3:
                who = describe_groups(self._scenario, groups)
                self._warn(f"at {time:g} s the team was no longer connected: {who}")
        self._is_split = len(groups) > 1

    def minimisers(self, frame: Frame) -> Optimum | None:
        assert frame.world
        try:
            return self.moments.optimum(frame.world.targets, frame.world.present)
        except SolverError as error:
            if not self._has_failed:
                self._warn(f"{UNJUDGED} at {seconds(frame.tick, self._scenario.tick):g} s: {error}")
            self._has_failed = True
            return None
        except RegionsApart as apart:
            if self._may_part:
                return None
            self._may_part = True  # the frames that are still on their way are only recorded
            cause = str(apart).partition(". ")[0]  # without its advice for the scenario's file
            later = "" if self._scenario.floor_plan else " any more"
            raise RegionsParted(f"{cause}{later}, so the robots were stopped") from None


class RegionsParted(RunError):
    """A moving target, or an agent that joined, has left the team with nowhere to meet."""
