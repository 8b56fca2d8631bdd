"""The continuous-time law of Lin, Ren, Yang and Gui (Theorems 1 and 2)."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array, scalars
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.euler import consensus_rate, stability
from distopt_ros.laws.message_law import Fields, positive
from distopt_ros.laws.neighbours import LocalGraph, Neighbours
from distopt_ros.laws.step_clock import GRADIENT_GAIN, StepClockLaw, clock_rate


class Continuous(StepClockLaw):
    """dq_i/dt = arctan(exp(|x_i|))
    u_i = kc sum_j a_ij (x_j - x_i) - kp (x_i - P_i(x_i)) - kg grad f_i(x_i) / sqrt(q_i)

    x_i is the robot's measured position less its offset, u_i its velocity, P_i the projection
    on its region and q_i its step clock. The paper has kc = kp = kg = 1. In ticks, both lines
    are forward Euler from the state at tick k.
    """

    name = "continuous"
    key_rules = {
        "consensus_gain": positive("kc, for continuous."),
        "projection_gain": positive("kp, for continuous."),
        "gradient_gain": GRADIENT_GAIN,
    }
    assumes = ("balanced", "differentiable")
    to_all = {"x": "vector"}
    heard_by_pose = True
    if_diverged = (
        "Set robot.max_speed, shorten the tick or lower the gains; `distopt check` says which"
    )

    def __init__(
        self, consensus_gain: float = 1, projection_gain: float = 1, gradient_gain: float = 1
    ) -> None:
        self.kc, self.kp, self.kg = scalars(consensus_gain, projection_gain, gradient_gain)

    def velocity(self, x: Array, q: Array, pull: Array) -> Array:
        outside = x - self.problem.regions.project(x)
        descent = self.problem.costs.gradient(x) * (self.kg / np.sqrt(q))[:, None]
        return self.kc * pull - self.kp * outside - descent

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"x": x}

    def update(self, x: Array, neighbours: Neighbours) -> Array:
        u = self.velocity(x, self.q, neighbours.pull("x"))
        self.q = self.q + self.tick * clock_rate(x)
        return u

    def check(self, setup: Setup) -> Iterator[Finding]:
        if setup.optimum is not None:
            shared = self.kc * consensus_rate(setup) + self.kp * setup.has_region.any()
            yield stability(
                setup, setup.optimum, float(self.kg), float(shared), ~setup.has_speed_limit
            )
