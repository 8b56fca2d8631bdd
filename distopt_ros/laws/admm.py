"""Relaxed ADMM on the union graph's edges, after Bastianello, Carli, Schenato and Todescato."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.base import Batch, EdgeLaw
from distopt_ros.problem.proximal import Proximal


class Admm(EdgeLaw):
    """x_i <- argmin over H_i of f_i(x) - <sum_j z_ij, x> + (rho d_i / 2) |x|^2
    while the arc i -> j is up, send m = 2 rho x_i - z_ij
    on m from j: z_ij <- (z_ij + m) / 2

    A tick runs these in order. Its x_i is worked out ahead, so that m can leave early.
    """

    name = "admm"
    estimate: Array

    def __init__(self, rho: float) -> None:
        self.rho = rho

    def reset(self, batch: Batch) -> None:
        super().reset(batch)
        self._owner = np.repeat(np.arange(len(batch.degree)), batch.degree)
        self._linked = np.flatnonzero(batch.degree)
        self._firsts = (np.cumsum(batch.degree) - batch.degree)[self._linked]
        self._stiffness = self.rho * np.maximum(batch.degree, 1)
        self._argmin = Proximal(batch.costs.each, batch.regions.each)
        self.z = self.rho * batch.start[self._owner]
        self.estimate = self._x = batch.start
        self._update()

    def _update(self) -> None:
        sums = np.add.reduceat(self.z, self._firsts) if len(self.z) else self.z
        if len(sums) < len(self._x):  # an agent with no neighbour takes proximal steps alone
            alone = self.rho * self._x
            alone[self._linked] = sums
            sums = alone
        self._x = self._argmin(sums / self._stiffness[:, None], self._stiffness, self._x)

    def messages(self) -> Array:
        return 2 * self.rho * self._x.take(self._owner, 0) - self.z

    def receive(self, edges: Array | int, values: Array) -> None:
        self.z[edges] = (self.z[edges] + values) / 2

    def step(self, x: Array, pull: Array) -> None:
        self.estimate = self._x
        self._update()
