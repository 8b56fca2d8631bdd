"""The local step of `admm`: argmin over H_i of f_i(x) + stiffness_i |x - anchor_i|^2 / 2."""

import contextlib
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import EPSILON, Array, dot, group, norm
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.bundle import Bundle
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Distance, Power, Quadratic, Terms, UserTerm
from distopt_ros.problem.feasibility import WorkingSet
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.kinks import is_on_kink
from distopt_ros.problem.newton import ACCURACY, DIVERGED, MOST_STALLS, SolverError, minimise
from distopt_ros.problem.objective import Objective
from distopt_ros.problem.regions import Shape, UserShape

Solver = Callable[[Array, Array, Array], Array]  # (anchor, stiffness, guess) -> minimiser
Method = Callable[[Sequence[Terms], Sequence[Shape]], Solver]


class Proximal:
    """Sends each agent to the quickest method that is accurate for its cost and region."""

    def __init__(self, costs: Sequence[Terms], regions: Sequence[Shape]) -> None:
        def method(index: int) -> tuple[Method, Hashable]:
            parts = (*costs[index], regions[index])
            built_in = not any(isinstance(part, UserTerm | Formula | UserShape) for part in parts)
            if built_in and (kernels := fast.kernels("problem.kernels.local_step")):
                return kernels.LocalStep, None
            if all(isinstance(t, Quadratic) and t.matrix is None for t in costs[index]):
                return _by_projection, None
            if any(isinstance(t, Formula) and t.may_have_kinks for t in costs[index]):
                return _by_bundle, None
            sets = regions[index].constraints()
            if sets is not None:
                return _by_newton, sets.size_class()
            if any(isinstance(t, Distance) for t in costs[index]):
                return _by_bundle, None
            steep = any(isinstance(t, Power) and t.p > 4 for t in costs[index])
            return (_by_tangent_planes if steep else _by_descent), None

        self._solvers = []
        for rows in group(range(len(costs)), lambda i: (method(i), _has_own(costs[i]))):
            given = [costs[i] for i in rows], [regions[i] for i in rows]
            solver = method(rows[0])[0](*given)
            if _has_own(costs[rows[0]]):
                solver = _or_by_bundle(solver, *given)
            self._solvers.append((np.array(rows), solver))

    def __call__(self, anchor: Array, stiffness: Array, guess: Array) -> Array:
        """The minimisers. `stiffness` has one entry per agent, and may change between calls."""
        if len(self._solvers) == 1:
            return self._solvers[0][1](anchor, stiffness, guess)
        result = np.empty_like(anchor)
        for rows, solver in self._solvers:
            result[rows] = solver(anchor.take(rows, 0), stiffness.take(rows), guess.take(rows, 0))
        return result


class CurrentProximal:
    """A `Proximal` for costs and regions that may `become` others."""

    def __init__(self, costs: Costs, regions: Regions) -> None:
        self._costs, self._regions = costs, regions
        self._made_for = costs.each, regions.each
        self._solve = Proximal(*self._made_for)

    def __call__(self, anchor: Array, stiffness: Array, guess: Array) -> Array:
        costs, regions = self._costs.each, self._regions.each
        if costs is not self._made_for[0] or regions is not self._made_for[1]:
            self._made_for, self._solve = (costs, regions), Proximal(costs, regions)
        return self._solve(anchor, stiffness, guess)


def _has_own(cost: Terms) -> bool:
    return any(isinstance(term, UserTerm) for term in cost)


def _by_projection(terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    """With a Hessian that is a multiple of I, project the unconstrained minimiser."""
    costs, regions = Costs(terms), Regions(shapes)
    weights = [sum(t.weight for t in cost if isinstance(t, Quadratic)) for cost in terms]
    curvature = np.array(weights, dtype=float)

    def solve(anchor: Array, stiffness: Array, _: Array) -> Array:
        return regions.project(anchor - costs.gradient(anchor) / (stiffness + curvature)[:, None])

    return solve


def _by_newton(terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    sets = Constraints.stack([c for shape in shapes if (c := shape.constraints()) is not None])
    costs, last = Costs(terms, rounded=True), None
    most_steps = MOST_STALLS if _has_own(terms[0]) else None  # on a kink it would only stall

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        nonlocal last
        last = minimise(costs, sets, anchor, stiffness[:, None], guess, last, most_steps)
        return last.x

    return solve


def _by_bundle(terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    """For kinks that Newton's method cannot follow. The penalty is one more term of the cost."""
    regions = Regions(shapes)
    probes: list[list[Array]] = [[] for _ in terms]

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        x = regions.project(guess).copy()
        for i, (cost, shape) in enumerate(zip(terms, shapes)):
            if not np.abs(anchor[i]).max() < DIVERGED:
                x[i] = np.nan  # the run reports it
                continue
            objective = Objective([(*cost, Quadratic(anchor[i], stiffness[i]))])
            bundle = Bundle(objective, WorkingSet([shape], x[i, None]), probes=probes[i])
            x[i], probes[i] = bundle.minimise(x[i].copy()), bundle.probes
        return x

    return solve


def _or_by_bundle(smooth: Solver, terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    """Users' costs are taken to be smooth, except while an answer is on a kink."""
    costs, bundle, was_on_kink = Costs(terms), _by_bundle(terms, shapes), False

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        nonlocal was_on_kink
        if not was_on_kink:
            with contextlib.suppress(SolverError):
                if not is_on_kink(costs, x := smooth(anchor, stiffness, guess)).any():
                    return x
        was_on_kink = bool(is_on_kink(costs, x := bundle(anchor, stiffness, guess)).any())
        return x

    return solve


def _by_descent(terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    """Accelerated projected gradients, for regions known only by their projection."""
    costs, regions = Costs(terms, rounded=True), Regions(shapes)

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        penalty = stiffness[:, None]
        x = y = regions.project(guess)
        curvature = 2 * stiffness
        floor = 8 * EPSILON * np.abs(x).max()
        for _ in range(5_000):
            slope = costs.gradient(y) + penalty * (y - anchor)
            new = regions.project(y - slope / curvature[:, None])
            step = new - y
            if not (norm(step) > floor + 1000 * ACCURACY * stiffness / curvature).any():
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
        return _by_tangent_planes(terms, shapes)(anchor, stiffness, x)

    return solve


def _by_tangent_planes(terms: Sequence[Terms], shapes: Sequence[Shape]) -> Solver:
    """Newton's method on more and more of a region's tangent planes.

    It is for costs too steep or too sharp for gradients, and is less accurate on curved regions.
    """
    costs = [Costs([cost], rounded=True) for cost in terms]

    def solve_one(i: int, anchor: Array, stiffness: Array, x: Array) -> Array:
        planes = WorkingSet([shapes[i]], x)
        for _ in range(1_000):
            x = minimise(costs[i], Constraints.stack([planes.sets()]), anchor, stiffness, x).x
            if not np.isfinite(x).all():
                return x
            if not planes.extend(x[0]):
                return shapes[i].project(x)
        raise SolverError("the local step did not converge on a region of your own")

    def solve(anchor: Array, stiffness: Array, guess: Array) -> Array:
        each = zip(range(len(costs)), anchor[:, None], stiffness[:, None, None], guess[:, None])
        return np.concatenate([solve_one(*arguments) for arguments in each])

    return solve
