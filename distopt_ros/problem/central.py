"""The team's optimum, found with full knowledge. It judges runs; no agent ever sees it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import EPSILON, Array, norm
from distopt_ros.errors import listing
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.bundle import Bundle
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Huber, Power, Quadratic, Terms
from distopt_ros.problem.feasibility import WorkingSet, common_point
from distopt_ros.problem.level_set import LevelSet
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError, minimise
from distopt_ros.problem.objective import Objective
from distopt_ros.problem.regions import Shape


class NoCommonPoint(Exception):
    """The regions of `agents` have no point in common."""

    def __init__(self, agents: list[int]) -> None:
        super().__init__(agents)
        self.agents = agents

    def describe(self, names: Sequence[str]) -> str:
        who = listing([names[agent] for agent in self.agents])
        if len(self.agents) == 1:
            return f"the region of {who} is empty"
        return f"the regions of {who} have no common point"


@dataclass
class _Mean:
    """The team's mean cost, as the cost of a batch of one."""

    costs: Costs

    def gradient(self, x: Array) -> Array:
        return self.costs.gradient(self.costs.everyone_at(x[0])).mean(axis=0)[None]

    def gradient_size(self, x: Array) -> Array:
        sizes = self.costs.gradient_size(self.costs.everyone_at(x[0]))
        return sizes.mean(axis=0)[None] * (1 + len(sizes) ** 0.5 / 32)  # long sums round more

    def hessian(self, x: Array) -> Array:
        return self.costs.hessian(self.costs.everyone_at(x[0])).mean(axis=0)[None]


def solve(
    terms: Sequence[Terms], regions: Sequence[Shape], guess: Array, objective: str = "sum"
) -> Optimum:
    """Minimise the `sum` or the `max` of the costs over the intersection of the regions."""
    costs = Costs(terms, rounded=True)
    centers = [s.center for s in costs.stacks() if hasattr(s, "center")]
    working = WorkingSet(regions, np.concatenate([guess[None], *centers]))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP, on steps past its bounds
        x, conflict = common_point(working, guess)
        if conflict:
            raise NoCommonPoint(conflict)
        # Regions that miss each other by a rounding error count as meeting.
        gap = float(working.sets().linearise(x)[0].max(initial=0.0))
        is_smooth = all(isinstance(stack, Quadratic | Power | Huber) for stack in costs.stacks())
        if objective == "max" or not is_smooth:
            team = Objective(terms, objective)
            return LevelSet(Bundle(team, working, gap).minimise(x), team, working)
        for _ in range(500):
            sets = working.sets()
            sets.bounds, sets.radii = sets.bounds + gap, sets.radii + gap
            x, multipliers = _proximal_point(_Mean(costs), sets, x, working.unit)
            if not working.extend(x):
                return Optimum(x, costs, working, sets, multipliers)
    raise SolverError("the central solver did not converge")


def _proximal_point(
    mean: _Mean, sets: Constraints, start: Array, unit: float
) -> tuple[Array, Array]:
    """Repeat the local step with a weak penalty, which gives flat costs a single minimiser.

    Each coordinate's stiffness follows its own gradient, so the scale of the costs is immaterial.
    """
    stacked, x, last, moved = Constraints.stack([sets]), start[None], None, np.inf
    for turn in range(60):
        stiffness = max(1e-3 ** (turn + 1), 1e-9) * mean.gradient_size(x) / unit
        flat = stiffness < 1e-280
        stiffness[flat] = stiffness[~flat].min(initial=1.0)
        try:
            last = minimise(mean, stacked, x, stiffness, x, last)
        except SolverError:
            break
        moved, x = float(norm(last.x - x)[0]), last.x
        if turn and moved <= 1e-12 * unit + 8 * EPSILON * np.abs(x).max():
            break
    if last is None or not moved < 1e-6 * unit + 1e4 * EPSILON * np.abs(x).max():
        raise SolverError(
            "the central solver did not converge: check for extreme weights or powers, and for "
            "regions that barely touch"
        )
    return x[0], last.multipliers[0]
