"""Closed convex regions H_i and their projections P_i.

As with costs, `stack` joins regions of one kind, and `project` takes points as rows.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, dot, norm
from distopt_ros.problem.calls import call_each
from distopt_ros.problem.constraints import LEAST_DIVISOR, Constraints
from distopt_ros.problem.newton import minimise
from distopt_ros.problem.polytope import project_origin

MOST_CLIMBS, ON_SURFACE = 100, 2e-15  # steps towards an ellipsoid; the excess that ends them


class Region(ABC):
    """Subclass this for a region of your own. It must be closed and convex."""

    @abstractmethod
    def project(self, x: Array) -> Array:
        """The point of the region nearest to the point x."""


@dataclass(slots=True)
class Shape(ABC):
    """An agent's region, over rows of points."""

    @abstractmethod
    def project(self, x: Array) -> Array: ...

    @abstractmethod
    def constraints(self) -> Constraints | None:
        """The inequalities of one unstacked region; None if only its projection is known."""

    def kind(self) -> Hashable:
        return type(self)

    @classmethod
    def stack(cls, shapes: Sequence[Any]) -> Shape:
        """Join regions of equal `kind`."""
        return cls(*(np.array([getattr(shape, f.name) for shape in shapes]) for f in fields(cls)))


@dataclass(slots=True)
class Box(Shape):
    """low <= x <= high, where a side may be infinite."""

    low: Array
    high: Array

    @classmethod
    def everywhere(cls, dimension: int) -> Box:
        return cls(np.full(dimension, -np.inf), np.full(dimension, np.inf))

    def project(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.low), self.high)

    def constraints(self) -> Constraints:
        axes = np.eye(len(self.low))
        bounds = np.concatenate([self.high, -self.low])
        finite = np.isfinite(bounds)
        return Constraints.flat(np.concatenate([axes, -axes])[finite], bounds[finite])


@dataclass(slots=True)
class Ball(Shape):
    """|x - center| <= radius, with radius > 0."""

    center: Array
    radius: Any

    def project(self, x: Array) -> Array:
        d = x - self.center
        return x - d * (1 - self.radius / np.maximum(norm(d), self.radius))[..., None]

    def constraints(self) -> Constraints:
        return Constraints.curved(self.center, np.eye(len(self.center)), self.radius)


@dataclass(slots=True)
class Halfspace(Shape):
    """normal . x <= bound, with |normal| = 1."""

    normal: Array
    bound: Any

    def project(self, x: Array) -> Array:
        return x - self.normal * np.maximum(dot(self.normal, x) - self.bound, 0)[..., None]

    def constraints(self) -> Constraints:
        return Constraints.flat(self.normal[None], np.array([self.bound]))


@dataclass(slots=True)
class Ellipsoid(Shape):
    """d' M d <= 1 with M = axes diag(scales) axes'. A zero scale leaves that axis unbounded."""

    center: Array
    scales: Array
    axes: Array

    def project(self, x: Array) -> Array:
        # The answer is d / (1 + t scales) for the t >= 0 that puts it on the surface.
        # Newton's method on 1 / gauge, which is concave in t, climbs to it from below.
        d = apply(self.axes.swapaxes(-1, -2), x - self.center)
        t = np.zeros((*d.shape[:-1], 1))
        for _ in range(MOST_CLIMBS):
            shrink = 1 / (1 + t * self.scales)
            parts = self.scales * (d * shrink) ** 2
            square = parts.sum(axis=-1, keepdims=True)
            excess = np.maximum(np.sqrt(square) - 1, 0)
            if not (excess > ON_SURFACE).any():
                break
            rate = (parts * self.scales * shrink).sum(axis=-1, keepdims=True)
            t = t + excess * square / np.maximum(rate, LEAST_DIVISOR)
        return x - apply(self.axes, d * (1 - shrink))

    def constraints(self) -> Constraints:
        largest = self.scales.max()
        matrix = (self.axes * (self.scales / largest)) @ self.axes.T
        return Constraints.curved(self.center, matrix, largest**-0.5)


@dataclass(slots=True)
class Compound(Shape):
    """A polytope, a polygon, or any intersection."""

    sets: Constraints

    def project(self, x: Array) -> Array:
        excess, normals = self.sets.linearise(x)
        if not (excess > 0).any():
            return x
        # Projecting on the tangent planes is exact for flat rows, and for a ball alone.
        slack = 4 * EPSILON * np.abs(x).max(axis=1, keepdims=True) + self.sets.rounding(x)
        lengths = np.maximum(norm(normals), 1e-100)
        units = normals / lengths[..., None]
        change, multipliers, _ = project_origin(units, -excess / lengths, slack)
        excess, moved_normals = self.sets.linearise(x + change)
        active = multipliers > 0
        feasible = (np.where(active, np.abs(excess), excess) <= 4 * slack).all()
        if feasible and not (np.abs(moved_normals - normals)[active] > 1e-14).any():
            return x + change
        return minimise(None, self.sets, x, np.ones((len(x), 1)), x).x

    def constraints(self) -> Constraints:
        return self.sets

    def kind(self) -> Hashable:
        return Compound, self.sets.size_class()

    @classmethod
    def stack(cls, shapes: Sequence[Compound]) -> Shape:
        return cls(Constraints.stack([shape.sets for shape in shapes]))


@dataclass(slots=True)
class UserShape(Shape):
    """Users' regions, called point by point."""

    regions: Sequence[Region]

    def project(self, x: Array) -> Array:
        return call_each(self.regions, "project", x, x.shape[1:])

    def constraints(self) -> None:
        return None

    @classmethod
    def stack(cls, shapes: Sequence[UserShape]) -> Shape:
        return cls([region for shape in shapes for region in shape.regions])
