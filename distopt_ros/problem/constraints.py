"""The one form that every built-in region reduces to: flat and curved inequalities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, dot

FLAT_ROUNDING, CURVED_ROUNDING = 4 * EPSILON, 2 * EPSILON  # of an excess, relative to its terms
LEAST_DIVISOR = 1e-300


@dataclass(slots=True)
class Constraints:
    """normal . x <= bound for each flat row; sqrt(d' M d) <= radius for each curved one.

    Normals have length 1 and each M has largest eigenvalue 1, so excesses are in metres.
    With a leading axis, the arrays describe one set per agent.
    """

    normals: Array
    bounds: Array
    centers: Array
    matrices: Array
    radii: Array

    @classmethod
    def flat(cls, normals: Array, bounds: Array) -> Constraints:
        r = normals.shape[1]
        return cls(normals, bounds, np.empty((0, r)), np.empty((0, r, r)), np.empty(0))

    @classmethod
    def curved(cls, center: Array, matrix: Array, radius: float) -> Constraints:
        nothing = np.empty((0, len(center)))
        return cls(nothing, np.empty(0), center[None], matrix[None], np.array([radius]))

    @classmethod
    def join(cls, parts: Sequence[Constraints]) -> Constraints:
        """The intersection of several sets."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @classmethod
    def stack(cls, parts: Sequence[Constraints]) -> Constraints:
        """One set per agent, padded with rows that always hold."""

        def padded(name: str, filler: float) -> Array:
            arrays = [getattr(part, name) for part in parts]
            shape = (len(arrays), max(map(len, arrays)), *arrays[0].shape[1:])
            result = np.full(shape, filler)
            for row, array in zip(result, arrays):
                row[: len(array)] = array
            return result

        fillers = (0.0, 1.0, 0.0, 0.0, 1.0)
        return cls(*(padded(f.name, filler) for f, filler in zip(fields(cls), fillers)))

    def __len__(self) -> int:
        return self.bounds.shape[-1] + self.radii.shape[-1]

    def size_class(self) -> tuple[int, int]:
        """Sets of one class can share a stack without wasting much on padding."""
        return (len(self.bounds) // 16).bit_length(), (len(self.radii) // 4).bit_length()

    def select(self, rows: Array) -> Constraints:
        """Some rows of a single set, numbered with the flat ones first."""
        count = len(self.bounds)
        flat, curved = rows[rows < count], rows[rows >= count] - count
        return Constraints(
            self.normals[flat],
            self.bounds[flat],
            self.centers[curved],
            self.matrices[curved],
            self.radii[curved],
        )

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Each row's excess at x (positive where violated) and its gradient."""
        excess = apply(self.normals, x) - self.bounds
        if not self.radii.size:
            return excess, self.normals
        d = x[..., None, :] - self.centers
        pushed = apply(self.matrices, d)
        length = np.sqrt(np.maximum(dot(d, pushed), LEAST_DIVISOR))
        return (
            np.concatenate([excess, length - self.radii], axis=-1),
            np.concatenate([self.normals, pushed / length[..., None]], axis=-2),
        )

    def rounding(self, x: Array) -> Array:
        """The rounding error of each row's excess at x, beyond that of x itself."""
        flat = FLAT_ROUNDING * np.abs(self.bounds)
        if not self.radii.size:
            return flat
        d = x[..., None, :] - self.centers
        terms = self.matrices * d[..., :, None] * d[..., None, :]  # they may nearly cancel
        length = np.sqrt(np.maximum(terms.sum(axis=(-1, -2)), self.radii**2))
        curved = self.radii + np.abs(terms).sum(axis=(-1, -2)) / length
        return np.concatenate([flat, CURVED_ROUNDING * curved], axis=-1)

    def relative_to(self, origin: Array) -> Constraints:
        """A single set in coordinates that are zero at `origin`."""
        bounds = self.bounds - self.normals @ origin
        return Constraints(self.normals, bounds, self.centers - origin, self.matrices, self.radii)

    def curvature(self, excess: Array, multipliers: Array) -> Array:
        """The multiplier-weighted sum of the rows' Hessians, given their excesses.

        A row's term along its own normal is left in. It cannot change a step that keeps the
        row tight, and it keeps the model well conditioned where the multipliers are large.
        """
        first = self.bounds.shape[-1]
        scale = multipliers[..., first:] / (self.radii + np.maximum(excess[..., first:], 0))
        return (scale[..., None, None] * self.matrices).sum(axis=-3)
