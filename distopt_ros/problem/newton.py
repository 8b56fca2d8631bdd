"""Minimise f(x) + stiffness |x - anchor|^2 / 2 over constraints, for many agents at once.

Sequential quadratic programming: each step solves a quadratic model on the linearised
constraints exactly, then searches along the Lagrangian's slope. An answer is given only
when it meets the optimality conditions.

Where curved sets only touch, no finite multipliers exist. Once they are seen to blow up,
those sets are grown by a few rounding errors, which leaves a lens a few microns wide.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, dot, norm
from distopt_ros.errors import RunError
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.polytope import project_origin

ACCURACY = 1e-12
MOST_STEPS = 120


class Smooth(Protocol):
    def gradient(self, x: Array) -> Array: ...

    def hessian(self, x: Array) -> Array: ...


class SolverError(RunError):
    """No point met the optimality conditions."""


def minimise(
    cost: Smooth | None,
    sets: Constraints,
    anchor: Array,
    stiffness: Array,
    x: Array,
    multipliers: Array | None = None,
    gradient_error: float = 0.0,
) -> tuple[Array, Array]:
    """The minimisers and their multipliers, starting from the guesses x and `multipliers`.

    `gradient_error` is the rounding error of a gradient whose summands nearly cancel.
    """
    penalty = stiffness[:, None]
    base = penalty[:, :, None] * np.eye(x.shape[1])
    weights = np.zeros((len(x), len(sets))) if multipliers is None else multipliers
    curved = np.arange(len(sets)) >= sets.bounds.shape[-1]
    growth = np.zeros_like(weights)

    def evaluate(point: Array) -> tuple[Array, Array, Array]:
        slope = penalty * (point - anchor)
        if cost is not None:
            slope = slope + cost.gradient(point)
        excess, normals = sets.linearise(point)
        return slope, excess - growth, normals

    def residual(point: Array) -> Array:
        slope, _, normals = evaluate(point)
        return slope + apply(normals.swapaxes(1, 2), weights)

    slope, excess, normals = evaluate(x)
    done = ~np.isfinite(slope.sum(axis=1))
    if done.any():  # a diverged run: hand the NaN back for the run to report
        return np.where(done[:, None], np.nan, x), weights
    if multipliers is not None:  # once a team has converged, the guess is already optimal
        left = slope + apply(normals.swapaxes(1, 2), weights)
        if np.abs(left / penalty).max() <= ACCURACY / 10:
            off = np.where(weights > 0, np.abs(excess), excess)
            if off.max(initial=0.0) <= ACCURACY / 10:
                return x, weights
    for _ in range(MOST_STEPS):
        hessian = base if cost is None else base + cost.hessian(x)
        size = np.abs(x).max(axis=1, keepdims=True)
        slack = ACCURACY / 10 + 4 * EPSILON * size
        force = np.abs(slope).max(axis=1, keepdims=True)
        if sets.radii.size:
            hessian = hessian + sets.curvature(excess, weights)
            if (touching := (weights > 1e3 * force + 1e-30) & curved & (growth == 0)).any():
                growth += touching * 12 * slack
                excess = excess - touching * growth
        step, proposed, solvable = _model_step(hessian, slope, excess, normals, slack)
        step[done] = 0.0
        weights = np.where(done[:, None], weights, proposed)

        moved = x + step
        slope, excess, normals = evaluate(moved)
        left = slope + apply(normals.swapaxes(1, 2), weights)
        noise = 8 * EPSILON * (apply(np.abs(hessian), np.abs(x)) + 4 * (force + _total(weights)))
        off = np.where(weights > 0, np.abs(excess), excess)
        feasible = (off <= 10 * slack).all(axis=1)
        done |= feasible & (np.abs(left) <= ACCURACY * penalty + noise + gradient_error).all(axis=1)
        done |= feasible & (np.abs(step) <= 1e-16 + 4 * EPSILON * size).all(axis=1)
        if done.all():
            return moved, weights

        descent = dot(step, apply(hessian, step))
        overshot = ~done & ~(dot(left, step) <= descent / 2)
        if overshot.any():
            moved = x + _search(residual, x, step, descent, overshot)[:, None] * step
            slope, excess, normals = evaluate(moved)
        x = moved

    close = (norm(step) <= 1e-6) & (excess <= 1e-9 + 10 * slack).all(axis=1)  # limited by rounding
    if (done | close).all():
        return x, weights
    cause = "did not converge" if solvable.all() else "found its region empty"
    raise SolverError(f"an agent's local solver {cause}; `distopt check` tests the regions")


def _total(weights: Array) -> Array:
    return weights.sum(axis=1, keepdims=True)


def _model_step(
    hessian: Array, slope: Array, excess: Array, normals: Array, slack: Array
) -> tuple[Array, Array, Array]:
    """Minimise the quadratic model: a projection, in coordinates where its Hessian is I."""
    identity = np.eye(slope.shape[1])
    try:
        factor = np.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:  # rounding, where curvatures lie 16 digits apart
        largest = np.abs(hessian).max(axis=(1, 2), keepdims=True)
        factor = np.linalg.cholesky(hessian + 1e-13 * largest * identity)
    back = np.linalg.inv(factor).swapaxes(1, 2)
    free = -apply(back, apply(back.swapaxes(1, 2), slope))
    turned = normals @ back
    lengths = np.maximum(norm(turned), 1e-100)
    room = -excess - apply(normals, free)
    slack = slack + 4 * EPSILON * np.abs(free).max(axis=1, keepdims=True)
    y, multipliers, solved = project_origin(
        turned / lengths[:, :, None], room / lengths, slack / lengths
    )
    return free + apply(back, y), multipliers / lengths, solved


def _search(
    residual: Callable[[Array], Array], x: Array, step: Array, descent: Array, todo: Array
) -> Array:
    """Bisect for the share of each step at which the Lagrangian stops falling."""
    low, high, share = np.zeros(len(x)), np.ones(len(x)), np.ones(len(x))
    for _ in range(60):
        share = np.where(todo, (low + high) / 2, share)
        slope = dot(residual(x + share[:, None] * step), step)
        todo = todo & ~(np.abs(slope) <= descent / 10)
        if not todo.any():
            break
        falling = slope < 0
        low, high = np.where(falling, share, low), np.where(falling, high, share)
    return share
