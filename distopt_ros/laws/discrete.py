"""The discrete-time law of Lin, Ren, Yang and Gui (Theorems 3 and 4)."""

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.laws.base import Batch, Law, clock_rate


class Discrete(Law):
    """v = a_ii x_i + sum_j a_ij x_j,  g = kg grad f_i(v)
    w = v if sqrt(q_i) <= |g|^2, else v - T g / sqrt(q_i)
    q_i <- q_i + T arctan(exp(|x_i|)),  x_i <- (1 - gamma_i) w + gamma_i P_i(w)

    With a_ii = 1 - sum_j a_ij, v is x_i + pull: an unheard neighbour's weight stays with i.
    """

    name = "discrete"
    estimate: Array
    q: Array

    def __init__(self, kg: float) -> None:
        self.kg = kg

    def reset(self, batch: Batch) -> None:
        super().reset(batch)
        self.estimate, self.q = batch.start, batch.q0
        self._gamma = None if (batch.gamma == 1).all() else batch.gamma[:, None]

    def step(self, x: Array, pull: Array) -> None:
        tick, gamma, root = self.batch.tick, self._gamma, np.sqrt(self.q)
        v = self.estimate + pull
        g = self.kg * self.batch.costs.gradient(v)
        w = np.where((root <= dot(g, g))[:, None], v, v - g * (tick / root)[:, None])
        self.q = self.q + tick * clock_rate(self.estimate)
        projected = self.batch.regions.project(w)
        self.estimate = projected if gamma is None else (1 - gamma) * w + gamma * projected
