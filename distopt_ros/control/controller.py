"""A law joined to its robots. The batch engine has one for the team, a vehicle one for itself."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.following import Following
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.laws.message_law import BUILT_IN, Fields, LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Edges, LocalGraph, Neighbours
from distopt_ros.laws.validation import checked_array, checked_message
from distopt_ros.planning.traffic import Bodies, Traffic
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.robots.description import Robot
from distopt_ros.robots.drive import Drive
from distopt_ros.robots.simulation import SimulatedRobots
from distopt_ros.safety.filter import Avoidance
from distopt_ros.scenario.model import Agent, Scenario, law_keys_of
from distopt_ros.world.bodies import Nearby
from distopt_ros.world.links import Tethers
from distopt_ros.world.room import Room


@dataclass(frozen=True)
class ControlSettings:
    """The settings that every controller of a run shares. None is about any one agent."""

    law: MessageLaw
    tick: float
    window: int
    margin: float
    clearance: float
    room: Room
    has_targets: bool = False
    kept_range: float | None = None  # the radio range, if robots must keep the team connected

    @classmethod
    def of(cls, scenario: Scenario) -> ControlSettings:
        if lacking := " and ".join(sorted(scenario.unavailable)):
            raise ScenarioError(f"this run was read without the code of its own {lacking}")
        margin, window = (
            scenario.document["safety"]["margin"],
            scenario.window_ticks if scenario.schedule.switches else 1,
        )
        return cls(
            scenario.law,
            scenario.tick,
            window,
            margin,
            scenario.clearance,
            scenario.room,
            bool(scenario.targets),
            scenario.kept_range,
        )


class Surroundings(NamedTuple):
    """What a batch of robots knows of the others, for driving. None of it reaches a law."""

    nearby: Nearby | None = None
    bodies: Bodies | None = None
    tethers: Tethers | None = None
    present: Array | None = None  # which of the batch are in the team; None if all are


NOTHING_AROUND = Surroundings()


def simulated_robots(scenario: Scenario, agents: Sequence[int], drive: Drive) -> SimulatedRobots:
    """The robots of some of a scenario's agents, at their starts."""
    robots, rows = [scenario.agents[index].robot for index in agents], np.asarray(agents)
    position, heading = scenario.starts[rows], scenario.headings[rows]
    return SimulatedRobots(robots, drive, position, heading, scenario.seed, agents)


class Controller:
    """Turns positions and neighbours' messages into commands.

    `has_latency` is for robots whose poses and commands take time to travel.
    """

    def __init__(
        self, agents: Sequence[Agent], settings: ControlSettings, has_latency: bool = False
    ) -> None:
        self._agents, self._settings = agents, settings
        self._costs = Costs([agent.cost for agent in agents])
        self._regions = Regions([agent.region for agent in agents])
        self.following = Following(agents) if any(agent.targets for agent in agents) else None
        self._offsets = np.array([agent.offset for agent in agents])
        self._has_offsets = bool(self._offsets.any())
        self._built_in = BUILT_IN.get(settings.law.name) is type(settings.law)
        self._has_latency = has_latency
        self._build_drive(robots := [agent.robot for agent in agents])
        self.traffic = None
        has_company = settings.room.obstacles or any(robot.radius for robot in robots)
        if has_company and self._offsets.shape[1] == 2 and not settings.law.sends_position:
            names = [agent.name for agent in agents]
            self.traffic = Traffic(names, robots, settings.tick, settings.margin, settings.room)

    def _build_drive(self, robots: Sequence[Robot]) -> None:
        settings, has_latency = self._settings, self._has_latency
        self.drive = Drive(robots, settings.tick, 4 if has_latency else 1)
        self._approach_gain = np.ones_like(self._offsets) / self.drive.approach[:, None]
        radii = np.array([robot.radius for robot in robots], dtype=float)
        self.avoidance = None
        if radii.any() or settings.room or settings.kept_range:
            self.avoidance = Avoidance(
                self.drive,
                radii,
                settings.margin,
                settings.clearance,
                settings.room,
                has_latency,
            )

    def allow_for_delay(self, seconds: float) -> None:
        """Steer and avoid gently enough for poses that follow their commands this late."""
        if self.avoidance and (needed := 2 * min(seconds, 1.5)) > self.drive.approach.min():
            times = np.maximum(self.drive.approach, needed).tolist()
            self._build_drive(
                [replace(a.robot, approach_time=t) for a, t in zip(self._agents, times)]
            )
            if self.law.estimate is None:
                self.drive.follow_velocities()

    def reset(self, position: Array, owner: Array, other: Array) -> None:
        """Start the law afresh from these positions, on the edges (owner, other)."""
        settings, start = self._settings, position - self._offsets
        own = law_keys_of(self._agents)
        self.law = copy.deepcopy(settings.law)
        self.law.reset(
            LocalProblem(
                self._costs,
                self._regions,
                start,
                settings.tick,
                settings.window,
                own,
                settings.has_targets,
            )
        )
        self.edges = Edges(len(position), owner, other, None)
        self.law.connect(self.edges)
        self.receives = type(self.law).receive is not MessageLaw.receive
        if self.law.estimate is None:
            self.drive.follow_velocities()
            self.traffic = None
        if self.traffic:
            self.traffic.reset(position)
        self._check_estimate()

    def connect(self, owner: Array, other: Array) -> None:
        """Change the edges of a law that is running. Those that stay keep their state."""
        self.edges = Edges(len(self._agents), owner, other, self.edges)
        self.law.connect(self.edges)

    @property
    def q(self) -> Array | None:
        """The step clocks, if the law has them."""
        return self.law.recorded_q()

    def measured(self, position: Array) -> Array:
        """x_i: the position less the formation offset."""
        return position - self._offsets if self._has_offsets else position

    def estimate(self, position: Array) -> Array:
        """What each agent believes the team's spot to be."""
        return self.measured(position) if self.law.estimate is None else self.law.estimate

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        """The fields that the law sends in the graph's tick."""
        if self._built_in:
            return self.law.message(x, graph)
        return checked_message(self.law, self.law.message(x.copy(), graph), x, len(self.edges))

    def move_targets(self, places: Mapping[str, Array]) -> None:
        """Those that no agent of the batch follows are ignored."""
        if self.following and self.following.move(places):
            self._costs.become(list(self.following.costs))
            self._regions.become(list(self.following.regions))

    def step(
        self, position: Array, heading: Array, neighbours: Neighbours, around: Surroundings
    ) -> Array:
        """Advance the law one tick, and give the robots' commands."""
        law, x = self.law, self.measured(position)
        if self.following:
            self.move_targets(self.following.scripted(neighbours.tick * self._settings.tick))
        if self._built_in:
            velocity = law.update(x, neighbours)
        else:
            velocity = law.update(x.copy(), neighbours)
            self._check_estimate()
        if law.estimate is not None:
            velocity = self._approach(law.estimate - x, position, neighbours.tick, around)
        elif not isinstance(velocity, np.ndarray) or velocity.shape != x.shape:
            raise RunError("a law must set `estimate`, or return a velocity for each agent")
        if self.avoidance is None:
            command = self.drive.steer(self.drive.limit(velocity), heading)
        else:
            sensed = around.nearby, around.tethers
            command = self.avoidance.command(velocity, position, heading, *sensed, not self.traffic)
        return (
            command if around.present is None else np.where(around.present[:, None], command, 0.0)
        )

    def _approach(self, towards: Array, position: Array, tick: int, around: Surroundings) -> Array:
        """The velocities that take the robots to their places, which lie this way."""
        if self.traffic and self.law.estimate is not None:
            goals = self.law.estimate + self._offsets
            if around.present is not None:
                goals = np.where(around.present[:, None], goals, position)
            towards = self.traffic.guide(tick, position, goals, around.bodies) - position
            if around.present is not None:
                self.traffic.stand(~around.present, position)
        return towards * self._approach_gain

    def _check_estimate(self) -> None:
        if self.law.estimate is not None:
            checked_array(self.law, "`estimate`", self.law.estimate, self._offsets.shape)
