"""problem/newton.py and problem/lagrangian.py for one agent at a time."""

import math
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import EPSILON, Array
from distopt_ros.fast.jit import helper, larger, smaller, spliced
from distopt_ros.problem import lagrangian, newton
from distopt_ros.problem.kernels.derivatives import add_cost, add_curvature, linearise
from distopt_ros.problem.kernels.quadratic import new_scratch, solve_quadratic
from distopt_ros.problem.kernels.tables import FLAT, KIND, PARAMETER

SOLVED, EMPTY, NOT_CONVERGED = range(3)
# The rows of `Work.vectors`, which have an entry for each coordinate.
START, STEP, SLOPE, SLOPE_SIZE, NOISE = range(5)
# The rows of `Work.by_row`, which have an entry for each inequality.
EXCESS, ROUNDING, SLACK, ROOM = range(4)


class Lagrangian(NamedTuple):
    """One agent's problem. `multipliers`, and `growth` of length 1, carry over between calls."""

    terms: Array
    rows: Array
    matrices: Array
    anchor: Array
    stiffness: float
    multipliers: Array
    growth: Array


class Work(NamedTuple):
    """Scratch space. The last two belong to `solve_quadratic`."""

    vectors: Array
    by_row: Array
    normals: Array
    hessian: Array
    numbers: Array
    indices: Array


def new_work(rows: int, r: int) -> Work:
    vectors, by_row = np.zeros((NOISE + 1, r)), np.zeros((ROOM + 1, rows))
    return Work(vectors, by_row, np.zeros((rows, r)), np.zeros((r, r)), *new_scratch(rows, r))


@spliced
def minimise(problem: Lagrangian, x: Array, work: Work) -> int:
    """Move the guess x to the minimiser."""
    vectors, by_row, normals, hessian, numbers, indices = work
    multipliers, r, rows = problem.multipliers, len(x), len(problem.rows)
    near_misses = stalls = strained = 0
    _evaluate(problem, x, work)
    total = reach = 0.0
    for k in range(r):
        total, reach = total + vectors[SLOPE, k], larger(reach, abs(problem.anchor[k]))
    if not math.isfinite(total) or reach > newton.DIVERGED:  # the run reports the NaN
        for k in range(r):
            x[k] = math.nan
        return SOLVED

    for _ in range(newton.MOST_STEPS):
        size = 0.0
        for k in range(r):
            size = larger(size, abs(x[k]))
        length = smaller(size + reach, 1.0)
        accuracy = newton.ACCURACY * length + newton.X_ROUNDING * size
        feasible = True
        for row in range(rows):
            excess = by_row[EXCESS, row]
            by_row[SLACK, row] = accuracy + by_row[ROUNDING, row]
            feasible &= (abs(excess) if multipliers[row] > 0 else excess) <= 2 * by_row[SLACK, row]

        add_curvature(problem.rows, problem.matrices, by_row[EXCESS], multipliers, hessian)
        optimal = nearly_optimal = feasible
        for k in range(r):
            residual, forces, coarseness = vectors[SLOPE, k], 0.0, 0.0
            for row in range(rows):
                residual += normals[row, k] * multipliers[row]
                forces += abs(normals[row, k]) * multipliers[row]
            for j in range(r):
                coarseness += newton.HESSIAN_ROUNDING * abs(hessian[k, j] * x[j])
            floor = problem.stiffness * accuracy + newton.GRADIENT_ROUNDING * vectors[SLOPE_SIZE, k]
            tolerance = floor + newton.GRADIENT_ROUNDING * forces
            optimal &= abs(residual) <= tolerance
            nearly_optimal &= abs(residual) <= tolerance + coarseness
            vectors[NOISE, k], vectors[START, k] = floor + coarseness, x[k]
        near_misses += nearly_optimal
        stalled = feasible and stalls >= newton.MOST_STALLS
        if optimal or stalled or near_misses >= newton.NEAR_MISSES:
            return SOLVED

        before = after = 0.0
        for row in range(rows):
            before += multipliers[row]
            by_row[ROOM, row] = 0.0 if feasible and multipliers[row] > 0 else -by_row[EXCESS, row]
        step, room, slack = vectors[STEP], by_row[ROOM], by_row[SLACK]
        empty = not solve_quadratic(
            hessian, vectors[SLOPE], normals, room, slack, multipliers, step, numbers, indices
        )
        strongest = rounding = net = longest = 0.0
        negligible = feasible
        for row in range(rows):
            if empty:
                multipliers[row] = 0.0
            after += multipliers[row]
            if multipliers[row] > 0:
                rounding = larger(rounding, by_row[ROUNDING, row])
            if problem.rows[row, KIND] != FLAT:
                strongest = larger(strongest, multipliers[row])
        for k in range(r):
            if empty:
                step[k] = 0.0
            longest = larger(longest, abs(step[k]))
            negligible &= abs(step[k]) <= newton.X_ROUNDING * abs(x[k])
            force = 0.0
            for row in range(rows):
                part = normals[row, k] * multipliers[row]
                force += part
                vectors[NOISE, k] += newton.GRADIENT_ROUNDING * abs(part)
            net = larger(net, abs(force))

        touching = not feasible and strongest > newton.WELL_ABOVE * net
        strained += touching
        again = touching and strained % newton.PATIENCE == 0
        if (empty or touching) and not _grow(problem.rows, by_row, problem.growth, empty, again):
            return EMPTY
        _search(problem, x, work)
        tiny = newton.TINY_STEP * length + newton.WELL_ABOVE * (EPSILON * size + rounding)
        stalls = (stalls + 1) * (longest <= tiny)
        if negligible and before <= 2 * after:
            stalls = newton.MOST_STALLS
    return NOT_CONVERGED


@helper
def _grow(rows: Array, by_row: Array, growth: Array, empty: bool, again: bool) -> bool:
    """Grow the sets a little. False if they are empty by more than rounding explains."""
    slack, violation, excess, radius = math.inf, 0.0, 0.0, 0.0
    for row in range(len(rows)):
        slack = smaller(slack, by_row[SLACK, row])
        violation = larger(violation, by_row[EXCESS, row])
        excess = larger(excess, abs(by_row[EXCESS, row]))
        if rows[row, KIND] != FLAT:
            radius = larger(radius, rows[row, PARAMETER])
    least = newton.FIRST_GROWTH * slack + EPSILON * violation
    if growth[0] > newton.MOST_GROWTH * (1 + excess + radius) + newton.WELL_ABOVE * least:
        return not empty
    growth[0] = larger(newton.GROWTH_FACTOR * growth[0] if empty or again else growth[0], least)
    return True


@helper
def _evaluate(problem: Lagrangian, x: Array, work: Work) -> None:
    """Fill in the objective's derivatives, and the rows' excesses and normals, at x."""
    slope, size, hessian = work.vectors[SLOPE], work.vectors[SLOPE_SIZE], work.hessian
    for k in range(len(x)):
        slope[k] = problem.stiffness * (x[k] - problem.anchor[k])
        size[k] = abs(slope[k])
        for j in range(len(x)):
            hessian[k, j] = problem.stiffness if j == k else 0.0
    add_cost(problem.terms, problem.matrices, x, slope, size, hessian)
    excess = work.by_row[EXCESS]
    linearise(problem.rows, problem.matrices, x, excess, work.normals, work.by_row[ROUNDING])
    for row in range(len(problem.rows)):
        excess[row] -= problem.growth[0]


@helper
def _rate(vectors: Array, normals: Array, multipliers: Array) -> float:
    """The Lagrangian's derivative along the step, without coordinates that are only noise."""
    rate = 0.0
    for k in range(vectors.shape[1]):
        gradient = vectors[SLOPE, k]
        for row in range(len(multipliers)):
            gradient += normals[row, k] * multipliers[row]
        if not abs(gradient) <= vectors[NOISE, k]:
            rate += gradient * vectors[STEP, k]
    return rate


@spliced
def _search(problem: Lagrangian, x: Array, work: Work) -> None:
    """Move x from START to near the lowest point along STEP, and evaluate it there."""
    vectors, by_row = work.vectors, work.by_row
    descent = -_rate(vectors, work.normals, problem.multipliers)
    share, low, high = 1.0, 0.0, 1.0
    last = not descent > 0
    for trial in range(lagrangian.MOST_HALVINGS + 1):
        for k in range(len(x)):
            x[k] = vectors[START, k] + share * vectors[STEP, k]
        _evaluate(problem, x, work)
        if last:
            return
        rate = _rate(vectors, work.normals, problem.multipliers)
        if share > 1:  # doubling a step that fell short
            further = rate < 0
            for row in range(len(problem.rows)):
                further &= by_row[EXCESS, row] <= by_row[SLACK, row]
            if further and trial == lagrangian.MOST_DOUBLINGS:
                return
            share, last = 2 * share if further else share / 2, not further
        elif trial == 0 and rate < -lagrangian.STILL_STEEP * descent:
            share = 2.0
        else:  # bisecting a step that overshot
            low, high = (share, high) if rate < 0 else (low, share)
            arrived = abs(rate) <= lagrangian.LEVEL * descent or (trial == 0 and rate < 0)
            if arrived or high - low <= lagrangian.NARROWEST * high:
                return
            share = (low + high) / 2
