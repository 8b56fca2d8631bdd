"""What the laws with a gradient step of size `law.step` share."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.euler import curvatures
from distopt_ros.laws.message_law import LocalProblem, MessageLaw, positive
from distopt_ros.problem.batch import Costs


class GradientStepLaw(MessageLaw):
    key_rules = {"step": positive("The step size, for subgradient, pg_extra and the two digings.")}
    if_diverged = "Lower law.step"
    if_not_converged = "Try another law.step."
    estimate: Array

    def __init__(self, step: float = 0.1) -> None:
        self.step = step

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self.estimate, self.gradient = problem.start, problem.costs.gradient

    def check_step(self, setup: Setup, limit: float) -> Finding:
        """Whether step times curvature is below `limit`, at the start and at the optimum."""
        limit = limit if limit > 0 else 1e-3  # weights that leave no room at all are refused by A5
        costs = Costs(setup.costs, rounded=True)
        points = [setup.start] + (
            [] if setup.optimum is None else [costs.everyone_at(setup.optimum)]
        )
        steepest = np.max([curvatures(costs, x, setup.tolerance) for x in points], axis=0)
        steepest *= ~setup.kinks[1]  # no step is small enough for a kink, and none makes it diverge
        product = f"law.step x curvature is {self.step * steepest.max():.3g}"
        if self.step * steepest.max() >= limit:
            cause = (
                f"may be unstable: {product} for {setup.names[steepest.argmax()]}, and should be "
                f"below {limit:.3g}. Use a law.step below {limit / steepest.max():.3g}"
            )
            return Finding("step", "warning", cause)
        return Finding("step", "ok", f"{product}, against a limit of {limit:.3g}")
