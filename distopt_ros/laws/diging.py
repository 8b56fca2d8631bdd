"""DIGing, the gradient tracking method of Nedic, Olshevsky and Shi (2017)."""

from collections.abc import Iterator

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.euler import consensus_rate
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.message_law import Fields, LocalProblem
from distopt_ros.laws.neighbours import LocalGraph, Neighbours


class Diging(GradientStepLaw):
    """x+ = W x - a y
    y+ = W y + g(x+) - g(x),  from y = g(x)

    + marks the next tick, W holds this tick's weights, g_i is grad f_i, and a is the step.
    y_i is the agent's estimate of the team's mean gradient.
    """

    name = "diging"
    assumes = ("balanced", "doubly_stochastic", "no_regions", "no_loss", "lipschitz_gradient")
    to_all = {"x": "vector", "y": "vector"}

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self.y = self.g = self.gradient(self.estimate)

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"x": self.estimate, "y": self.y}

    def update(self, x: Array, neighbours: Neighbours) -> None:
        self.estimate = neighbours.mix("x") - self.step * self.y
        g = self.gradient(self.estimate)
        self.y, self.g = neighbours.mix("y") + g - self.g, g

    def check(self, setup: Setup) -> Iterator[Finding]:
        # The limit for equal quadratic costs on a fixed graph: (1 + W's least eigenvalue)^2 / 2.
        yield self.check_step(setup, max(2 - consensus_rate(setup), 0) ** 2 / 2)
