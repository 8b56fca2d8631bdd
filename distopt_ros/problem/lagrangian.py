"""The function that Newton's method works on, and the line search along each of its steps."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distopt_ros.arrays import Array, apply, dot
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.quadratic import identity

MOST_HALVINGS = 200
MOST_DOUBLINGS = 5  # a full step covers 1 / (p - 1) of the way down a power cost, and p <= 20
# Shares of the first rate of descent: below one a step has arrived, above the other it fell short.
LEVEL, STILL_STEEP = 0.1, 0.25
NARROWEST = 1e-15  # the relative width at which bisecting ends


class Smooth(Protocol):
    def gradient(self, x: Array) -> Array: ...

    def gradient_size(self, x: Array) -> Array: ...

    def hessian(self, x: Array) -> Array: ...


def force(normals: Array, multipliers: Array) -> Array:
    """The constraints' part of the Lagrangian's gradient."""
    return apply(normals.swapaxes(1, 2), multipliers)


@dataclass(slots=True)
class Lagrangian:
    """The cost, the penalty and the constraints, each agent's relaxed by its `growth`."""

    cost: Smooth | None
    sets: Constraints
    anchor: Array
    stiffness: Array
    growth: Array

    def evaluate(self, x: Array) -> tuple[Array, Array, Array]:
        """The objective's gradient, and the rows' excesses and normals."""
        slope = self.stiffness * (x - self.anchor)
        if self.cost is not None:
            slope = slope + self.cost.gradient(x)
        excess, normals = self.sets.linearise(x)
        return slope, excess - self.growth, normals

    def slope_size(self, x: Array) -> Array:
        """The sum of the magnitudes in the gradient, which sets its rounding error."""
        size = self.stiffness * np.abs(x - self.anchor)
        return size if self.cost is None else size + self.cost.gradient_size(x)

    def hessian(self, x: Array, excess: Array, multipliers: Array) -> Array:
        """The Lagrangian's Hessian."""
        hessian = self.stiffness[:, :, None] * identity(x.shape[1])
        if self.cost is not None:
            hessian = hessian + self.cost.hessian(x)
        if self.sets.radii.size:
            hessian = hessian + self.sets.curvature(excess, multipliers)
        return hessian


@dataclass(slots=True)
class Line:
    """The Lagrangian along x + share * step. `noise` is the rounding error of its gradient."""

    problem: Lagrangian
    x: Array
    step: Array
    multipliers: Array
    noise: Array

    def rate(self, gradient: Array) -> Array:
        """The derivative along the step, given the Lagrangian's gradient.

        Coordinates in which the gradient is only noise are left out. The noise of a steep
        coordinate would hide all progress in the others.
        """
        return dot(np.where(np.abs(gradient) <= self.noise, 0.0, gradient), self.step)

    def search(self, descent: Array, slack: Array) -> tuple[Array, Array, Array, Array]:
        """A point near the lowest on the line, and `evaluate` there.

        `descent` is the rate at which the Lagrangian falls at the start.
        """
        share = np.ones(len(self.x))
        x, slope, _, normals = reached = self._at(share)
        rate = self.rate(slope + force(normals, self.multipliers))
        falling = descent > 0
        overshot = falling & ~(rate <= LEVEL * descent)
        short = falling & (rate < -STILL_STEEP * descent)
        if not (overshot | short).any():
            return reached

        low, high = np.zeros(len(x)), np.ones(len(x))
        for _ in range(MOST_HALVINGS):
            if not overshot.any():
                break
            share = np.where(overshot, (low + high) / 2, share)
            _, slope, _, normals = self._at(share)
            rate = self.rate(slope + force(normals, self.multipliers))
            low, high = np.where(rate < 0, share, low), np.where(rate < 0, high, share)
            overshot &= ~(np.abs(rate) <= LEVEL * descent) & (high - low > NARROWEST * high)

        for _ in range(MOST_DOUBLINGS):
            if not short.any():
                break
            _, slope, excess, normals = self._at(np.where(short, 2 * share, share))
            rate = self.rate(slope + force(normals, self.multipliers))
            short &= (rate < 0) & (excess <= slack).all(axis=1)
            share = np.where(short, 2 * share, share)
        return self._at(share)

    def _at(self, share: Array) -> tuple[Array, Array, Array, Array]:
        x = self.x + share[:, None] * self.step
        return x, *self.problem.evaluate(x)
