"""The batch engine: every agent at once, on an ideal network."""

import time
from collections.abc import Iterator

import numpy as np

from distopt_ros.control import Controller, ControlSettings
from distopt_ros.motion.sensing import sense_all
from distopt_ros.results.recorder import Recorder
from distopt_ros.results.result import Frame
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.exchange import TeamExchange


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
    controller, edges = (
        Controller(scenario.agents, ControlSettings.of(scenario)),
        scenario.schedule.edges,
    )
    controller.reset(scenario.starts, edges.senders, edges.receivers)
    return controller


def frames(scenario: Scenario) -> Iterator[Frame]:
    """Ticks 0 to N. In each, every agent reads the states of that tick, and then all move."""
    controller = team_controller(scenario)
    drive, avoidance = controller.drive, controller.avoidance
    reach = avoidance.reach if avoidance and scenario.radii.any() else None
    position, heading = scenario.starts, scenario.headings
    neighbours = TeamExchange(controller, scenario.schedule.edges)
    yield Frame(0, position, heading, controller.estimate(position), controller.q)

    for start, stop, graph in scenario.schedule.segments():
        neighbours.graph = graph
        for tick in range(start, min(stop, scenario.ticks)):
            neighbours.exchange(tick, position)
            nearby = None if reach is None else sense_all(position, scenario.radii, reach)
            command = controller.step(position, heading, neighbours, nearby)
            position, heading = drive.move(position, heading, command, scenario.tick)
            yield Frame(tick + 1, position, heading, controller.estimate(position), controller.q)
        if stop >= scenario.ticks:
            return
