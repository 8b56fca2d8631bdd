"""problem/proximal.py for built-in costs and regions. With no cost, it projects."""

import math
from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import helper, kernel, larger
from distopt_ros.problem.constraints import LEAST_DIVISOR
from distopt_ros.problem.costs import Terms
from distopt_ros.problem.kernels.newton import EMPTY, SOLVED, Lagrangian, Work, minimise, new_work
from distopt_ros.problem.kernels.tables import (
    MATRIX,
    NEWTON,
    ON_BALL,
    ON_ELLIPSOID,
    PARAMETER,
    VECTOR,
    WEIGHT,
    tabulate,
)
from distopt_ros.problem.newton import failure
from distopt_ros.problem.regions import MOST_CLIMBS, ON_SURFACE, Shape


class LocalStep:
    """Has the call of `Proximal`, and keeps each agent's multipliers between calls."""

    def __init__(self, costs: Sequence[Terms], shapes: Sequence[Shape]) -> None:
        tables = tabulate(costs, shapes)
        counts, r = tables.agents[:, 4] - tables.agents[:, 3], tables.matrices.shape[1]
        self._carried = np.zeros(counts.sum() + len(counts))  # each one's growth and multipliers
        self._arrays = (self._carried, *tables, *new_work(int(counts.max()), r))

    def __call__(self, anchor: Array, stiffness: Array, guess: Array) -> Array:
        x = np.array(guess, float, order="C")
        given = np.array(anchor, float, order="C"), np.array(stiffness, float)
        count, r = len(self._arrays[1]), len(self._arrays[-3])
        if not x.shape == given[0].shape == (count, r) or given[1].shape != (count,):
            raise ValueError(f"expected a row of {r} for each of {count} agents")
        if (status := _local_steps(x, *given, *self._arrays)) != SOLVED:
            raise failure(empty=status == EMPTY)
        return x

    def project(self, x: Array) -> Array:
        """The projections, if the agents have no costs. They do not depend on earlier calls."""
        self._carried.fill(0.0)
        return self(x, np.ones(len(x)), x)


@helper
def _on_ellipsoid(center: Array, scales: Array, axes: Array, x: Array, d: Array) -> None:
    """`Ellipsoid.project`, with `d` as scratch space."""
    r, t = len(x), 0.0
    for k in range(r):
        d[k] = 0.0
        for j in range(r):
            d[k] += axes[j, k] * (x[j] - center[j])
    for _ in range(MOST_CLIMBS):
        square = rate = 0.0
        for k in range(r):
            shrink = 1 / (1 + t * scales[k])
            part = scales[k] * (d[k] * shrink) * (d[k] * shrink)
            square, rate = square + part, rate + part * scales[k] * shrink
        if not math.sqrt(square) - 1 > ON_SURFACE:
            break
        t += (math.sqrt(square) - 1) * square / larger(rate, LEAST_DIVISOR)
    for k in range(r):
        for j in range(r):
            x[j] -= axes[j, k] * d[k] * (1 - 1 / (1 + t * scales[k]))


@helper
def _by_projection(problem: Lagrangian, method: int, x: Array, scratch: Array) -> None:
    terms, rows, anchor, r = problem.terms, problem.rows, problem.anchor, len(x)
    for k in range(r):
        gradient = curvature = 0.0
        for t in range(len(terms)):
            gradient += terms[t, WEIGHT] * (anchor[k] - terms[t, VECTOR + k])
            curvature += terms[t, WEIGHT]
        x[k] = anchor[k] - gradient / (problem.stiffness + curvature)
    if method == ON_ELLIPSOID:
        axes = problem.matrices[int(rows[0, MATRIX])]
        _on_ellipsoid(rows[0, VECTOR:], rows[1, VECTOR:], axes, x, scratch)
        return
    on_ball = method == ON_BALL
    for row in range(len(rows)):
        limit, reach = rows[row, PARAMETER], 0.0
        for k in range(r):
            entry = rows[row, VECTOR + k]
            reach += (x[k] - entry) * (x[k] - entry) if on_ball else entry * x[k]
        reach = math.sqrt(reach) if on_ball else reach
        if reach > limit:
            for k in range(r):
                entry = rows[row, VECTOR + k]
                if on_ball:
                    x[k] -= (x[k] - entry) * (1 - limit / reach)
                else:
                    x[k] = x[k] - entry * reach + entry * limit  # in this order, exact on a box


@kernel(
    "i8(f8[:,::1], f8[:,::1], f8[::1], f8[::1], i8[:,::1], f8[:,::1], f8[:,::1], f8[:,:,::1],"
    "f8[:,::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[:,:,::1], i8[:,::1])"
)
def _local_steps(
    x: Array,
    anchor: Array,
    stiffness: Array,
    carried: Array,
    agents: Array,
    terms: Array,
    rows: Array,
    matrices: Array,
    vectors: Array,
    by_row: Array,
    normals: Array,
    hessian: Array,
    numbers: Array,
    indices: Array,
) -> int:
    work, end = Work(vectors, by_row, normals, hessian, numbers, indices), 0
    for i in range(len(agents)):
        own_terms, own_rows = terms[agents[i, 1] : agents[i, 2]], rows[agents[i, 3] : agents[i, 4]]
        start, end = end, end + 1 + len(own_rows)
        growth, multipliers = carried[start : start + 1], carried[start + 1 : end]
        problem = Lagrangian(
            own_terms, own_rows, matrices, anchor[i], stiffness[i], multipliers, growth
        )
        if agents[i, 0] != NEWTON:
            _by_projection(problem, agents[i, 0], x[i], vectors[0])
            continue
        status = minimise(problem, x[i], work)
        if status != SOLVED:
            return status
    return SOLVED
