"""Relaxed ADMM on the union graph's edges, after Bastianello, Carli, Schenato and Todescato."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.message_law import Fields, LocalProblem, MessageLaw, built_in, positive
from distopt_ros.laws.neighbours import Edges, LocalGraph, Messages, Neighbours
from distopt_ros.problem.proximal import Proximal


@built_in
class Admm(MessageLaw):
    """x_i <- argmin over H_i of f_i(x) - <sum_j z_ij, x> + (rho d_i / 2) |x|^2
    while the arc i -> j is up, send m = 2 rho x_i - z_ij
    on m from j: z_ij <- (z_ij + m) / 2

    x_i is the agent's estimate, d_i its number of neighbours, and z_ij starts at rho x_i.
    A tick runs the lines in order. Its x_i is worked out at the end of the tick before, so
    that m can be sent early.
    """

    name = "admm"
    key_rules = {"rho": positive("The penalty, for admm.")}
    assumes = ("two_way",)
    to_each = {"m": "vector"}
    if_diverged = "Try another law.rho"
    if_not_converged = "Try a longer duration, or another law.rho."
    estimate: Array

    def __init__(self, rho: float = 1) -> None:
        self.rho = rho

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self._argmin = Proximal(problem.costs.each, problem.regions.each)
        self.estimate = self._x = problem.start
        self.z = problem.start[:0]

    def connect(self, edges: Edges) -> None:
        self._edges, self._stiffness = edges, self.rho * np.maximum(edges.degree, 1)
        self._alone = np.flatnonzero(edges.degree == 0)
        self.z = edges.carry(self.z, self.rho * self._x[edges.owner])
        self._minimise()

    def _minimise(self) -> None:
        sums = self._edges.sum(self.z)
        if len(self._alone):  # an agent with no neighbour takes proximal steps
            sums[self._alone] = self.rho * self._x[self._alone]
        self._x = self._argmin(sums / self._stiffness[:, None], self._stiffness, self._x)

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"m": 2 * self.rho * self._x.take(self._edges.owner, 0) - self.z}

    def receive(self, messages: Messages) -> None:
        self.z[messages.edges] = (self.z[messages.edges] + messages["m"]) / 2

    def update(self, x: Array, neighbours: Neighbours) -> None:
        self.estimate = self._x
        self._minimise()
