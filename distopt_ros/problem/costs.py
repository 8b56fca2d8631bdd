"""Convex costs f_i.

A built-in cost takes points as rows, and `stack` joins many of one kind into a single
object whose parameters have a row each. So every formula serves one agent or a swarm.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, dot, norm, outer
from distopt_ros.problem.calls import call_each
from distopt_ros.problem.quadratic import identity

CORNER = 1e-9  # metres within which the solvers round off a distance, or a power with p < 2
RELATIVE_CORNER = 256 * EPSILON  # and further, by this share of its centre's coordinates
CLEAR_OF_CENTRE = 1e-3  # metres from which a solver's error no longer turns the ray to a centre


class Cost(ABC):
    """Subclass this for a cost of your own. It must be convex."""

    @abstractmethod
    def value(self, x: Array) -> float:
        """f at the point x."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """The gradient of f at the point x. On a kink, any subgradient."""


class Term(ABC):
    """One summand of an agent's cost, over rows of points."""

    may_have_kinks = False  # where it has one, `gradient` gives a subgradient

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    @abstractmethod
    def curved_directions(self, x: Array) -> Array:
        """Matrices whose null space holds the directions along which f is affine from x."""

    @classmethod
    @abstractmethod
    def stack(cls, terms: Sequence[Any]) -> Term:
        """Join terms of equal `kind`."""

    def gradient_size(self, x: Array) -> Array:
        """The sum of the magnitudes that make up the gradient, which sets its rounding error."""
        return np.abs(self.gradient(x))

    def kind(self) -> Hashable:
        return type(self)

    def rounded(self) -> Term:
        """The same term with bounded curvature, for Newton's method."""
        return self


def _rows(terms: Sequence[Any], field: str) -> Array:
    return np.array([getattr(term, field) for term in terms], dtype=float)


def _per_coordinate(terms: Sequence[Any], field: str) -> Array:
    """A scalar field repeated over the coordinates: NumPy is slow to broadcast short rows."""
    return np.repeat(_rows(terms, field)[:, None], len(terms[0].center), axis=1)


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * identity(entries.shape[-1])


def without_negative_curvature(hessians: Array) -> Array:
    """Rounding leaves small negative eigenvalues, which no convex cost has."""
    hessians = np.nan_to_num(hessians, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh((hessians + hessians.swapaxes(-1, -2)) / 2)
    return (vectors * np.maximum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)


@dataclass(slots=True)
class Quadratic(Term):
    """weight * d' M d / 2 with d = x - center. No matrix means the identity."""

    center: Array
    weight: Any = 1.0
    matrix: Array | None = None

    def value(self, x: Array) -> Array:
        return dot(x - self.center, self.gradient(x)) / 2

    def gradient(self, x: Array) -> Array:
        d = x - self.center
        return self.weight * (d if self.matrix is None else apply(self.matrix, d))

    def gradient_size(self, x: Array) -> Array:
        d = np.abs(x - self.center)
        return self.weight * (d if self.matrix is None else apply(np.abs(self.matrix), d))

    def hessian(self, x: Array) -> Array:
        scale = _diagonal(self.weight * np.ones_like(x))
        return scale if self.matrix is None else scale @ self.matrix

    def curved_directions(self, x: Array) -> Array:
        return self.hessian(x)

    def kind(self) -> Hashable:
        return Quadratic, self.matrix is None

    @classmethod
    def stack(cls, terms: Sequence[Quadratic]) -> Term:
        matrix = None if terms[0].matrix is None else _rows(terms, "matrix")
        return cls(_rows(terms, "center"), _per_coordinate(terms, "weight"), matrix)


@dataclass(slots=True)
class Power(Term):
    """weight * sum_k |d_k|^p / p with d = x - center."""

    center: Array
    p: Any
    weight: Any = 1.0
    corner: Array | None = None  # if given, |d| is smoothed to hypot(d, corner)

    def value(self, x: Array) -> Array:
        return (self.weight * np.abs(x - self.center) ** self.p / self.p).sum(axis=-1)

    def gradient(self, x: Array) -> Array:
        d = x - self.center
        if self.corner is not None:
            return self.weight * d * np.hypot(d, self.corner) ** (self.p - 2)
        if isinstance(self.p, float) and self.p == 4:
            return self.weight * d * d * d
        return self.weight * np.copysign(np.abs(d) ** (self.p - 1), d)

    def hessian(self, x: Array) -> Array:
        """With p < 2 it is infinite at the centre, unless the term is `rounded`."""
        size = np.abs(x - self.center)
        if self.corner is not None:
            smooth = np.hypot(size, self.corner)
            factor = 1 + (self.p - 2) * (size / smooth) ** 2
            return _diagonal(self.weight * factor * smooth ** (self.p - 2))
        return _diagonal(self.weight * (self.p - 1) * size ** (self.p - 2))

    def curved_directions(self, x: Array) -> Array:
        return _diagonal(self.weight * np.ones_like(x))

    def kind(self) -> Hashable:
        return Power, self.p == 4, self.p < 2

    def rounded(self) -> Term:
        corner = CORNER + RELATIVE_CORNER * np.abs(self.center)
        return replace(self, corner=corner) if np.any(self.p < 2) else self

    @classmethod
    def stack(cls, terms: Sequence[Power]) -> Term:
        shared = all(term.p == terms[0].p for term in terms)
        p = float(terms[0].p) if shared else _per_coordinate(terms, "p")
        return cls(_rows(terms, "center"), p, _per_coordinate(terms, "weight"))


@dataclass(slots=True)
class Huber(Term):
    """weight * |d|^2 / 2 up to delta, then weight * delta (|d| - delta / 2)."""

    center: Array
    delta: Any
    weight: Any = 1.0

    def value(self, x: Array) -> Array:
        distance = norm(x - self.center)
        near = np.minimum(distance, self.delta)
        return self.weight * near * (distance - near / 2)

    def gradient(self, x: Array) -> Array:
        d = x - self.center
        return d * (self.weight * self.delta / np.maximum(norm(d), self.delta))[..., None]

    def hessian(self, x: Array) -> Array:
        d = x - self.center
        reach = np.maximum(norm(d), self.delta)
        ray = d * (reach > self.delta)[..., None] / reach[..., None]
        across = identity(x.shape[-1]) - outer(ray)
        return across * (self.weight * self.delta / reach)[..., None, None]

    def curved_directions(self, x: Array) -> Array:
        across = np.eye(x.shape[-1]) - outer(self.rays(x))
        return across * np.asarray(self.weight)[..., None, None]

    def rays(self, x: Array) -> Array:
        """The unit vector from the centre where x is on the straight part, else zero."""
        d = x - self.center
        distance = norm(d)
        straight = distance >= self.delta * (1 - 1e-7)
        return d * straight[..., None] / np.maximum(distance, self.delta / 2)[..., None]

    @classmethod
    def stack(cls, terms: Sequence[Huber]) -> Term:
        return cls(_rows(terms, "center"), _rows(terms, "delta"), _rows(terms, "weight"))


@dataclass(slots=True)
class Distance(Term):
    """weight * |d| with d = x - center."""

    may_have_kinks = True
    center: Array
    weight: Any = 1.0
    corner: Any = 0.0  # the derivatives are those of hypot(|d|, corner)

    def value(self, x: Array) -> Array:
        return self.weight * norm(x - self.center)

    def gradient(self, x: Array) -> Array:
        d = x - self.center
        return d * (self.weight / self._length(d))[..., None]

    def hessian(self, x: Array) -> Array:
        length = self._length(d := x - self.center)
        across = identity(x.shape[-1]) - outer(d / length[..., None])
        return across * (self.weight / length)[..., None, None]

    def curved_directions(self, x: Array) -> Array:
        """It is affine along the ray through x, and from its centre along every ray."""
        length = self._length(d := x - self.center)
        across = identity(x.shape[-1]) - outer(d / length[..., None])
        return across * (self.weight * (length > CLEAR_OF_CENTRE))[..., None, None]

    def _length(self, d: Array) -> Array:
        return np.maximum(np.hypot(norm(d), self.corner), 1e-100)

    def rounded(self) -> Distance:
        return replace(self, corner=CORNER + RELATIVE_CORNER * np.abs(self.center).max(axis=-1))

    @classmethod
    def stack(cls, terms: Sequence[Distance]) -> Term:
        return cls(_rows(terms, "center"), _rows(terms, "weight"))


Terms = tuple[Term, ...]


def may_have_kinks(costs: Sequence[Terms]) -> Array:
    """For each cost, whether it is not known to be differentiable."""
    return np.array([any(term.may_have_kinks for term in terms) for terms in costs], dtype=bool)


@dataclass(slots=True)
class UserTerm(Term):
    """Users' costs, called point by point."""

    may_have_kinks = True
    costs: Sequence[Cost]

    def value(self, x: Array) -> Array:
        return call_each(self.costs, "value", x, ())

    def gradient(self, x: Array) -> Array:
        return call_each(self.costs, "gradient", x, x.shape[1:])

    def hessian(self, x: Array) -> Array:
        step = 1e-5 + 1e-11 * np.abs(x).max(axis=-1)[:, None, None]
        shifts = (step * np.eye(x.shape[-1])).swapaxes(0, 1)
        columns = [self.gradient(x + shift) - self.gradient(x - shift) for shift in shifts]
        return without_negative_curvature(np.stack(columns, axis=-1) / (2 * step))

    def curved_directions(self, x: Array) -> Array:
        return np.zeros((*x.shape, x.shape[-1]))  # none is known

    @classmethod
    def stack(cls, terms: Sequence[UserTerm]) -> Term:
        return cls([cost for term in terms for cost in term.costs])
