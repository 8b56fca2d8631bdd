"""The batch engine: every agent at once, on an ideal network."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control import Controller, ControlSettings
from distopt_ros.laws.base import EdgeLaw
from distopt_ros.motion.sensing import sense_all
from distopt_ros.results.recorder import Recorder
from distopt_ros.results.result import Frame
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph


def run_batch(scenario: Scenario, recorder: Recorder) -> None:
    record(scenario, recorder, frames(scenario))


def record(scenario: Scenario, recorder: Recorder, source: Iterator[Frame]) -> None:
    """Hand frames to the recorder, timing only the work of making them."""
    if scenario.impaired:
        recorder.warn("this runtime has an ideal network; `distopt swarm` applies `network`")
    with np.errstate(all="ignore"):  # the recorder reports divergence
        recorder.add(next(source))
        mark = time.perf_counter()
        for frame in source:
            recorder.wall_time += time.perf_counter() - mark
            recorder.add(frame)
            mark = time.perf_counter()


def team_controller(scenario: Scenario) -> Controller:
    controller = Controller(scenario.agents, ControlSettings.of(scenario))
    degree = np.bincount(scenario.schedule.edges.senders, minlength=len(scenario.agents))
    controller.reset(scenario.starts, degree)
    return controller


def frames(scenario: Scenario) -> Iterator[Frame]:
    """Ticks 0 to N. In each, every agent reads the states of that tick, and then all move."""
    controller = team_controller(scenario)
    law, drive, avoidance = controller.law, controller.drive, controller.avoidance
    reach = avoidance.reach if avoidance and scenario.radii.any() else None
    position, heading = scenario.starts, scenario.headings
    state, routes = controller.state(position), _routes(scenario.schedule.edges)
    pull = np.zeros_like(state)
    yield Frame(0, position, heading, state, law.q)

    for start, stop, graph in scenario.schedule.segments():
        for tick in range(start + 1, min(stop, scenario.ticks) + 1):
            if isinstance(law, EdgeLaw):
                sent, received = routes(graph)
                law.receive(received, law.messages().take(sent, 0))
            else:
                pull = graph.pull(state)
            nearby = None if reach is None else sense_all(position, scenario.radii, reach)
            command = controller.step(position, heading, pull, nearby)
            position, heading = drive.move(position, heading, command, scenario.tick)
            state = controller.state(position)
            yield Frame(tick, position, heading, state, law.q)
        if stop >= scenario.ticks:
            return


def _routes(edges: Graph) -> Callable[[Graph], tuple[Array, Array]]:
    """For a graph's arcs: the edge on which each is sent, and that on which it arrives."""
    keys = edges.keys()

    @lru_cache(maxsize=8)
    def routes(graph: Graph) -> tuple[Array, Array]:
        return np.searchsorted(keys, graph.keys()), np.searchsorted(keys, graph.reverse().keys())

    return routes
