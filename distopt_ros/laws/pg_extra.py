"""PG-EXTRA, of Shi, Ling, Wu and Yin (2015), with the projection as its proximal step."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.euler import consensus_rate
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.message_law import Fields, LocalProblem
from distopt_ros.laws.neighbours import LocalGraph, Neighbours


class PgExtra(GradientStepLaw):
    """y <- y + W x - (x' + W x') / 2 - a (g(x) - g(x')),  and at first y = W x - a g(x)
    x_i <- P_i(y_i)

    x' is the x of the tick before, W holds the weights, g_i is grad f_i, P_i projects on the
    agent's region, and a is the step.
    """

    name = "pg_extra"
    assumes = ("fixed_undirected", "doubly_stochastic", "no_loss", "lipschitz_gradient")
    to_all = {"x": "vector"}

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self._earlier = np.zeros_like(problem.start)  # y - (x' + W x') / 2 + a g(x')

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"x": self.estimate}

    def update(self, x: Array, neighbours: Neighbours) -> None:
        mixed, descent = neighbours.mix("x"), self.step * self.gradient(self.estimate)
        y = self._earlier + mixed - descent
        self._earlier = y - (self.estimate + mixed) / 2 + descent
        self.estimate = self.problem.regions.project(y)

    def check(self, setup: Setup) -> Iterator[Finding]:
        yield self.check_step(setup, 2 - consensus_rate(setup))  # 1 + W's least eigenvalue
