"""The local step of `admm`: argmin over H_i of f_i(x) + stiffness_i |x - anchor_i|^2 / 2."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from distopt_ros.arrays import EPSILON, Array, dot, group, norm
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Quadratic, Terms
from distopt_ros.problem.newton import ACCURACY, SolverError, minimise
from distopt_ros.problem.regions import Shape

Solver = Callable[[Array, Array, Array], Array]  # (anchor, stiffness, guess) -> minimiser


class Proximal:
    """Sends each agent to the quickest method that is accurate for its cost and region."""

    def __init__(self, costs: Sequence[Terms], regions: Sequence[Shape]) -> None:
        def method(index: int) -> tuple[Callable[..., Solver], Hashable]:
            if all(isinstance(t, Quadratic) and t.matrix is None for t in costs[index]):
                return _by_projection, None
            sets = regions[index].constraints()
            return (_by_descent, None) if sets is None else (_by_newton, sets.size_class())

        self._solvers = []
        for rows in group(range(len(costs)), method):
            own = Costs([costs[i] for i in rows], rounded=True)
            solver = method(rows[0])[0](own, [regions[i] for i in rows])
            self._solvers.append((np.array(rows), solver))

    def __call__(self, anchor: Array, stiffness: Array, guess: Array) -> Array:
        """The minimisers. `stiffness` has one entry per agent, and may change between calls."""
        if len(self._solvers) == 1:
            return self._solvers[0][1](anchor, stiffness, guess)
        result = np.empty_like(anchor)
        for rows, solver in self._solvers:
            result[rows] = solver(anchor.take(rows, 0), stiffness.take(rows), guess.take(rows, 0))
        return result


def _by_projection(costs: Costs, shapes: Sequence[Shape]) -> Solver:
    """With a Hessian that is a multiple of I, project the unconstrained minimiser."""
    regions = Regions(shapes)
    weights = [sum(t.weight for t in terms if isinstance(t, Quadratic)) for terms in costs.each]
    curvature = np.array(weights, dtype=float)

    def solve(anchor: Array, stiffness: Array, _: Array) -> Array:
        return regions.project(anchor - costs.gradient(anchor) / (stiffness + curvature)[:, None])

    return solve


def _by_newton(costs: Costs, shapes: Sequence[Shape]) -> Solver:
    sets = Constraints.stack([c for shape in shapes if (c := shape.constraints()) is not None])
    multipliers = None

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        nonlocal multipliers
        x, multipliers = minimise(costs, sets, anchor, stiffness, guess, multipliers)
        return x

    return solve


def _by_descent(costs: Costs, shapes: Sequence[Shape]) -> Solver:
    """Accelerated projected gradients, for regions known only by their projection."""
    regions = Regions(shapes)

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        penalty = stiffness[:, None]
        x = y = regions.project(guess)
        curvature = 2 * stiffness
        floor = 8 * EPSILON * np.abs(x).max()
        for _ in range(20_000):
            slope = costs.gradient(y) + penalty * (y - anchor)
            new = regions.project(y - slope / curvature[:, None])
            step = new - y
            if not (norm(step) > floor + 100 * ACCURACY * stiffness / curvature).any():
                return new
            change = costs.gradient(new) + penalty * (new - anchor) - slope
            steep = (norm(change) > curvature * norm(step)) & (norm(step) > floor)
            if steep.any():
                curvature = np.where(steep, 2 * curvature, curvature)
                continue
            ratio = np.sqrt(stiffness / curvature)
            momentum = (1 - ratio) / (1 + ratio) * (dot(step, new - x) > 0)
            x, y = new, new + momentum[:, None] * (new - x)
            curvature = np.maximum(0.95 * curvature, stiffness)
        raise SolverError("the local step of admm did not converge on a region of your own")

    return solve
