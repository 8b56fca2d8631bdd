"""problem/quadratic.py for one program at a time."""

import math

import numpy as np

from distopt_ros.arrays import EPSILON, Array
from distopt_ros.fast.jit import helper
from distopt_ros.problem.quadratic import CANCELLED, SUM_ROUNDING, most_changes

_most_changes = helper(most_changes)


def new_scratch(rows: int, r: int) -> tuple[Array, Array]:
    """The arrays `numbers` and `indices` that `solve_quadratic` works in."""
    return np.zeros((4, r + 1, 2 * r + 2)), np.zeros((4, max(rows, r + 1)), dtype=np.int64)


@helper
def solve_quadratic(
    hessian: Array,
    slope: Array,
    normals: Array,
    room: Array,
    slack: Array,
    multipliers: Array,
    step: Array,
    numbers: Array,
    indices: Array,
) -> bool:
    """Fill in `step`, update `multipliers`, and say whether the program is solvable."""
    rows, r = len(multipliers), len(step)
    table, target, force = numbers[0], numbers[3, 0], numbers[3, 1]
    active, slots, pivots, basic = indices[0], indices[1], indices[2], indices[3]
    for row in range(rows):
        active[row] = multipliers[row] > 0
    entering = -1
    for _ in range(_most_changes(rows, r)):
        count = 0
        for row in range(rows):
            if active[row] and count <= r:
                slots[count] = row
                for k in range(r):
                    table[count, k] = normals[row, k]
                table[count, r] = room[row]
                count += 1
        redundant = _eliminate(table, count, hessian, pivots, basic)
        if redundant >= 0:
            sign = 1.0 if table[redundant, r] < 0 else -1.0
            for i in range(count):
                target[i] = sign * table[redundant, r + 1 + i]
        else:
            _on_equalities(hessian, slope, table, basic, step, force, numbers[1], numbers[2])
            for i in range(count):
                target[i] = 0.0
                for j in range(count):
                    target[i] -= table[j, r + 1 + i] * force[pivots[j]]

        # Move the multipliers towards the target until one of them reaches zero.
        kept = 0.0 if redundant >= 0 else 1.0
        share, first = math.inf, -1
        for i in range(count):
            if target[i] < 0 and slots[i] != entering:
                ratio = multipliers[slots[i]] / (kept * multipliers[slots[i]] - target[i])
                if ratio < share:
                    share, first = ratio, slots[i]
        for i in range(count):
            current = multipliers[slots[i]]
            new = target[i] if first < 0 else current + share * (target[i] - kept * current)
            multipliers[slots[i]] = new if new > 0 else 0.0
        if first >= 0:
            active[first], multipliers[first] = 0, 0.0
            continue
        if redundant >= 0:
            return False

        worst, entering = 0.0, -1
        for row in range(rows):
            violation = -room[row] - slack[row]
            for k in range(r):
                part = normals[row, k] * step[k]
                violation += part - SUM_ROUNDING * abs(part)
            if violation > worst and not active[row]:
                worst, entering = violation, row
        if entering < 0:
            return True
        active[entering] = 1
    return False


@helper
def _eliminate(table: Array, count: int, hessian: Array, pivots: Array, basic: Array) -> int:
    """Gauss-Jordan elimination of [normals | room | I]. Gives a row with no pivot, or -1.

    `pivots` gets each row's pivot column, and `basic` each column's pivot row, or -1.
    """
    r = len(hessian)
    for k in range(r):
        basic[k] = -1
    for i in range(count):
        pivots[i] = -1
        for j in range(count):
            table[i, r + 1 + j] = i == j
    for _ in range(count):
        largest, row, column = 0.0, -1, -1
        for i in range(count - 1, -1, -1):
            if pivots[i] < 0:
                row = i
        unused = row
        for i in range(count):
            for k in range(r):
                if pivots[i] < 0 and table[i, k] != 0:
                    size = abs(table[i, k]) / math.sqrt(hessian[k, k])
                    if size > largest:
                        largest, row, column = size, i, k
        if column < 0:
            return unused
        pivots[row], basic[column], pivot = column, row, table[row, column]
        for j in range(r + 1 + count):
            table[row, j] /= pivot
        for i in range(count):
            factor = table[i, column]
            if i != row and factor != 0:
                for j in range(r + 1 + count):
                    removed = factor * table[row, j]
                    table[i, j] -= removed
                    if j != r and abs(table[i, j]) <= CANCELLED * abs(removed):
                        table[i, j] = 0.0
    return -1


@helper
def _on_equalities(
    hessian: Array,
    slope: Array,
    table: Array,
    basic: Array,
    step: Array,
    force: Array,
    tangents: Array,
    system: Array,
) -> None:
    """Fill in the minimiser on the eliminated rows, and the model's gradient `force` there."""
    r, free = len(step), 0
    for j in range(r):
        step[j] = table[basic[j], r] if basic[j] >= 0 else 0.0
        if basic[j] < 0:
            for k in range(r):
                tangents[free, k] = -table[basic[k], j] if basic[k] >= 0 else 1.0 * (k == j)
            free += 1

    # The model along the tangents: its Hessian, with its gradient as one more column.
    for a in range(free):
        for b in range(free + 1):
            system[a, b] = 0.0
        for k in range(r):
            pushed = 0.0
            for j in range(r):
                pushed += hessian[k, j] * tangents[a, j]
            for b in range(a, free):
                system[a, b] += pushed * tangents[b, k]
            system[a, free] += pushed * step[k] + tangents[a, k] * slope[k]
        force[a] = EPSILON * system[a, a]  # the least that this pivot may become
        system[a, a] *= 1 + r * SUM_ROUNDING
    for a in range(free):
        if system[a, a] < force[a]:
            system[a, a] = force[a]
        for b in range(a + 1, free):
            factor = system[a, b] / system[a, a]
            for c in range(b, free + 1):
                system[b, c] -= factor * system[a, c]
    for a in range(free - 1, -1, -1):
        for b in range(a + 1, free):
            system[a, free] -= system[a, b] * system[b, free]
        system[a, free] /= system[a, a]
        for k in range(r):
            step[k] -= system[a, free] * tangents[a, k]

    for k in range(r):
        force[k] = slope[k]
        for j in range(r):
            force[k] += hessian[k, j] * step[j]
