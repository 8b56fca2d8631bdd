"""The loops of motion/sensing.py and motion/avoidance.py, a robot at a time."""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import BLOCKS, ROWS, VALUES, helper, kernel, larger, smaller
from distopt_ros.problem.kernels.quadratic import scratch_shapes, solve_quadratic
from distopt_ros.safety.filter import DETOUR_RATE, YIELD_TIME
from distopt_ros.world.bodies import Nearby
from distopt_ros.world.surface import FAR

# The rows of the table that describes the robots to `safe_velocities`.
RADIUS, MAX_SPEED, APPROACH, RATE, COMFORT = range(5)


def sense_all(position: Array, radii: Array, reach: float) -> Nearby:
    """Tries every pair, so it suits small teams only."""
    count, r = position.shape
    width = _sense(position, radii, reach, np.zeros((count, 0, r)), np.zeros((count, 0)))
    nearby = Nearby(np.zeros((count, width, r)), np.full((count, width), FAR))
    _sense(position, radii, reach, *nearby)
    return nearby


@kernel(f"i8({ROWS}, {VALUES}, f8, f8[:,:,::1], f8[:,::1])")
def _sense(position: Array, radii: Array, reach: float, normals: Array, gaps: Array) -> int:
    """Fill in as many bodies as there is room for, and give the room that is needed."""
    (count, r), width = position.shape, 1
    for own in range(count):
        found = 0
        for other in range(count):
            square = 0.0
            for k in range(r):
                towards = position[other, k] - position[own, k]
                square += towards * towards
            gap = math.sqrt(square) - (radii[own] + radii[other])
            if gap < reach and other != own and radii[own] > 0 and radii[other] > 0:
                if found < gaps.shape[1]:
                    gaps[own, found], distance = gap, larger(math.sqrt(square), 1e-12)
                    for k in range(r):
                        normals[own, found, k] = (position[other, k] - position[own, k]) / distance
                found += 1
        width = found if found > width else width
    return width


def safe_velocities(
    robots: Array,
    margin: float,
    tick: float,
    detour: Array,
    velocity: Array,
    position: Array,
    nearby: Nearby,
    obstacles: tuple[Array, Array],
    reactive: bool,
) -> tuple[Array, Array, Array]:
    """`Avoidance._filter`."""
    count, r = position.shape
    filled = nearby.gaps.shape[1]
    rows = filled + obstacles[1].shape[1]
    results = np.zeros((count, r)), np.zeros((count, rows, r)), np.zeros((count, rows))
    results[1][:, filled:], results[2][:, filled:] = obstacles
    numbers, indices = scratch_shapes(rows, r)
    scratch = np.zeros((5, r)), np.zeros((3, rows)), np.zeros((r, r)), np.zeros(numbers)
    given = robots, margin, tick, reactive, detour, velocity, position, *nearby
    _filter(*given, *results, *scratch, np.zeros(indices, dtype=np.int64))
    return results


@helper
def _limit(vector: Array, max_speed: float) -> float:
    """Scale a velocity down to `max_speed`, and give its speed."""
    square = 0.0
    for k in range(len(vector)):
        square += vector[k] * vector[k]
    if not math.sqrt(square) > max_speed:
        return math.sqrt(square)
    for k in range(len(vector)):
        vector[k] *= max_speed / math.sqrt(square)
    return max_speed


@helper
def _turn(vector: Array, speed: float, angle: float, turned: Array) -> None:
    r = len(vector)
    for k in range(r):
        turned[k] = vector[k] * (math.cos(angle) if r > 1 else 1.0)
    if r > 1:
        left_x, left_y, scale = -vector[1], vector[0], 1.0
        if r > 2:
            if math.hypot(left_x, left_y) < 1e-6 * speed:
                left_x = vector[2]
            scale = speed / larger(math.hypot(left_x, left_y), 1e-300)
        turned[0] += math.sin(angle) * left_x * scale
        turned[1] += math.sin(angle) * left_y * scale


@kernel(
    f"void({ROWS}, f8, f8, b1, f8[::1], {ROWS}, {ROWS}, {BLOCKS}, {ROWS}, f8[:,::1],"
    "f8[:,:,::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[:,:,::1], i8[:,::1])"
)
def _filter(
    robots: Array,
    margin: float,
    tick: float,
    reactive: bool,
    detour: Array,
    velocity: Array,
    position: Array,
    towards: Array,
    gaps: Array,
    safe: Array,
    normals: Array,
    bounds: Array,
    vectors: Array,
    by_row: Array,
    identity: Array,
    numbers: Array,
    indices: Array,
) -> None:
    (count, r), bodies = position.shape, gaps.shape[1]
    wanted, turned, aim, change, zero = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    room, slack, multipliers = by_row[0], by_row[1], by_row[2]
    for i in range(count):
        radius, max_speed, rate = robots[RADIUS, i], robots[MAX_SPEED, i], robots[RATE, i]
        retreat, crowded = smaller(max_speed, 4 * radius / YIELD_TIME), False
        for k in range(r):
            aim[k], identity[k, k] = 0.0, 1.0
        for body in range(bodies):
            gap = larger(gaps[i, body] - margin, 0.0)
            pressure = larger(1 - gap / robots[COMFORT, i], 0.0) if reactive else 0.0
            bounds[i, body], crowded = rate * gap / 2, crowded or pressure > 0
            for k in range(r):
                normals[i, body, k] = towards[i, body, k]
                aim[k] -= pressure * towards[i, body, k] * retreat
        slowdown = smaller(robots[APPROACH, i] / YIELD_TIME, 1.0) if crowded else 1.0
        for k in range(r):
            wanted[k] = velocity[i, k] * slowdown
        speed = _limit(wanted, max_speed)
        _turn(wanted, speed, -detour[i], turned)
        for k in range(r):
            aim[k] += turned[k]
        _limit(aim, max_speed)
        for row in range(len(room)):
            room[row], slack[row], multipliers[row] = bounds[i, row], 1e-12, 0.0
            for k in range(r):
                room[row] -= normals[i, row, k] * aim[k]
        solved = solve_quadratic(
            identity, zero, normals[i], room, slack, multipliers, change, numbers, indices
        )

        progress = 0.0
        for k in range(r):
            safe[i, k] = aim[k] + change[k] if solved else 0.0 * aim[k]
            progress += safe[i, k] * turned[k] / larger(speed * speed, 1e-12)
        blocked = crowded and progress < 0.3 and speed * YIELD_TIME > radius / 2
        swing = (1.0 if blocked else -0.5 if crowded else -1.5) * DETOUR_RATE * tick
        detour[i] = larger(detour[i] + swing, 0.0) % (2 * math.pi)
