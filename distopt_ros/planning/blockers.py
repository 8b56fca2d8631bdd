"""Robots that stand where they narrow a passage, so that a route must reckon with them."""

from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.world.room import Room

NARROW = 2.5  # standoffs: a gap beside a standing robot that is less may let no robot through


@dataclass(frozen=True, eq=False)
class Blockers:
    """Discs that a robot's centre must stay out of."""

    centres: Array
    radii: Array

    @classmethod
    def among(cls, room: Room, centres: Array, radii: Array, standoff: float) -> "Blockers":
        """Those of these bodies that are close to a wall, or to another that is.

        The rest have floor all round them, and a robot drives past them with no plan.
        """
        if not len(radii):
            return NO_BLOCKERS
        close = norm(centres[:, None] - centres) - radii[:, None] - radii < NARROW * standoff
        blocks = room.distance(centres) - radii < NARROW * standoff
        while ((more := close[blocks].any(axis=0)) != blocks).any():
            blocks = more
        return cls(centres[blocks], radii[blocks] + standoff) if blocks.any() else NO_BLOCKERS

    def __bool__(self) -> bool:
        return bool(len(self.radii))

    def except_on(self, point: Array) -> "Blockers":
        """Without those that cover this point."""
        beside = norm(self.centres - point) >= self.radii
        return self if beside.all() else Blockers(self.centres[beside], self.radii[beside])

    def distances(self, starts: Array, ends: Array) -> Array:
        """From each straight line to each centre, as (lines, discs)."""
        along, away = (ends - starts)[:, None], self.centres - starts[:, None]
        share = np.clip(dot(away, along) / np.maximum(dot(along, along), 1e-300), 0, 1)
        return norm(away - share[..., None] * along)

    def is_clear(self, start: Array, ends: Array) -> Array:
        """Whether the line to each end stays out of the discs, or no deeper in than `start` is."""
        if not self:
            return np.ones(len(ends), dtype=bool)
        needed = np.minimum(self.radii, norm(self.centres - start)) * (1 - 1e-4)
        return (self.distances(start[None], ends) - needed).min(axis=1) >= 0


NO_BLOCKERS = Blockers(np.empty((0, 2)), np.empty(0))
