"""The formulas of problem/costs.py and problem/constraints.py, for one agent at one point."""

import math

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import helper, larger
from distopt_ros.problem.constraints import CURVED_ROUNDING, FLAT_ROUNDING, LEAST_DIVISOR
from distopt_ros.problem.costs import CORNER, RELATIVE_CORNER
from distopt_ros.problem.kernels.tables import (
    DISTANCE,
    FLAT,
    HUBER,
    KIND,
    MATRIX,
    PARAMETER,
    POWER,
    VECTOR,
    WEIGHT,
)


@helper
def add_cost(
    terms: Array, matrices: Array, x: Array, gradient: Array, size: Array, hessian: Array
) -> None:
    """Add the terms' `gradient`, `gradient_size` and `hessian` at x to the last three."""
    r = len(x)
    for t in range(len(terms)):
        kind, weight, matrix = terms[t, KIND], terms[t, WEIGHT], int(terms[t, MATRIX])
        if kind == POWER:
            p = terms[t, PARAMETER]
            for k in range(r):
                d, factor = x[k] - terms[t, VECTOR + k], p - 1
                if p == 4:
                    secant = weight * d * d
                else:
                    length = abs(d)
                    if p < 2:
                        corner = CORNER + RELATIVE_CORNER * abs(terms[t, VECTOR + k])
                        length = math.hypot(d, corner)
                        factor = 1 + (p - 2) * (d / length) * (d / length)
                    secant = weight * math.pow(length, p - 2)
                gradient[k] += secant * d
                size[k] += abs(secant * d)
                hessian[k, k] += factor * secant
        elif matrix >= 0:
            for k in range(r):
                for j in range(r):
                    part = weight * matrices[matrix, k, j] * (x[j] - terms[t, VECTOR + j])
                    gradient[k] += part
                    size[k] += abs(part)
                    hessian[k, j] += weight * matrices[matrix, k, j]
        else:  # a quadratic with no matrix, a distance, or a Huber cost, which joins the two
            square, delta = 0.0, terms[t, PARAMETER]
            for k in range(r):
                d = x[k] - terms[t, VECTOR + k]
                square += d * d
            if kind == DISTANCE:
                square, delta = square + delta * delta, 1.0
            if kind == DISTANCE or (kind == HUBER and math.sqrt(square) > delta):
                weight *= delta / math.sqrt(square)
                for k in range(r):
                    for j in range(r):
                        ray = (x[k] - terms[t, VECTOR + k]) * (x[j] - terms[t, VECTOR + j]) / square
                        hessian[k, j] += weight * ((k == j) - ray)
            else:
                for k in range(r):
                    hessian[k, k] += weight
            for k in range(r):
                part = weight * (x[k] - terms[t, VECTOR + k])
                gradient[k] += part
                size[k] += abs(part)


@helper
def linearise(
    rows: Array, matrices: Array, x: Array, excess: Array, normals: Array, rounding: Array
) -> None:
    """Fill in each row's excess at x, its gradient, and the excess's rounding error."""
    r = len(x)
    for row in range(len(rows)):
        limit = rows[row, PARAMETER]
        if rows[row, KIND] == FLAT:
            reach = 0.0
            for k in range(r):
                normals[row, k] = rows[row, VECTOR + k]
                reach += normals[row, k] * x[k]
            excess[row], rounding[row] = reach - limit, FLAT_ROUNDING * abs(limit)
            continue
        matrix, square, magnitude = int(rows[row, MATRIX]), 0.0, 0.0
        for k in range(r):
            d, pushed = x[k] - rows[row, VECTOR + k], 0.0
            for j in range(r):
                part = matrices[matrix, k, j] * (x[j] - rows[row, VECTOR + j])
                pushed += part
                magnitude += abs(d * part)
            normals[row, k] = pushed
            square += d * pushed
        length = math.sqrt(larger(LEAST_DIVISOR, square))
        for k in range(r):
            normals[row, k] /= length
        excess[row] = length - limit
        rounding[row] = CURVED_ROUNDING * (limit + magnitude / larger(length, limit))


@helper
def add_curvature(
    rows: Array, matrices: Array, excess: Array, multipliers: Array, hessian: Array
) -> None:
    r = len(hessian)
    for row in range(len(rows)):
        if rows[row, KIND] != FLAT and multipliers[row] > 0:
            outside = excess[row] if excess[row] > 0 else 0.0
            scale, matrix = multipliers[row] / (rows[row, PARAMETER] + outside), rows[row, MATRIX]
            for k in range(r):
                for j in range(r):
                    hessian[k, j] += scale * matrices[int(matrix), k, j]
