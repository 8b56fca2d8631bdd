"""The batch engine: every agent at once, on an ideal network."""

import time
from collections.abc import Iterator, Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.controller import (
    NOTHING_AROUND,
    Controller,
    ControlSettings,
    Surroundings,
    simulated_robots,
)
from distopt_ros.control.saving import for_scenario
from distopt_ros.judge.frames import Frame, World
from distopt_ros.planning.traffic import Bodies
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.exchange import TeamExchange
from distopt_ros.topology.switching import Switch, Switcher
from distopt_ros.world.bodies import sense_all
from distopt_ros.world.links import partner_table, tethers_to


def run_batch(scenario: Scenario, recorder: Recorder) -> None:
    with for_scenario(scenario):
        record(scenario, recorder, frames(scenario, recorder.live_targets))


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


def frames(scenario: Scenario, live: Mapping[str, Array] | None = None) -> Iterator[Frame]:
    """Ticks 0 to N. In each, every agent reads the states of that tick, and then all move.

    Agents see the measured poses, and the frames hold the true ones. `live` has the places of
    live targets, and may change between frames.
    """
    controller, changes = (
        Controller(scenario.agents, ControlSettings.of(scenario)),
        scenario.changes,
    )
    robots = simulated_robots(scenario, range(len(scenario.agents)), controller.drive)
    position, heading = robots.measure()
    switcher = Switcher(scenario.schedule, scenario.presence, scenario.offsets)
    edges = switcher.edges(switch := switcher.next(position))
    controller.reset(position, edges.senders, edges.receivers)
    neighbours, senses = TeamExchange(controller, edges), TeamSenses(scenario, controller)
    live, world = {} if live is None else live, None

    for tick in range(scenario.ticks + 1):
        if tick == switch.stop:
            switch = switcher.next(position)
            if changes:
                neighbours.set_edges(switcher.edges(switch))
        if changes:
            places = scenario.target_places(tick * scenario.tick, live)
            world = World(places, switch.present, switch.graph if scenario.by_range else None)
        estimate = controller.estimate(position)
        yield Frame(tick, robots.position, robots.heading, estimate, controller.q, world)
        if tick < scenario.ticks:
            neighbours.graph = switch.graph
            neighbours.exchange(tick, position)
            if live:
                controller.move_targets(live)
            around = senses.at(position, switch) if senses.are_needed else NOTHING_AROUND
            command = controller.step(position, heading, neighbours, around)
            robots.move(command, scenario.tick)
            position, heading = robots.measure()


class TeamSenses:
    """What the robots would have told each other of their bodies."""

    def __init__(self, scenario: Scenario, controller: Controller) -> None:
        self._controller, self._radii, self._range = controller, scenario.radii, scenario.kept_range
        avoidance, self._rows = controller.avoidance, np.arange(len(scenario.agents))
        self._reach = avoidance.reach if avoidance and scenario.radii.any() else None
        self._comes_and_goes, self._switch_start = scenario.presence is not None, -1
        self.are_needed = self._reach is not None or bool(self._range) or self._comes_and_goes

    def at(self, position: Array, switch: Switch) -> Surroundings:
        nearby = bodies = tethers = None
        if self._reach is not None:
            nearby = sense_all(position, self._radii, self._reach)
            if traffic := self._controller.traffic:
                bodies = Bodies(position, self._radii, traffic.leg_ends, traffic.ranks, self._rows)
        if self._range:
            if switch.start != self._switch_start:
                self._switch_start = switch.start
                self._partners = partner_table(switch.kept, len(position))
            away = position[:, None] - position[self._partners]
            tethers = tethers_to(away, self._range, self._partners >= 0)
        return Surroundings(
            nearby, bodies, tethers, switch.present if self._comes_and_goes else None
        )
