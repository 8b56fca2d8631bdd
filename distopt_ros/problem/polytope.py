"""Exact projection on many polytopes at once, by Goldfarb and Idnani's dual method.

Start at the point itself and add the most violated inequality, releasing any whose
multiplier would turn negative. It ends after finitely many steps, needs no interior point,
and copes with repeated or opposed inequalities.
"""

import numpy as np

from distopt_ros.arrays import Array, apply, dot


def project_origin(normals: Array, bounds: Array, slack: Array) -> tuple[Array, Array, Array]:
    """For each agent, the shortest y with normals @ y <= bounds.

    `normals` is (agents, rows, r), each row of length 1 or 0. A row violated by no more than
    its `slack` counts as satisfied. Returns y, the rows' multipliers, and which are solvable.
    """
    count, rows, r = normals.shape
    y = np.zeros((count, r))
    multipliers = np.zeros((count, rows + 1))  # the last column belongs to empty slots
    solved = np.ones(count, dtype=bool)
    limits = bounds + slack
    todo = np.flatnonzero((limits < 0).any(axis=1))
    if not todo.size:
        return y, multipliers[:, :rows], solved

    normals = np.concatenate([normals, np.zeros((count, 1, r))], axis=1)
    active = np.full((count, r), rows)
    entering = limits.argmin(axis=1)
    identity = np.eye(r)
    for turn in range(10 * (rows + r)):
        column = todo[:, None]
        new, slots = entering[todo], active[todo]
        normal = normals[todo, new]
        free = slots == rows
        if turn == 0:
            shares, direction = np.zeros_like(normal), normal
        else:
            basis = normals[column, slots]
            across = basis.swapaxes(1, 2)
            inverse = np.linalg.solve(basis @ across + free[:, :, None] * identity, basis)
            shares = apply(inverse, normal)
            # The second pass recovers what nearly parallel rows lose to rounding.
            shares = shares + apply(inverse, normal - apply(across, shares))
            direction = normal - apply(across, shares)

        square = dot(direction, direction)
        movable = (square > 1e-15) & free.any(axis=1)
        excess = dot(normal, y[todo]) - bounds[todo, new]
        to_enter = np.where(movable, excess / np.maximum(square, 1e-15), np.inf)
        ratios = multipliers[column, slots] / np.maximum(shares, 1e-12)
        ratios[shares <= 1e-12] = np.inf
        step = np.minimum(to_enter, ratios.min(axis=1))
        stuck = ~np.isfinite(step)
        step[stuck] = 0.0
        solved[todo[stuck]] = False

        enters = step == to_enter
        y[todo] -= (step * movable)[:, None] * direction
        multipliers[column, slots] -= step[:, None] * shares
        multipliers[todo, new] += step
        slot = np.where(enters, free.argmax(axis=1), ratios.argmin(axis=1))
        multipliers[todo, active[todo, slot]] = 0.0  # exactly, or it would still count as active
        active[todo, slot] = np.where(enters, new, rows)

        violation = apply(normals[todo], y[todo])
        violation[:, :rows] -= limits[todo]
        violation[np.arange(len(todo))[:, None], active[todo]] = 0.0
        entering[todo] = np.where(enters, violation.argmax(axis=1), new)
        todo = todo[~stuck & (~enters | (violation.max(axis=1) > 0))]
        if not todo.size:
            break
    solved[todo] = False
    return y, np.maximum(multipliers[:, :rows], 0.0), solved
