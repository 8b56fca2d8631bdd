"""Minimise f(x) + stiffness |x - anchor|^2 / 2 over constraints, for many agents at once.

Sequential quadratic programming: each step solves a quadratic model on the linearised
constraints exactly, then searches along the Lagrangian's slope. An answer is given only
when it meets the optimality conditions, each to within its own rounding error.

Where curved sets only touch, no finite multipliers exist, and rounding may leave no common
point at all. Such sets are grown by a few rounding errors, which leaves a thin lens.
"""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply
from distopt_ros.errors import RunError
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.lagrangian import Lagrangian, Line, Smooth, force
from distopt_ros.problem.quadratic import solve_quadratic

ACCURACY = 1e-13  # in metres, or relative to the coordinates where they are below 1
MOST_STEPS = 600
MOST_STALLS = 40  # this many tiny steps in a row mean that rounding allows no better
DIVERGED = 1e100  # an anchor so far away that its square may overflow
NEAR_MISSES = 2  # times that the gradient must be within what rounding x can do to it

# Rounding errors, relative to the sizes of the terms.
X_ROUNDING, GRADIENT_ROUNDING, HESSIAN_ROUNDING = 4 * EPSILON, 32 * EPSILON, 8 * EPSILON
WELL_ABOVE = 1e3  # a number this many times another is not explained by it
TINY_STEP = 1e6 * ACCURACY

# The growing of sets that touch.
FIRST_GROWTH, GROWTH_FACTOR = 3, 8  # in slacks; and by how much it rises each time after that
MOST_GROWTH = 1e-7  # relative to the sets' size
PATIENCE = 20  # steps with unbounded multipliers before the sets are grown again


class SolverError(RunError):
    """No point met the optimality conditions."""


def failure(empty: bool) -> SolverError:
    if empty:
        return SolverError("an agent's region is empty; `distopt check` tests the regions")
    return SolverError(
        f"an agent's local solver did not converge in {MOST_STEPS} steps: check for extreme "
        "weights or powers, and that any cost of your own is convex"
    )


class Solution(NamedTuple):
    """`growth` is how far each agent's sets were grown, and `steps` counts Newton's steps."""

    x: Array
    multipliers: Array
    growth: Array
    steps: int


@np.errstate(all="ignore")  # a trial step may overflow, and is then rejected
def minimise(
    cost: Smooth | None,
    sets: Constraints,
    anchor: Array,
    stiffness: Array,
    x: Array,
    last: Solution | None = None,
    most_steps: int | None = None,
) -> Solution:
    """The minimisers, starting from the guesses x and from the last solution on these sets.

    `stiffness` has a row for each agent: one number, or one for each coordinate.
    """
    count, first_curved = len(x), sets.bounds.shape[-1]
    multipliers = np.zeros((count, len(sets))) if last is None else last.multipliers.copy()
    growth = np.zeros((count, 1)) if last is None else last.growth.copy()
    problem = Lagrangian(cost, sets, anchor, stiffness, growth)
    slope, excess, normals = problem.evaluate(x)
    done = ~np.isfinite(slope.sum(axis=1)) | (np.abs(anchor).max(axis=1) > DIVERGED)
    x = np.where(done[:, None], np.nan, x)  # a diverged run: the run reports the NaN
    near_misses, stalls, strained = np.zeros((3, count), dtype=int)

    for steps in range(most_steps or MOST_STEPS):
        size = np.abs(x).max(axis=1, keepdims=True)
        length = np.minimum(size + np.abs(anchor).max(axis=1, keepdims=True), 1)
        accuracy = ACCURACY * length + X_ROUNDING * size
        slack = accuracy + sets.rounding(x)
        feasible = (np.where(multipliers > 0, np.abs(excess), excess) <= 2 * slack).all(axis=1)
        residual = np.abs(slope + force(normals, multipliers))
        floor = stiffness * accuracy + GRADIENT_ROUNDING * problem.slope_size(x)
        tolerance = floor + GRADIENT_ROUNDING * force(np.abs(normals), multipliers)
        done |= feasible & ((residual <= tolerance).all(axis=1) | (stalls >= MOST_STALLS))
        if done.all():
            return Solution(x, multipliers, growth, steps)

        # Rounding x changes the gradient too. That bound is loose, so it must be met twice.
        hessian = problem.hessian(x, excess, multipliers)
        coarseness = HESSIAN_ROUNDING * apply(np.abs(hessian), np.abs(x))
        near_misses += feasible & (residual <= tolerance + coarseness).all(axis=1)
        done |= near_misses >= NEAR_MISSES
        if done.all():
            return Solution(x, multipliers, growth, steps)

        # Correcting an excess that is only rounding would jolt x along nearly parallel rows.
        room = np.where(feasible[:, None] & (multipliers > 0), 0.0, -excess)
        todo = np.flatnonzero(~done) if done.any() else slice(None)
        step, empty = np.zeros(x.shape), np.zeros(count, dtype=bool)
        model = (array[todo] for array in (hessian, slope, normals, room, slack, multipliers))
        before = multipliers.sum(axis=1)
        step[todo], multipliers[todo], solved = solve_quadratic(*model)
        if not solved.all():
            empty[todo] = ~solved
            step[empty], multipliers[empty] = 0.0, 0.0

        # Sets touch where a curved row's force is almost cancelled by the other rows'.
        net = force(normals, multipliers)
        strongest = multipliers[:, first_curved:].max(axis=1, initial=0.0)
        touching = ~feasible & (strongest > WELL_ABOVE * np.abs(net).max(axis=1))
        if (empty | touching).any():
            strained += touching
            least = FIRST_GROWTH * slack.min(axis=1) + EPSILON * excess.max(axis=1, initial=0.0)
            extent = np.abs(excess).max(axis=1) + sets.radii.max(axis=1, initial=0.0)
            limit = MOST_GROWTH * (1 + extent) + WELL_ABOVE * least
            if (empty & (growth[:, 0] > limit)).any():
                raise failure(empty=True)
            again = empty | (touching & (strained % PATIENCE == 0) & (growth[:, 0] <= limit))
            growth[again] *= GROWTH_FACTOR
            growth[:, 0] = np.maximum(growth[:, 0], least * (empty | touching))

        noise = floor + coarseness + GRADIENT_ROUNDING * force(np.abs(normals), multipliers)
        line = Line(problem, x, step, multipliers, noise)
        x, slope, excess, normals = line.search(-line.rate(slope + net), slack)
        rounding = (slack - accuracy).max(axis=1, where=multipliers > 0, initial=0)
        tiny = TINY_STEP * length[:, 0] + WELL_ABOVE * (EPSILON * size[:, 0] + rounding)
        stalls = (stalls + 1) * (np.abs(step).max(axis=1) <= tiny)
        if stalls.any():
            # A multiplier that was far too large overstates the curvature, and shrinks the step.
            trusted = feasible & (before <= 2 * multipliers.sum(axis=1))
            stalls[trusted & (np.abs(step) <= X_ROUNDING * np.abs(x)).all(axis=1)] = MOST_STALLS
    raise failure(empty=False)
