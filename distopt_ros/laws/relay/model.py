"""An agent's model of its own cost about a point, from gradients alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, apply, dot, norm
from distopt_ros.laws.records import LARGEST
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.quadratic import identity

STEEPEST = LARGEST / 1e3  # leaves room for what is added to B
LONGEST_RUN = 1e6  # metres


class Model(NamedTuple):
    """`Relay` has the formula. There is a row for each agent."""

    g: Array
    B: Array
    M: Array
    run: Array  # how far along -g the cost, or else its quadratic model, has stopped falling

    def fading(self, step: Array) -> Array:
        """The slope that the cubic term has at the end of a step, times the step."""
        return self.M * np.maximum(dot(downhill(self.g), step), 0) ** 3


def downhill(g: Array) -> Array:
    """The unit vector against a gradient; zero where there is none."""
    return g / -np.maximum(norm(g), 1e-200)[..., None]


def model_at(costs: Costs, x: Array, delta: Array, run: Array, who: Array | bool = True) -> Model:
    """`run` is that of the model before. Only the marked agents seek a shorter one.

    B is how the gradient changes from x - delta to x + delta. On that scale a kink has a
    curvature, and so has a cost that is flat at x.

    Far from its centre a cost may be straight, so that its quadratic model would pull the team on
    for ever. M ends that pull near where the cost stops falling. A quadratic cost has M = 0.
    """
    g, B = costs.gradient(x), differences(costs.gradient, x, delta)
    # A cost that is too steep for a message keeps its minimiser, and loses some of its weight.
    if not max(np.abs(g).max(), np.abs(B).max()) <= STEEPEST:
        size = np.maximum(np.abs(g).max(axis=1), np.abs(B).max(axis=(1, 2)))
        scale = STEEPEST / np.maximum(size, STEEPEST)
        g, B = g * scale[:, None], B * scale[:, None, None]
    B = semidefinite(B)

    u, pull, run = downhill(g), norm(g), np.maximum(run / (1 + who), delta)
    bend = dot(u, apply(B, u))
    while (falls := (pull > run * bend) & (run < LONGEST_RUN)).any():
        if not (falls := falls & (dot(costs.gradient(x + run[:, None] * u), u) < 0)).any():
            break
        run = run * (1 + falls)
    return Model(g, B, np.minimum(np.maximum(pull - run * bend, 0) / run**2, LARGEST), run)


def differences(gradient: Callable[[Array], Array], x: Array, delta: Array) -> Array:
    """A gradient's change for each metre from x - delta to x + delta, along each axis."""
    B = np.empty((*x.shape, x.shape[1]))
    for k, axis in enumerate(identity(x.shape[1])):
        ahead, behind = x + delta[:, None] * axis, x - delta[:, None] * axis
        B[:, k] = (gradient(ahead) - gradient(behind)) / (ahead - behind)[:, k, None]
    return B


def semidefinite(B: Array) -> Array:
    """Symmetric, with negative eigenvalues made positive. If the diagonal dominates, none are."""
    B = (B + B.swapaxes(1, 2)) / 2
    r, diagonal = B.shape[1], B.diagonal(axis1=1, axis2=2)
    beside = B * ((r - 1) * (1 - identity(r)))
    is_sound = beside * beside <= np.abs(diagonal[:, :, None]) * diagonal[:, None]
    if not is_sound.all():
        doubtful = ~is_sound.all(axis=(1, 2)) & np.isfinite(B).all(axis=(1, 2))
        values, vectors = np.linalg.eigh(B[doubtful])
        B[doubtful] = (vectors * np.abs(values)[:, None]) @ vectors.swapaxes(1, 2)
    return B
