"""The step clock q_i, which both laws of Lin, Ren, Yang and Gui keep."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from distopt_ros.arrays import Array, norm, scalars
from distopt_ros.laws.message_law import LocalProblem, MessageLaw, Rule, positive

GRADIENT_GAIN = positive("kg, for continuous and discrete.")
(_ONE,) = scalars(1)


def clock_rate(x: Array) -> Array:
    """dq_i/dt = arctan(exp(|x_i|)), in a form that cannot overflow."""
    return np.arctan2(_ONE, np.exp(-norm(x)))


class StepClockLaw(MessageLaw):
    """A law whose step size is 1 / sqrt(q_i). A run records q."""

    agent_keys: ClassVar[Mapping[str, Rule]] = {
        "q0": positive("The step clock's first value, for continuous and discrete.", default=1)
    }
    if_not_converged = "The paper's laws close in as 1/sqrt(t). Try a lower law.gradient_gain."
    q: Array

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self.q, (self.tick,) = problem.own["q0"], scalars(problem.tick)

    def recorded_q(self) -> Array:
        return self.q
