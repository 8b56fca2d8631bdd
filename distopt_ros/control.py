"""A law joined to its robots. The batch engine has one for the team, a vehicle one for itself."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError
from distopt_ros.laws.base import Batch, Law
from distopt_ros.motion.avoidance import Avoidance
from distopt_ros.motion.drive import Drive
from distopt_ros.motion.sensing import Nearby
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.scenario.model import Agent, Scenario


@dataclass(frozen=True)
class ControlSettings:
    """What the whole team has agreed on. It holds nothing of any one agent."""

    law: Law
    tick: float
    margin: float
    clearance: float
    arena: tuple[Array, Array] | None

    @classmethod
    def of(cls, scenario: Scenario) -> ControlSettings:
        margin = scenario.document["safety"]["margin"]
        return cls(scenario.law, scenario.tick, margin, scenario.clearance, scenario.arena)


class Controller:
    """Turns positions and neighbours' states into commands.

    `has_latency` is for robots whose poses and commands take time to travel.
    """

    def __init__(
        self, agents: Sequence[Agent], rules: ControlSettings, has_latency: bool = False
    ) -> None:
        self._agents, self._rules = agents, rules
        self._costs = Costs([agent.cost for agent in agents])
        self._regions = Regions([agent.region for agent in agents])
        self._offsets = np.array([agent.offset for agent in agents])
        self._shifted = bool(self._offsets.any())
        self.drive = Drive([agent.robot for agent in agents], rules.tick, 4 if has_latency else 1)
        self._approach_gain = np.ones_like(self._offsets) / self.drive.approach[:, None]
        radii = np.array([agent.robot.radius for agent in agents], dtype=float)
        self.avoidance = None
        if radii.any() or rules.arena:
            self.avoidance = Avoidance(
                self.drive, radii, rules.margin, rules.clearance, rules.arena, has_latency
            )

    def reset(self, position: Array, degree: Array) -> None:
        """Start the law afresh from these positions."""
        q0 = np.array([agent.q0 for agent in self._agents])
        gamma = np.array([agent.gamma for agent in self._agents])
        start, tick = position - self._offsets, self._rules.tick
        self.law = copy.deepcopy(self._rules.law)
        self.law.reset(Batch(self._costs, self._regions, start, q0, gamma, degree, tick))
        if self.law.estimate is None:
            self.drive.follow_velocities()

    def measured(self, position: Array) -> Array:
        """x_i: the position less the formation offset."""
        return position - self._offsets if self._shifted else position

    def state(self, position: Array) -> Array:
        """What each agent believes the team's spot to be, and tells its neighbours."""
        return self.measured(position) if self.law.estimate is None else self.law.estimate

    def step(self, position: Array, heading: Array, pull: Array, nearby: Nearby | None) -> Array:
        """Advance the law one tick, and give the robots' commands."""
        x = self.measured(position)
        velocity = self.law.step(x, pull)
        if self.law.estimate is not None:
            velocity = (self.law.estimate - x) * self._approach_gain
        elif velocity is None or velocity.shape != x.shape:
            raise RunError("a law must set `estimate`, or return a velocity for each agent")
        if self.avoidance is None:
            return self.drive.steer(self.drive.limit(velocity), heading)
        return self.avoidance.command(velocity, position, heading, nearby)
