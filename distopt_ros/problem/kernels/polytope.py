"""problem/polytope.py for one polytope at a time."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import BLOCKS, ROWS, kernel
from distopt_ros.problem.kernels.quadratic import new_scratch, solve_quadratic


def project_origin(normals: Array, bounds: Array, slack: Array) -> tuple[Array, Array, Array]:
    count, rows, r = normals.shape
    results = np.zeros((count, r)), np.zeros((count, rows)), np.zeros(count, dtype=bool)
    _project(normals, bounds, slack, *results, np.eye(r), np.zeros(r), *new_scratch(rows, r))
    return results


@kernel(
    f"void({BLOCKS}, {ROWS}, {ROWS}, f8[:,::1], f8[:,::1], b1[::1],"
    "f8[:,::1], f8[::1], f8[:,:,::1], i8[:,::1])"
)
def _project(
    normals: Array,
    bounds: Array,
    slack: Array,
    y: Array,
    multipliers: Array,
    solved: Array,
    identity: Array,
    zero: Array,
    numbers: Array,
    indices: Array,
) -> None:
    for i in range(len(y)):
        solved[i] = solve_quadratic(
            identity, zero, normals[i], bounds[i], slack[i], multipliers[i], y[i], numbers, indices
        )
