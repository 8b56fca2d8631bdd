"""The batch engine: every agent at once, on an ideal network."""

import time
from collections.abc import Iterator

import numpy as np

from distopt_ros.control import Controller, ControlSettings, simulated_robots
from distopt_ros.fast.saving import for_scenario
from distopt_ros.motion.sensing import sense_all
from distopt_ros.motion.traffic import Bodies
from distopt_ros.results.recorder import Recorder
from distopt_ros.results.result import Frame
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.exchange import TeamExchange


def run_batch(scenario: Scenario, recorder: Recorder) -> None:
    with for_scenario(scenario):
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
    """A controller for the whole team, started from the true starts."""
    controller, edges = (
        Controller(scenario.agents, ControlSettings.of(scenario)),
        scenario.schedule.edges,
    )
    controller.reset(scenario.starts, edges.senders, edges.receivers)
    return controller


def frames(scenario: Scenario) -> Iterator[Frame]:
    """Ticks 0 to N. In each, every agent reads the states of that tick, and then all move.

    Agents see the measured poses, and the frames hold the true ones.
    """
    controller, edges = (
        Controller(scenario.agents, ControlSettings.of(scenario)),
        scenario.schedule.edges,
    )
    robots = simulated_robots(scenario, range(len(scenario.agents)), controller.drive)
    position, heading = robots.measure()
    controller.reset(position, edges.senders, edges.receivers)
    reach = controller.avoidance.reach if controller.avoidance and scenario.radii.any() else None
    neighbours, rows = TeamExchange(controller, edges), np.arange(len(position))
    yield Frame(0, robots.position, robots.heading, controller.estimate(position), controller.q)

    for start, stop, graph in scenario.schedule.segments():
        neighbours.graph = graph
        for tick in range(start, min(stop, scenario.ticks)):
            neighbours.exchange(tick, position)
            nearby = None if reach is None else sense_all(position, scenario.radii, reach)
            bodies = None
            if reach is not None and (traffic := controller.traffic):
                bodies = Bodies(position, scenario.radii, traffic.leg_ends, traffic.ranks, rows)
            command = controller.step(position, heading, neighbours, nearby, bodies)
            robots.move(command, scenario.tick)
            position, heading = robots.measure()
            estimate = controller.estimate(position)
            yield Frame(tick + 1, robots.position, robots.heading, estimate, controller.q)
        if stop >= scenario.ticks:
            return
