"""Built-in costs and regions as tables of numbers, which is all that a kernel can read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.costs import Distance, Huber, Power, Quadratic, Term, Terms
from distopt_ros.problem.regions import Ball, Box, Ellipsoid, Halfspace, Shape

# The columns of a table. VECTOR is the first of r: a centre, or a flat row's normal.
KIND, WEIGHT, PARAMETER, MATRIX, VECTOR = range(5)
# PARAMETER is p, delta or the corner for a cost's term, and the bound or radius for a region's row.
QUADRATIC, POWER, HUBER, DISTANCE, FLAT, CURVED = range(6)
NO_MATRIX = -1
# How an agent's local step is solved. All but the first project the unconstrained minimiser.
NEWTON, ON_BALL, ON_ORTHOGONAL_ROWS, ON_ELLIPSOID = range(4)


class Tables(NamedTuple):
    """`agents` has a row for each: its method, and its ranges in `terms` and in `rows`."""

    agents: Array
    terms: Array
    rows: Array
    matrices: Array


def tabulate(costs: Sequence[Terms], shapes: Sequence[Shape]) -> Tables:
    matrices: list[Array] = []

    def index(matrix: Array | None) -> int:
        if matrix is None:
            return NO_MATRIX
        matrices.append(matrix)
        return len(matrices) - 1

    def term_entry(term: Term) -> list[float]:
        if isinstance(term, Quadratic):
            return [QUADRATIC, term.weight, 0, index(term.matrix), *term.center.tolist()]
        if isinstance(term, Distance):
            return [DISTANCE, term.weight, term.rounded().corner, NO_MATRIX, *term.center.tolist()]
        assert isinstance(term, Power | Huber)
        kind, parameter = (POWER, term.p) if isinstance(term, Power) else (HUBER, term.delta)
        return [kind, term.weight, parameter, NO_MATRIX, *term.center.tolist()]

    def row_entries(shape: Shape, method: int) -> list[list[float]]:
        if method == ON_ELLIPSOID:  # its centre and axes, then its scales
            assert isinstance(shape, Ellipsoid)
            axes = index(shape.axes)
            return [[CURVED, 0, 0, axes, *vector] for vector in (shape.center, shape.scales)]
        sets = shape.constraints()
        assert sets is not None
        flat = zip(sets.normals.tolist(), sets.bounds)
        curved = zip(sets.centers.tolist(), sets.matrices, sets.radii)
        return [
            *([FLAT, 0, bound, NO_MATRIX, *normal] for normal, bound in flat),
            *([CURVED, 0, radius, index(matrix), *center] for center, matrix, radius in curved),
        ]

    agents: list[list[int]] = []
    terms: list[list[float]] = []
    rows: list[list[float]] = []
    ranges: dict[tuple[int, int], tuple[int, int]] = {}  # agents that share a region share rows
    for cost, shape in zip(costs, shapes):
        method = _method(cost, shape)
        if (key := (id(shape), method)) not in ranges:
            entries = row_entries(shape, method)
            ranges[key] = len(rows), len(rows) + len(entries)
            rows += entries
        agents.append([method, len(terms), len(terms) + len(cost), *ranges[key]])
        terms += map(term_entry, cost)
    any_set = shapes[0].constraints()
    assert any_set is not None
    r = any_set.normals.shape[1]
    return Tables(
        np.array(agents, dtype=np.int64),
        np.array(terms, dtype=float).reshape(-1, VECTOR + r),
        np.array(rows, dtype=float).reshape(-1, VECTOR + r),
        np.array(matrices, dtype=float).reshape(-1, r, r),
    )


def _method(cost: Terms, shape: Shape) -> int:
    if not all(isinstance(term, Quadratic) and term.matrix is None for term in cost):
        return NEWTON
    if isinstance(shape, Box | Halfspace):
        return ON_ORTHOGONAL_ROWS
    if isinstance(shape, Ellipsoid):
        return ON_ELLIPSOID
    return ON_BALL if isinstance(shape, Ball) else NEWTON
