"""The batch engine: every agent at once, on an ideal network."""

import time
from collections.abc import Iterator, Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.agents import Agents
from distopt_ros.control.pilot import Pilot
from distopt_ros.control.saving import for_scenario
from distopt_ros.control.settings import ControlSettings
from distopt_ros.judge.frames import Frame, World
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.exchange import TeamExchange
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.switching import Switch, Switcher
from distopt_ros.world.bodies import Bodies, partners_in
from distopt_ros.world.surroundings import Team


def run_batch(
    scenario: Scenario, recorder: Recorder, live: Mapping[str, Array] | None = None
) -> None:
    with for_scenario(scenario):
        record(scenario, recorder, frames(scenario, live))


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


def started_agents(scenario: Scenario, position: Array, edges: Graph) -> Agents:
    agents = Agents(scenario.agents, ControlSettings.of(scenario))
    agents.reset(position, edges.senders, edges.receivers)
    return agents


def frames(scenario: Scenario, live: Mapping[str, Array] | None = None) -> Iterator[Frame]:
    """Ticks 0 to N. In each, every agent reads the states of that tick, and then all move.

    Agents see the measured poses, and the frames hold the true ones. `live` has the places of
    live targets, and may change between frames.
    """
    pilot, rows = Pilot(scenario.agents, ControlSettings.of(scenario)), range(len(scenario.agents))
    robots, changes = scenario.simulated_robots(rows), scenario.changes
    position, _ = pose = robots.measure()
    switcher = Switcher(
        scenario.schedule, scenario.presence, scenario.offsets, sight=scenario.room.sight
    )
    edges = switcher.edges(switch := switcher.next(position))
    agents = started_agents(scenario, position, edges)
    pilot.start(position, agents.gives_velocities)
    neighbours, team, world = TeamExchange(agents, edges), _team(scenario, switch), None
    neighbours.set_present(switch.present)
    radii, exact = scenario.kept_radii, np.zeros(len(rows))
    has_bodies = radii.any() or scenario.kept_range
    for tick in range(scenario.ticks + 1):
        if tick == switch.stop:
            switch = switcher.next(position)
            if changes:
                neighbours.set_edges(switcher.edges(switch))
                neighbours.set_present(switch.present)
                team = _team(scenario, switch)
        if changes:
            places = scenario.target_places(tick * scenario.tick, live or {})
            world = World(places, switch.present, switch.graph if scenario.by_range else None)
        estimate, q = agents.estimate(position), agents.law.recorded_q()
        state = robots.position, robots.heading, estimate, q
        yield Frame(tick, *state, world, agents.held, agents.law.has_agreed)
        if agents.held is not None:
            switcher.offsets = agents.held
        if tick < scenario.ticks:
            neighbours.graph = switch.graph
            neighbours.exchange(tick, position)
            if live:
                agents.move_targets(live)
            if has_bodies:  # what the robots would have told each other
                ends, ranks = (t.leg_ends, t.ranks) if (t := pilot.traffic) else (position, exact)
                bodies = Bodies(position, radii, exact, ends, ranks, np.arange(len(rows)))
                if t:
                    bodies = bodies._replace(place=t.places, slot=t.slots, roster=t.roster)
                team = team._replace(bodies=bodies)
            aim = agents.step(position, neighbours)
            robots.move(pilot.command(tick, aim, pose, pilot.look(position, team)), scenario.tick)
            if pilot.traffic:
                agents.hold(pilot.traffic.offsets)
            position, _ = pose = robots.measure()


def _team(scenario: Scenario, switch: Switch) -> Team:
    partners = partners_in(switch.kept, len(switch.present)) if scenario.kept_range else None
    return Team(None, partners, ~switch.present if scenario.presence else None)
