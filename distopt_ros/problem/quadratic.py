"""Convex quadratic programs, many at once: the model problem in each of Newton's steps.

Minimise slope . s + s' H s / 2 subject to normals @ s <= room, by a dual active-set method:
solve with the active rows as equalities, release a row whose multiplier turns negative, and
otherwise add the most violated row.

Steep costs give curvatures that differ by 70 orders of magnitude between coordinates. So the
active rows are eliminated in the original coordinates, where it is clear which rows are
independent, and the coordinates with the least curvature are the ones eliminated.
"""

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply

CANCELLED = 1e-13  # a difference this small beside its terms is zero


def most_turns(rows: int, dimension: int) -> int:
    return 20 + 10 * dimension + 2 * rows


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
    for _ in range(most_turns(rows, r)):
        # Each program's active rows, padded with inactive ones to a common number.
        column, each, chosen = todo[:, None], np.arange(len(todo)), active[todo]
        slots = np.argsort(~chosen, axis=1, kind="stable")[:, : chosen.sum(axis=1).max()]
        blocked = stuck = np.zeros(len(todo), dtype=bool)
        if slots.size:
            used, current = active[column, slots], multipliers[column, slots]
            equalities = normals[column, slots] * used[:, :, None], room[column, slots] * used
            step, target, dependent = _on_equalities(hessian, slope, *equalities, used)

            # Move the multipliers towards the target until one of them reaches zero.
            change = np.where(dependent[:, None], target, target - current)
            falling = (target < 0) & (slots != entering[column])
            ratios = np.where(falling, current / np.where(falling, -change, 1.0), np.inf)
            share, first = ratios.min(axis=1), ratios.argmin(axis=1)
            blocked = share < np.inf
            stuck = dependent & ~blocked
            partway = current + np.where(blocked, share, 0.0)[:, None] * change
            multipliers[column, slots] = np.maximum(np.where(blocked[:, None], partway, target), 0)
            released = todo[blocked], slots[each, first][blocked]
            active[released], multipliers[released] = False, 0.0
        else:
            step = -_solve_definite(hessian, slope)

        steps[todo], own = step, normals[todo]
        violation = apply(own, step) - room[todo] - slack[todo]
        violation -= 4 * EPSILON * apply(np.abs(own), np.abs(step))
        violation[active[todo]] = 0.0
        worst, settled = violation.argmax(axis=1), ~blocked & ~stuck
        enters = settled & (violation[each, worst] > 0)
        active[todo[enters], worst[enters]] = True
        entering[todo[enters]] = worst[enters]
        solved[todo[settled & ~enters]] = True
        if not (going := blocked | enters).any():
            break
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
    tangents = np.eye(r) - place @ reduced  # its columns span the directions that keep the rows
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
    table[:, :, :r], table[:, :, r], table[:, :, r + 1 :] = normals, room, np.eye(rows)
    pivots, each = np.zeros_like(normals), np.arange(count)
    scales = np.repeat(scales[:, None], rows, axis=1)
    for _ in range(min(rows, r)):
        sizes = (np.abs(table[:, :, :r]) * scales).reshape(count, -1)
        row, column = np.divmod(sizes.argmax(axis=1), r)
        found = sizes.max(axis=1) > 0
        pivot_row = table[each, row] / np.where(found, table[each, row, column], 1.0)[:, None]
        if rows > 1:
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
    scales = matrix.diagonal(axis1=1, axis2=2) ** -0.5
    scaled = matrix * scales[:, :, None] * scales[:, None, :] + 4 * r * EPSILON * np.eye(r)
    return scales * np.linalg.solve(scaled, (scales * vector)[:, :, None])[:, :, 0]
