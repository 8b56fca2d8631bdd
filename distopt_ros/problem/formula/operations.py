"""The operations that a formula is made of, each with its first and second derivatives.

A law may try a point far from the team. So exp goes on along its tangent where it would overflow,
as do log and the roots where they end. That keeps each of them convex or concave.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

LARGEST_EXPONENT = 230.0  # exp gives 1e100 there, whose square is still a number
LEAST_ARGUMENT = 1e-30  # of log, and of a fractional power


class Operation(NamedTuple):
    """Each function takes the arguments. All but `value` take the result first.

    `bends` is the matrix of second derivatives, if it is not zero. `is_exact` marks where the
    result is the true one, if that is not everywhere; `otherwise` says what is wrong elsewhere.
    """

    value: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]
    bends: Callable[..., list[list[Any]]] | None = None
    is_exact: Callable[..., Any] | None = None
    otherwise: str = "overflows"


def _exp(a: Any) -> Any:
    return np.exp(near := np.minimum(a, LARGEST_EXPONENT)) * (1 + (a - near))


def _inside(a: Any) -> Any:
    return np.maximum(a, LEAST_ARGUMENT)


def _root(a: Any, p: float) -> Any:
    near = _inside(a)
    return near**p * (1 + p * (a - near) / near)


def _norm_slopes(f: Any, a: Any, b: Any) -> tuple[Any, Any]:
    length = np.maximum(f, LEAST_ARGUMENT)
    return a / length, b / length


def _norm_bends(f: Any, a: Any, b: Any) -> list[list[Any]]:
    (u, v), length = _norm_slopes(f, a, b), np.maximum(f, LEAST_ARGUMENT)
    return [[v * v / length, -u * v / length], [-u * v / length, u * u / length]]


def _soft_max_bends(f: Any, a: Any, b: Any) -> list[list[Any]]:
    both = np.exp((a - f) + (b - f))
    return [[both, -both], [-both, both]]


ADD = Operation(np.add, lambda f, a, b: (1.0, 1.0))
MULTIPLY = Operation(np.multiply, lambda f, a, b: (b, a), lambda f, a, b: [[0, 1], [1, 0]])
ABS = Operation(np.abs, lambda f, a: (np.sign(a),))
MAX = Operation(np.maximum, lambda f, a, b: (1.0 * (a >= b), 1.0 * (a < b)))
NORM = Operation(np.hypot, _norm_slopes, _norm_bends)
SOFT_MAX = Operation(  # log(exp(a) + exp(b)), which cannot overflow in this form
    np.logaddexp, lambda f, a, b: (np.exp(a - f), np.exp(b - f)), _soft_max_bends
)
EXP = Operation(
    _exp,
    lambda f, a: (np.exp(np.minimum(a, LARGEST_EXPONENT)),),
    lambda f, a: [[f * (a <= LARGEST_EXPONENT)]],
    lambda f, a: a <= LARGEST_EXPONENT,
)
LOG = Operation(
    lambda a: np.log(_inside(a)) + (a - _inside(a)) / LEAST_ARGUMENT,
    lambda f, a: (1 / _inside(a),),
    lambda f, a: [[(a > 0) / -(_inside(a) ** 2)]],
    lambda f, a: a > 0,
    "takes the logarithm of a number that is not above 0",
)
# The exponent p of a power is a constant.
WHOLE_POWER = Operation(
    np.power,
    lambda f, a, p: (p * a ** (p - 1), 0.0),
    lambda f, a, p: [[p * (p - 1) * a ** (p - 2), 0], [0, 0]],
    otherwise="divides by 0, or overflows",
)
FRACTIONAL_POWER = Operation(
    _root,
    lambda f, a, p: (p * _inside(a) ** (p - 1), 0.0),
    lambda f, a, p: [[p * (p - 1) * _inside(a) ** (p - 2) * (a > 0), 0], [0, 0]],
    lambda f, a, p: (a > 0) | ((a == 0) & (p > 0)),
    "takes a root of a negative number, or divides by 0",
)
