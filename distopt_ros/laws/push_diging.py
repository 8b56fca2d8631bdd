"""Push-DIGing, of Nedic, Olshevsky and Shi (2017). Its graphs need not be balanced."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.message_law import Fields, LocalProblem
from distopt_ros.laws.neighbours import LocalGraph, Messages, Neighbours
from distopt_ros.topology.schedule import Schedule


class PushDiging(GradientStepLaw):
    """u+ = C (u - a y),  p+ = C p,  x+ = u+ / p+
    y+ = C y + g(x+) - g(x),  from u = x, p = 1 and y = g(x)

    + marks the next tick, g_i is grad f_i, and a is the step. C shares each agent's value
    equally between itself and those who hear it: C_ij = 1 / (1 + j's out-degree). The graph's
    own weights are not used.
    """

    name = "push_diging"
    if_diverged = "Lower law.step, or shorten topology.dwell"
    assumes = ("no_regions", "no_loss", "lipschitz_gradient")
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
        # An agent steps by a / p_i, and p_i halves in each tick in which it only sends.
        least = _least_p(setup.schedule)
        finding = self.check_step(setup, min(0.5, 2 * least))
        if finding.verdict != "ok" and least < 0.25:
            remedy = f", or a shorter topology.dwell, as an agent's p falls to {least:.2g}"
            finding = replace(finding, message=finding.message + remedy)
        yield finding


def _least_p(schedule: Schedule) -> float:
    """The smallest p_i over the first few rounds of the graphs."""
    p, least = np.ones(schedule.union.size), 1.0
    for start, stop, graph in itertools.islice(
        schedule.segments(), 3 * len(schedule.sample_graphs())
    ):
        share = 1 / (1 + np.bincount(graph.senders, minlength=graph.size))
        for _ in range(min(stop - start, 50)):
            kept = share * p
            p = kept + np.bincount(graph.receivers, kept[graph.senders], graph.size)
            least = min(least, float(p.min()))
    return least
