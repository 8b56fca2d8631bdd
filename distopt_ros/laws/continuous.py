"""The continuous-time law of Lin, Ren, Yang and Gui (Theorems 1 and 2)."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.base import Batch, Law, clock_rate


class Continuous(Law):
    """dq_i/dt = arctan(exp(|x_i|))
    u_i = kc sum_j a_ij (x_j - x_i) - kp (x_i - P_i(x_i)) - kg grad f_i(x_i) / sqrt(q_i)

    The paper has kc = kp = kg = 1. In ticks, both are forward Euler from the state at tick k.
    """

    name = "continuous"
    q: Array

    def __init__(self, kc: float, kp: float, kg: float) -> None:
        self.kc, self.kp, self.kg = kc, kp, kg

    def reset(self, batch: Batch) -> None:
        super().reset(batch)
        self.q = batch.q0

    def velocity(self, x: Array, q: Array, pull: Array) -> Array:
        outside = x - self.batch.regions.project(x)
        descent = self.batch.costs.gradient(x) * (self.kg / np.sqrt(q))[:, None]
        return self.kc * pull - self.kp * outside - descent

    def step(self, x: Array, pull: Array) -> Array:
        u = self.velocity(x, self.q, pull)
        self.q = self.q + self.batch.tick * clock_rate(x)
        return u
