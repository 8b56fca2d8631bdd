"""A user's `Cost`, as a term over rows of points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.calls import call_each
from distopt_ros.problem.costs import Cost, Term


@dataclass(slots=True)
class UserTerm(Term):
    """Users' costs, called point by point."""

    costs: Sequence[Cost]

    def value(self, x: Array) -> Array:
        return call_each(self.costs, "value", x, ())

    def gradient(self, x: Array) -> Array:
        return call_each(self.costs, "gradient", x, x.shape[1:])

    def hessian(self, x: Array) -> Array:
        step = 1e-5 + 1e-11 * np.abs(x).max(axis=-1)[:, None, None]
        shifts = (step * np.eye(x.shape[-1])).swapaxes(0, 1)
        columns = [self.gradient(x + shift) - self.gradient(x - shift) for shift in shifts]
        estimate = np.stack(columns, axis=-1) / (2 * step)
        # Differencing leaves small negative eigenvalues, which no convex cost has.
        values, vectors = np.linalg.eigh((estimate + estimate.swapaxes(-1, -2)) / 2)
        return (vectors * np.maximum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)

    def curved_directions(self, x: Array) -> Array:
        return np.ones_like(x)[..., None] * np.eye(x.shape[-1])  # taken as strictly convex

    @classmethod
    def stack(cls, terms: Sequence[UserTerm]) -> Term:
        return cls([cost for term in terms for cost in term.costs])
