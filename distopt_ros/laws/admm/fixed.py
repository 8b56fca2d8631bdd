"""`admm` with a number for `rho`: relaxed ADMM, after Bastianello, Carli, Schenato, Todescato."""

import numpy as np

from distopt_ros.laws.message_law import Fields, LocalProblem
from distopt_ros.laws.neighbours import Edges, Messages
from distopt_ros.problem.proximal import CurrentProximal


class FixedPenalty:
    """x_i <- argmin over H_i of f_i(x) - <sum_j z_ij, x> + (rho d_i / 2) |x|^2
    while the arc i -> j is up, send m = 2 rho x_i - z_ij
    on m from j: z_ij <- (z_ij + m) / 2

    x_i is the agent's estimate, d_i its number of neighbours, and z_ij starts at rho x_i.
    """

    def __init__(self, problem: LocalProblem, rho: float) -> None:
        self.rho = rho
        self._argmin = CurrentProximal(problem.costs, problem.regions)
        self.x = problem.start
        self.z = problem.start[:0]

    def connect(self, edges: Edges) -> None:
        self._edges, self._stiffness = edges, self.rho * np.maximum(edges.degree, 1)
        self._alone = np.flatnonzero(edges.degree == 0)
        self.z = edges.carry(self.z, self.rho * self.x[edges.owner])
        self._minimise()

    @property
    def message(self) -> Fields:
        return {"m": 2 * self.rho * self.x.take(self._edges.owner, 0) - self.z}

    def receive(self, messages: Messages) -> None:
        self.z[messages.edges] = (self.z[messages.edges] + messages["m"]) / 2

    def advance(self, tick: int) -> None:
        """Work out the estimate of this tick."""
        self._minimise()

    def _minimise(self) -> None:
        sums = self._edges.sum(self.z)
        if len(self._alone):  # an agent with no neighbour takes proximal steps
            sums[self._alone] = self.rho * self.x[self._alone]
        self.x = self._argmin(sums / self._stiffness[:, None], self._stiffness, self.x)
