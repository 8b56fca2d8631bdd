"""The unicycle's formulas of motion/drive.py. The last argument of each receives the result."""

import math

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import FLAGS, ROWS, VALUES, helper, kernel, larger, smaller


@helper
def _wrap(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi


@kernel(f"void({ROWS}, {VALUES}, {FLAGS}, {VALUES}, {VALUES}, {VALUES}, {VALUES}, f8[:,::1])")
def wheels(
    velocity: Array,
    heading: Array,
    reverse: Array,
    cone: Array,
    approach: Array,
    max_turn: Array,
    deadband: Array,
    command: Array,
) -> None:
    for i in range(len(velocity)):
        speed = math.sqrt(velocity[i, 0] * velocity[i, 0] + velocity[i, 1] * velocity[i, 1])
        error = _wrap(math.atan2(velocity[i, 1], velocity[i, 0]) - heading[i])
        moving = 1.0 if speed > deadband[i] else 0.0
        if reverse[i] and abs(error) > math.pi / 2:
            speed, error = -speed, _wrap(error + math.pi)
        aligned = larger(1 - (error / cone[i]) * (error / cone[i]), 0.0) * math.cos(error)
        command[i, 0] = moving * speed * aligned
        command[i, 1] = moving * smaller(larger(error / approach[i], -max_turn[i]), max_turn[i])


@kernel(f"void({ROWS}, {VALUES}, f8, {FLAGS}, f8[:,::1])")
def travel(command: Array, heading: Array, seconds: float, unicycle: Array, shift: Array) -> None:
    for i in range(len(command)):
        shift[i, 0], shift[i, 1] = seconds * command[i, 0], seconds * command[i, 1]
        if unicycle[i]:
            half = shift[i, 1] / 2
            chord = shift[i, 0] * (math.sin(half) / half if half else 1.0)
            shift[i, 0] = chord * math.cos(heading[i] + half)
            shift[i, 1] = chord * math.sin(heading[i] + half)
