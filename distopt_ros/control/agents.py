"""Runs the law for a batch of agents: the team on the batch engine, and one on a vehicle."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.following import Following
from distopt_ros.control.pilot import Aim
from distopt_ros.control.settings import ControlSettings
from distopt_ros.errors import RegionsConflict, RunError
from distopt_ros.laws import is_built_in
from distopt_ros.laws.message_law import Driving, Fields, LocalProblem, overrides
from distopt_ros.laws.neighbours import Edges, LocalGraph, Neighbours
from distopt_ros.laws.records import Layout, Records
from distopt_ros.laws.validation import checked_array, checked_message
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.central import NoCommonPoint
from distopt_ros.scenario.model import Agent, Scenario, law_keys_of
from distopt_ros.scenario.targets import followed
from distopt_ros.spot.floor import floor_for


class Agents:
    """Turns positions and neighbours' messages into aims for the robots.

    `agents` follow each other in the team, from the place `first`.
    """

    def __init__(self, agents: Sequence[Agent], settings: ControlSettings, first: int = 0) -> None:
        self._agents, self._settings, self._first = agents, settings, first
        self._costs = Costs([agent.cost for agent in agents])
        self._regions = Regions([agent.region for agent in agents])
        self._following = Following(agents) if any(agent.targets for agent in agents) else None
        self._offsets = np.array([agent.offset for agent in agents])
        self._has_offsets = bool(self._offsets.any())
        self.held: Array | None = None  # the offsets, once robots have swapped slots
        self._driving = None
        if plan := settings.floor_plan:  # made now, as a floor takes longer than a tick
            origins, paces = [a.start for a in agents], [a.pace or 0.0 for a in agents]
            self._driving = Driving(
                floor_for(settings.room, plan), *map(np.array, (origins, paces))
            )
        self._built_in = is_built_in(settings.law)

    def reset(self, position: Array, owner: Array, other: Array, tick: int = 0) -> None:
        """Start the law afresh from these positions, on the edges (owner, other)."""
        settings, agents = self._settings, self._agents
        law = self.law = copy.deepcopy(settings.law)
        layout, places = (
            Layout(law.to_team, position.shape[1]),
            self._first + np.arange(len(agents)),
        )
        team_size = len(settings.names) if law.to_team else 0
        self.records = Records(layout, places, team_size, is_checked=not self._built_in)
        self.records.tick = tick
        moves = [bool(agent.targets and [*followed(agent.region_spec)]) for agent in agents]
        problem = LocalProblem(
            costs=self._costs,
            regions=self._regions,
            start=position - self._offsets,
            tick=settings.tick,
            window=settings.window,
            own=law_keys_of(agents),
            has_targets=settings.has_targets,
            region_moves=np.array(moves),
            tolerance=settings.tolerance,
            records=self.records,
            driving=self._driving,
        )
        law.reset(problem)
        self.edges = Edges(len(position), owner, other, None)
        self.law.connect(self.edges)
        self.receives, self.may_be_silent = overrides(law, "receive"), overrides(law, "silent")
        self._check_estimate()

    def connect(self, owner: Array, other: Array) -> None:
        """Change the edges of a law that is running. Those that stay keep their state."""
        self.edges = Edges(len(self._agents), owner, other, self.edges)
        self.law.connect(self.edges)

    def hold(self, offsets: Array | None) -> None:
        """Take the slots that the robots have swapped to, if they have. NaN keeps a slot."""
        if offsets is not None:
            self.held = self._offsets = np.where(np.isnan(offsets), self._offsets, offsets)
            self._has_offsets = True

    @property
    def gives_velocities(self) -> bool:
        """Whether the law steers the robots itself, and so names no goal to plan for."""
        return self.law.estimate is None

    def measured(self, position: Array) -> Array:
        """x_i: the position less the formation offset."""
        return position - self._offsets if self._has_offsets else position

    def estimate(self, position: Array) -> Array:
        """What each agent believes the team's spot to be."""
        return self.measured(position) if self.law.estimate is None else self.law.estimate

    def message(self, position: Array, graph: LocalGraph) -> Fields:
        """The fields that the law sends in the graph's tick."""
        x = self.measured(position)
        if self._built_in:
            return self.law.message(x, graph)
        return checked_message(self.law, self.law.message(x.copy(), graph), x, len(self.edges))

    def speaking(self, position: Array, graph: LocalGraph) -> Array:
        """Whether each edge carries the fields in the graph's tick."""
        law, edges = self.law, len(self.edges)
        if (silent := law.silent(self.measured(position).copy(), graph)) is None:
            return np.ones(edges, dtype=bool)
        return checked_array(law, "what `silent` gives, for each edge,", silent, (edges,)) == 0

    def move_targets(self, places: Mapping[str, Array]) -> None:
        """Those that no agent of the batch follows are ignored."""
        if self._following and self._following.move(places):
            self._costs.become(list(self._following.costs))
            self._regions.become(list(self._following.regions))

    def step(self, position: Array, neighbours: Neighbours) -> Aim:
        """Advance the law one tick."""
        law, x = self.law, self.measured(position)
        if self._following:
            self.move_targets(self._following.scripted(neighbours.tick * self._settings.tick))
        self.records.tick = neighbours.tick + 1
        if self._built_in:
            try:
                velocity = law.update(x, neighbours)
            except NoCommonPoint as conflict:
                found = conflict.describe(self._settings.names)
                raise RegionsConflict(f"the agents found that {found}") from None
        else:
            velocity = law.update(x.copy(), neighbours)
            self._check_estimate()
        if law.to_team:
            self.records.has_news[:] = False
        if law.estimate is not None:
            return Aim(law.estimate + self._offsets if self._has_offsets else law.estimate, True)
        if not isinstance(velocity, np.ndarray) or velocity.shape != x.shape:
            raise RunError("a law must set `estimate`, or return a velocity for each agent")
        return Aim(velocity, False)

    def _check_estimate(self) -> None:
        if self.law.estimate is not None:
            checked_array(self.law, "`estimate`", self.law.estimate, self._offsets.shape)
        if self.law.has_agreed is not None:
            checked_array(self.law, "`has_agreed`", self.law.has_agreed, self._offsets.shape[:1])


def gives_velocities(scenario: Scenario) -> bool:
    """`Agents.gives_velocities` before a run. A law shows it only once started, so one agent is."""
    edges = scenario.schedule.union
    others = np.union1d(edges.receivers[edges.senders == 0], edges.senders[edges.receivers == 0])
    try:
        first = Agents(scenario.agents[:1], ControlSettings.of(scenario))
        first.reset(scenario.starts[:1], np.zeros_like(others), others)
    except Exception:  # the run itself will report a fault in a user's law
        return False
    return first.gives_velocities
