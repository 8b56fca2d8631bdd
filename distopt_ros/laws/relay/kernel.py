"""sums.py and problem/quadratic.py, compiled."""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import BLOCKS, ROWS, VALUES, helper, kernel, larger
from distopt_ros.laws.relay.sums import Pool
from distopt_ros.problem.kernels import quadratic
from distopt_ros.problem.kernels.quadratic import solve_quadratic as solve_one

HELD = "i4[:,::1]"


def models(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array, Array]:
    results = np.zeros(x.shape), np.zeros((*x.shape, x.shape[1])), np.zeros(x.shape)
    _models(pool.w, pool.g, pool.B, pool.M, rows, x, *results)
    return results


def cuts(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array, Array]:
    counts = np.zeros(len(pool.w), dtype=np.int64)
    shape = len(x), _count_cuts(pool.normals, rows, counts)
    results = np.zeros((*shape, x.shape[1])), np.zeros(shape), np.zeros(shape, dtype=np.int64)
    _cuts(pool.w, pool.normals, pool.room, counts, rows, x, *results)
    return results


def fading(pool: Pool, rows: Array, step: Array) -> Array:
    _fading(pool.g, pool.M, rows, step, result := np.zeros(len(step)))
    return result


def spread(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array]:
    _spread(pool.w, pool.delta, rows, x, mean := np.zeros(len(x)), widest := np.zeros(len(x)))
    return mean, widest


def solve_quadratic(
    hessian: Array, slope: Array, normals: Array, room: Array, slack: Array, guess: Array
) -> tuple[Array, Array, Array]:
    results = np.zeros(slope.shape), guess.copy(), np.zeros(len(slope), dtype=bool)
    scratch = quadratic.new_scratch(*normals.shape[1:])
    _solve(hessian, slope, normals, room, slack, *results, *scratch)
    return results


@helper
def _square(g: Array, row: int) -> float:
    total = 0.0
    for k in range(g.shape[1]):
        total += g[row, k] * g[row, k]
    return total


@kernel(f"void({ROWS},{ROWS},{BLOCKS},{VALUES},{HELD},{ROWS},f8[:,::1],f8[:,:,::1],f8[:,::1])")
def _models(
    w: Array,
    g: Array,
    B: Array,
    M: Array,
    rows: Array,
    x: Array,
    gradient: Array,
    hessian: Array,
    pulls: Array,
) -> None:
    r = x.shape[1]
    for i in range(len(rows)):
        for row in rows[i]:
            if not row:
                continue
            along = 0.0  # times |g|
            for k in range(r):
                total = g[row, k]
                for j in range(r):
                    total += B[row, k, j] * (x[i, j] - w[row, j])
                    hessian[i, k, j] += B[row, k, j]
                gradient[i, k] += total
                pulls[i, k] += abs(g[row, k])
                along -= g[row, k] * (x[i, k] - w[row, k])
            if M[row] != 0 and along > 0:
                per_g = 1 / larger(math.sqrt(_square(g, row)), 1e-200)
                for k in range(r):
                    cubic = -g[row, k] * per_g * M[row] * along * per_g
                    gradient[i, k] += cubic * along * per_g
                    for j in range(r):
                        hessian[i, k, j] -= 2 * cubic * g[row, j] * per_g


@kernel(f"i8({BLOCKS}, {HELD}, i8[::1])")
def _count_cuts(normals: Array, rows: Array, counts: Array) -> int:
    """Fill in each record's number of cuts, and give the most that an agent holds."""
    for row in range(len(counts)):
        while counts[row] < normals.shape[1] and _square(normals[row], counts[row]) > 0:
            counts[row] += 1
    most = 0
    for i in range(len(rows)):
        total = 0
        for row in rows[i]:
            total += counts[row]
        most = total if total > most else most
    return most


@kernel(f"void({ROWS},{BLOCKS},{ROWS},i8[::1],{HELD},{ROWS},f8[:,:,::1],f8[:,::1],i8[:,::1])")
def _cuts(
    w: Array,
    each_normal: Array,
    each_room: Array,
    counts: Array,
    rows: Array,
    x: Array,
    normals: Array,
    room: Array,
    authors: Array,
) -> None:
    for i in range(len(rows)):
        place = 0
        for author in range(rows.shape[1]):
            row = rows[i, author]
            for slot in range(counts[row]):
                room[i, place], authors[i, place] = each_room[row, slot], author
                for k in range(x.shape[1]):
                    normals[i, place, k] = each_normal[row, slot, k]
                    room[i, place] -= each_normal[row, slot, k] * (x[i, k] - w[row, k])
                place += 1


@kernel(f"void({ROWS}, {VALUES}, {HELD}, {ROWS}, f8[::1])")
def _fading(g: Array, M: Array, rows: Array, step: Array, result: Array) -> None:
    for i in range(len(rows)):
        for row in rows[i]:
            if M[row] != 0:
                along = 0.0
                for k in range(step.shape[1]):
                    along -= g[row, k] * step[i, k]
                if along > 0:
                    along /= larger(math.sqrt(_square(g, row)), 1e-200)
                    result[i] += M[row] * along * along * along


@kernel(f"void({ROWS}, {VALUES}, {HELD}, {ROWS}, f8[::1], f8[::1])")
def _spread(w: Array, delta: Array, rows: Array, x: Array, mean: Array, widest: Array) -> None:
    for i in range(len(rows)):
        held, total, most = 0, 0.0, 0.0
        for row in rows[i]:
            if row:
                square = 0.0
                for k in range(x.shape[1]):
                    square += (x[i, k] - w[row, k]) * (x[i, k] - w[row, k])
                held, distance = held + 1, math.sqrt(square)
                total, most = total + distance, larger(most, larger(distance, delta[row]))
        mean[i], widest[i] = total / held, most


@kernel(
    f"void({BLOCKS}, {ROWS}, {BLOCKS}, {ROWS}, {ROWS}, f8[:,::1], f8[:,::1], b1[::1],"
    "f8[:,:,::1], i8[:,::1])"
)
def _solve(
    hessian: Array,
    slope: Array,
    normals: Array,
    room: Array,
    slack: Array,
    steps: Array,
    multipliers: Array,
    solved: Array,
    numbers: Array,
    indices: Array,
) -> None:
    for i in range(len(steps)):
        solved[i] = solve_one(
            hessian[i], slope[i], normals[i], room[i], slack[i], multipliers[i], steps[i],
            numbers, indices,
        )  # fmt: skip
