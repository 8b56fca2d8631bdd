"""Runs the law for a batch of agents: the team on the batch engine, and one on a vehicle."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.following import Following
from distopt_ros.control.pilot import Aim
from distopt_ros.control.settings import ControlSettings
from distopt_ros.errors import RunError
from distopt_ros.laws import built_in_laws
from distopt_ros.laws.message_law import Fields, LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Edges, LocalGraph, Neighbours
from distopt_ros.laws.validation import checked_array, checked_message
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.scenario.model import Agent, Scenario, law_keys_of


class Agents:
    """Turns positions and neighbours' messages into aims for the robots."""

    def __init__(self, agents: Sequence[Agent], settings: ControlSettings) -> None:
        self._agents, self._settings = agents, settings
        self._costs = Costs([agent.cost for agent in agents])
        self._regions = Regions([agent.region for agent in agents])
        self._following = Following(agents) if any(agent.targets for agent in agents) else None
        self._offsets = np.array([agent.offset for agent in agents])
        self._has_offsets = bool(self._offsets.any())
        self.held: Array | None = None  # the offsets, once robots have swapped slots
        self._built_in = built_in_laws().get(settings.law.name) is type(settings.law)

    def reset(self, position: Array, owner: Array, other: Array) -> None:
        """Start the law afresh from these positions, on the edges (owner, other)."""
        settings, own = self._settings, law_keys_of(self._agents)
        problem = self._costs, self._regions, position - self._offsets
        self.law = copy.deepcopy(settings.law)
        self.law.reset(
            LocalProblem(*problem, settings.tick, settings.window, own, settings.has_targets)
        )
        self.edges = Edges(len(position), owner, other, None)
        self.law.connect(self.edges)
        self.receives = type(self.law).receive is not MessageLaw.receive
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
        if self._built_in:
            velocity = law.update(x, neighbours)
        else:
            velocity = law.update(x.copy(), neighbours)
            self._check_estimate()
        if law.estimate is not None:
            return Aim(law.estimate + self._offsets if self._has_offsets else law.estimate, True)
        if not isinstance(velocity, np.ndarray) or velocity.shape != x.shape:
            raise RunError("a law must set `estimate`, or return a velocity for each agent")
        return Aim(velocity, False)

    def _check_estimate(self) -> None:
        if self.law.estimate is not None:
            checked_array(self.law, "`estimate`", self.law.estimate, self._offsets.shape)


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
