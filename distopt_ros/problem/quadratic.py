"""Convex quadratic programs, many at once: the model problem in each of Newton's steps.

Minimise slope . s + s' H s / 2 subject to normals @ s <= room, by a dual active-set method:
solve with the active rows as equalities, release a row whose multiplier turns negative, and
otherwise add the most violated row.

Steep costs give curvatures that differ by 70 orders of magnitude between coordinates. So the
active rows are eliminated in the original coordinates, where it is clear which rows are
independent, and the coordinates with the least curvature are the ones eliminated.
"""

from functools import cache

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply

CANCELLED = 1e-13  # a difference this small beside its terms is zero
SUM_ROUNDING = 4 * EPSILON  # of a sum of products, relative to the sum of their magnitudes


def most_changes(rows: int, r: int) -> int:
    """How often the active set may change before a program counts as unsolvable."""
    return 20 + 10 * r + 2 * rows


@cache
def identity(size: int) -> Array:
    """The identity matrix, shared and read-only."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def solve_quadratic(
    hessian: Array, slope: Array, normals: Array, room: Array, slack: Array, guess: Array
) -> tuple[Array, Array, Array]:
    """The steps, their multipliers, and which programs are solvable.

    `guess` holds multipliers to start from. A row violated by no more than its `slack` counts
    as satisfied.
    """
    count, rows, r = normals.shape
    steps, multipliers = np.zeros((count, r)), guess.copy()
    solved = np.zeros(count, dtype=bool)
    if not rows:
        return -_solve_definite(hessian, slope), multipliers, ~solved
    active, entering, todo = guess > 0, np.full(count, -1), np.arange(count)
    for _ in range(most_changes(rows, r)):
        # Each program's active rows, padded with inactive ones to a common number.
        column, chosen = todo[:, None], active[todo]
        slots = np.argsort(~chosen, axis=1, kind="stable")[:, : chosen.sum(axis=1).max()]
        blocked = stuck = np.zeros(len(todo), dtype=bool)
        if slots.size:
            used, current = active[column, slots], multipliers[column, slots]
            equalities = normals[column, slots] * used[:, :, None], room[column, slots] * used
            step, target, dependent = _on_equalities(hessian, slope, *equalities, used)

            # Move the multipliers towards the target until one of them reaches zero.
            falling = (target < 0) & (slots != entering[column])
            if falling.any():
                change = np.where(dependent[:, None], target, target - current)
                ratios = np.where(falling, current / np.where(falling, -change, 1.0), np.inf)
                share, first = ratios.min(axis=1), ratios.argmin(axis=1)
                blocked = share < np.inf
                target[blocked] = current[blocked] + share[blocked, None] * change[blocked]
                target[blocked, first[blocked]] = 0.0
                active[todo[blocked], slots[blocked, first[blocked]]] = False
            multipliers[column, slots], stuck = np.maximum(target, 0), dependent & ~blocked
        else:
            step = -_solve_definite(hessian, slope)

        steps[todo], own = step, normals[todo]
        violation = apply(own, step) - room[todo] - slack[todo]
        violation -= SUM_ROUNDING * apply(np.abs(own), np.abs(step))
        violation[active[todo]] = 0.0
        going = blocked | (~stuck & (violation > 0).any(axis=1))
        solved[todo] = ~(going | stuck)
        if not going.any():
            break
        enters = going & ~blocked
        worst = violation[enters].argmax(axis=1)
        active[todo[enters], worst], entering[todo[enters]] = True, worst
        todo, hessian, slope = todo[going], hessian[going], slope[going]
    return steps, multipliers, solved


def _on_equalities(
    hessian: Array, slope: Array, normals: Array, room: Array, used: Array
) -> tuple[Array, Array, Array]:
    """The minimiser subject to normals @ s = room, its multipliers, and whose rows are dependent.

    With dependent rows, the multipliers given are a direction along which the dual cost rises
    and the rows' forces cancel.
    """
    r = slope.shape[1]
    table, pivots = _eliminate(normals, room, hessian.diagonal(axis1=1, axis2=2) ** -0.5)
    reduced, offsets, combinations = table[:, :, :r], table[:, :, r], table[:, :, r + 1 :]
    place = pivots.swapaxes(1, 2)
    particular = apply(place, offsets)
    tangents = identity(r) - place @ reduced  # its columns span the directions that keep the rows
    across = tangents.swapaxes(1, 2)
    along = _solve_definite(
        across @ hessian @ tangents + place @ pivots,
        apply(across, slope + apply(hessian, particular)),
    )
    step = particular - apply(tangents, along)
    forces = apply(pivots, slope + apply(hessian, step))
    multipliers = -apply(combinations.swapaxes(1, 2), forces)

    redundant = used & ~pivots.any(axis=2)
    dependent = np.asarray(redundant.any(axis=1))
    if dependent.any():
        row = np.flatnonzero(dependent), redundant.argmax(axis=1)[dependent]
        multipliers[dependent] = combinations[row] * np.where(offsets[row] < 0, 1.0, -1.0)[:, None]
    return step, multipliers, dependent


def _eliminate(normals: Array, room: Array, scales: Array) -> tuple[Array, Array]:
    """Gauss-Jordan elimination of [normals | room | I], and a 1 at the place of each pivot.

    Each pivot is the largest entry left, with the columns multiplied by `scales`.
    """
    count, rows, r = normals.shape
    table = np.zeros((count, rows, r + 1 + rows))
    table[:, :, :r], table[:, :, r], table[:, :, r + 1 :] = normals, room, identity(rows)
    pivots, each = np.zeros(normals.shape), np.arange(count)
    if rows == 1:  # the usual case, in fewer operations
        column = (np.abs(normals[:, 0]) * scales).argmax(axis=1)
        pivot = normals[each, 0, column]
        pivots[each, 0, column] = found = pivot != 0
        return table / np.where(found, pivot, 1.0)[:, None, None], pivots
    scales = np.repeat(scales[:, None], rows, axis=1)
    for _ in range(min(rows, r)):
        sizes = (np.abs(table[:, :, :r]) * scales).reshape(count, -1)
        row, column = np.divmod(sizes.argmax(axis=1), r)
        found = sizes.max(axis=1) > 0
        pivot_row = table[each, row] / np.where(found, table[each, row, column], 1.0)[:, None]
        removed = (table[each, :, column] * found[:, None])[:, :, None] * pivot_row[:, None]
        table -= removed
        cancelled = np.abs(table) <= CANCELLED * np.abs(removed)
        cancelled[:, :, r] = False
        table[cancelled] = 0.0
        scales[each, row] *= ~found[:, None]
        table[each, row] = pivot_row
        pivots[each, row, column] += found
    return table, pivots


def _solve_definite(matrix: Array, vector: Array) -> Array:
    """Solve with the diagonal scaled to 1, plus a rounding error that keeps it invertible."""
    r = vector.shape[1]
    if r == 2:  # several times faster than LAPACK on so small a matrix
        raised = 1 + r * SUM_ROUNDING
        first, second = matrix[:, 0, 0] * raised, matrix[:, 1, 1]
        factor, answer = matrix[:, 0, 1] / first, np.empty(vector.shape)
        pivot = np.maximum(second * raised - factor * matrix[:, 0, 1], EPSILON * second)
        answer[:, 1] = (vector[:, 1] - factor * vector[:, 0]) / pivot
        answer[:, 0] = vector[:, 0] / first - factor * answer[:, 1]
        return answer
    scales = matrix.diagonal(axis1=1, axis2=2) ** -0.5
    scaled = matrix * scales[:, :, None] * scales[:, None, :] + r * SUM_ROUNDING * identity(r)
    return scales * np.linalg.solve(scaled, (scales * vector)[:, :, None])[:, :, 0]
