"""The projected subgradient method of Nedic, Ozdaglar and Parrilo (2010)."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.message_law import Fields
from distopt_ros.laws.neighbours import LocalGraph, Neighbours


class Subgradient(GradientStepLaw):
    """v = W x
    x_i <- P_i(v_i - a grad f_i(v_i) / sqrt(k + 1))

    W holds the weights of tick k, P_i projects on the agent's region, and a is the step.
    """

    name = "subgradient"
    assumes = ("balanced", "doubly_stochastic")
    to_all = {"x": "vector"}

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"x": self.estimate}

    def update(self, x: Array, neighbours: Neighbours) -> None:
        v, a = neighbours.mix("x"), self.step / np.sqrt(neighbours.tick + 1)
        self.estimate = self.problem.regions.project(v - a * self.gradient(v))

    def check(self, setup: Setup) -> Iterator[Finding]:
        yield self.check_step(setup, 2)  # the limit of plain gradient descent
