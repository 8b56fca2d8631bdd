"""The team's optimum, found with full knowledge. It judges runs; no agent ever sees it."""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import EPSILON, Array, norm
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Terms
from distopt_ros.problem.feasibility import WorkingSet, common_point
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError, minimise
from distopt_ros.problem.regions import Shape


class NoCommonPoint(Exception):
    """The regions of `agents` have no point in common."""

    def __init__(self, agents: list[int]) -> None:
        super().__init__(agents)
        self.agents = agents


@dataclass
class _Mean:
    """The team's mean cost, as the cost of a batch of one."""

    costs: Costs

    def gradient(self, x: Array) -> Array:
        return self.costs.gradient(self.costs.everyone_at(x[0])).mean(axis=0)[None]

    def hessian(self, x: Array) -> Array:
        return self.costs.hessian(self.costs.everyone_at(x[0])).mean(axis=0)[None]


def solve(terms: Sequence[Terms], regions: Sequence[Shape], guess: Array) -> Optimum:
    """Minimise the sum of the costs over the intersection of the regions."""
    costs = Costs(terms, rounded=True)
    working = WorkingSet(regions, len(guess))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP, on steps past its bounds
        x, conflict = common_point(working, guess)
        if conflict:
            raise NoCommonPoint(conflict)
        # Regions that miss each other by a rounding error count as meeting.
        gap = float(working.sets().linearise(x)[0].max(initial=0.0))
        for _ in range(500):
            sets = working.sets()
            sets.bounds, sets.radii = sets.bounds + gap, sets.radii + gap
            x, multipliers = _polish(_Mean(costs), sets, _descend(costs, sets, x))
            if not working.extend(x):
                return Optimum(x, costs, working, sets, multipliers)
    raise SolverError("the central solver did not converge")


def _descend(costs: Costs, sets: Constraints, start: Array) -> Array:
    """SciPy's SLSQP, in coordinates centred on `start` so that far maps lose no digits."""
    from scipy.optimize import minimize

    count, mean = len(costs.each), _Mean(costs)
    scale = max(float(norm(mean.gradient(start[None]))[0]), 1e-12)
    inside = {
        "type": "ineq",
        "fun": lambda d: -sets.linearise(start + d)[0],
        "jac": lambda d: -sets.linearise(start + d)[1],
    }
    found = minimize(
        lambda d: costs.total(start + d) / (count * scale),
        np.zeros_like(start),
        jac=lambda d: mean.gradient((start + d)[None])[0] / scale,
        method="SLSQP",
        constraints=[inside] if len(sets) else [],
        options={"ftol": 1e-12, "maxiter": 100},
    )
    return start + found.x if found.success else start


def _polish(mean: _Mean, sets: Constraints, start: Array) -> tuple[Array, Array]:
    """Proximal Newton steps: SLSQP compares values, which resolves only half the digits."""
    stacked, x = Constraints.stack([sets]), start[None]
    multipliers, settled = np.zeros((1, len(sets))), False
    for _ in range(60):
        curvature = float(np.trace(mean.hessian(x)[0]))
        slope = float(norm(mean.gradient(x))[0])
        parts = mean.costs.gradient(mean.costs.everyone_at(x[0]))
        gradient_error = EPSILON * float(norm(parts).mean()) * (8 + len(parts) ** 0.5)
        weak = 1e-3 * slope + 1e-9 * min(curvature, 1e3) + 1e-100
        for stiffness in (weak, 1e3 * weak, 1e6 * weak):
            with contextlib.suppress(SolverError):
                penalty = np.array([stiffness])
                new, multipliers = minimise(
                    mean, stacked, x, penalty, x, multipliers, gradient_error
                )
                break
        else:
            break
        moved, x = float(norm(new - x)[0]), new
        settled = moved < 1e-6
        if moved <= 1e-12 + 1e-15 * np.abs(x).max():
            break
    if not settled:
        raise SolverError(
            "the central solver did not converge: check for extreme weights or powers, for "
            "regions that barely touch, and that any cost of your own is differentiable"
        )
    return x[0], multipliers[0]
