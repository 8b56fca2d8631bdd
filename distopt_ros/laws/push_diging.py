"""Push-DIGing, of Nedic, Olshevsky and Shi (2017). Its graphs need not be balanced."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.message_law import Fields, LocalProblem, built_in
from distopt_ros.laws.neighbours import LocalGraph, Messages, Neighbours


@built_in
class PushDiging(GradientStepLaw):
    """u+ = C (u - a y),  p+ = C p,  x+ = u+ / p+
    y+ = C y + g(x+) - g(x),  from u = x, p = 1 and y = g(x)

    + marks the next tick, g_i is grad f_i, and a is the step. C shares each agent's value
    equally between itself and those who hear it: C_ij = 1 / (1 + j's out-degree). The graph's
    own weights are not used.
    """

    name = "push_diging"
    assumes = ("no_regions", "no_loss")
    to_all = {"u": "vector", "p": "scalar", "y": "vector"}

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self.u, self.p = self.estimate, np.ones(len(self.estimate))
        self.y = self.g = self.gradient(self.estimate)
        self._received = self._nothing()

    def _nothing(self) -> dict[str, Array]:
        return {"u": np.zeros_like(self.u), "p": np.zeros_like(self.p), "y": np.zeros_like(self.y)}

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        share = 1 / (1 + graph.out_degree)
        u, y = share[:, None] * (self.u - self.step * self.y), share[:, None] * self.y
        return {"u": u, "p": share * self.p, "y": y}

    def receive(self, messages: Messages) -> None:
        for name, total in self._received.items():
            np.add.at(total, messages.agents, messages[name])

    def update(self, x: Array, neighbours: Neighbours) -> None:
        c = {name: neighbours.sent[name] + total for name, total in self._received.items()}
        self.u, self.p = c["u"], c["p"]
        self.estimate = self.u / self.p[:, None]
        g = self.gradient(self.estimate)
        self.y, self.g, self._received = c["y"] + g - self.g, g, self._nothing()

    def check(self, setup: Setup) -> Iterator[Finding]:
        yield self.check_step(setup, 0.5)  # the limit of diging where one tick averages fully
