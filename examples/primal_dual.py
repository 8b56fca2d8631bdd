"""A law of your own: distopt sim examples/primal_dual.yaml --plugin examples/primal_dual.py"""

import numpy as np

import distopt_ros as distopt


class PrimalDual(distopt.MessageLaw):
    """With (L s)_i = sum_j a_ij (s_i - s_j), and the step a:

    x_i      <- P_i(x_i - a (grad f_i(x_i) + (L x)_i + (L lambda)_i))
    lambda_i <- lambda_i + a (L x)_i

    lambda_i adds up the agent's disagreement, and grows until none is left.
    """

    to_all = {"x": "vector", "lambda": "vector"}
    assumes = ("fixed_undirected",)

    def __init__(self, step: float = 0.2):  # the law's keys in a scenario
        if step <= 0:
            raise ValueError("step must be above 0")
        self.step = step

    def reset(self, problem):
        super().reset(problem)
        self.estimate = problem.start  # a row for each agent; the robots follow it
        self.multiplier = np.zeros_like(problem.start)

    def message(self, x, graph):
        return {"x": self.estimate, "lambda": self.multiplier}

    def update(self, x, neighbours):
        apart = -neighbours.pull("x")  # L x
        force = self.problem.costs.gradient(self.estimate) + apart - neighbours.pull("lambda")
        self.estimate = self.problem.regions.project(self.estimate - self.step * force)
        self.multiplier = self.multiplier + self.step * apart


distopt.register("primal_dual", PrimalDual)
