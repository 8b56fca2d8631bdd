"""Evenly spaced points over a floor, and how far each is from an obstacle."""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.world.room import Room

FINEST = 0.04  # metres between points, unless the floor is under 8 m across
ALL_PER_FREE = 8  # the most points, for each that is wanted on free floor


class Lattice:
    """About `count` of its points are on free floor, or fewer on a small one.

    `points` is (rows, columns, 2). `clearance` is zero on blocked floor.
    """

    def __init__(self, room: Room, low: Array, high: Array, count: int) -> None:
        sample = _grid(low + (high - low) / 128, (high - low) / 64, (64, 64)).reshape(-1, 2)
        share = max(1 - room.contains(sample).mean(), 1 / ALL_PER_FREE)
        finest = min(FINEST, float((high - low).max()) / 200)
        self.step = max(finest, math.sqrt(share * np.prod(high - low) / count))
        shape = np.floor((high - low) / self.step).astype(int) + 1
        self.low = (low + high - (shape - 1) * self.step) / 2
        self.points = _grid(self.low, np.full(2, self.step), shape)
        self.clearance = np.zeros(self.points.shape[:2])
        is_free = ~room.contains(self.points.reshape(-1, 2)).reshape(self.clearance.shape)
        self.clearance[is_free] = room.distance(self.points[is_free])

    def clearance_at(self, points: Array) -> Array:
        """Interpolated, so round a corner it may be too much by step^2 / (4 clearance)."""
        from scipy.ndimage import map_coordinates

        return map_coordinates(self.clearance, ((points - self.low) / self.step).T, order=1)


def _grid(low: Array, steps: Array, shape: Array | tuple[int, int]) -> Array:
    return low + steps * np.moveaxis(np.indices(tuple(shape)), 0, -1)
