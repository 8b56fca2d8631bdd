"""The key `arena`: walls round a box, in any dimension."""

from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.world.source import ObstacleSource, Reader
from distopt_ros.world.surface import Gaps, Surface


class Walls(ObstacleSource, Surface):
    key = "arena"
    inside = "outside the arena"

    def __init__(self, spec: Any, reader: Reader, folder: Path) -> None:
        self.surface = self
        super().__init__(spec, reader, folder)
        low, high = (reader.vector(spec[key], (self.key, key)) for key in ("min", "max"))
        if (low >= high).any():
            raise reader.source.error((self.key,), "min must be below max")
        self._low, self._high = self.enclosure = low, high
        self._normals = np.r_[-np.eye(len(low)), np.eye(len(low))]

    def _distances(self, points: Array) -> Array:
        return np.concatenate([points - self._low, self._high - points], axis=1)

    def contains(self, points: Array) -> Array:
        return self._distances(points).min(axis=1) < 0

    def where(self, point: Array) -> str:
        return f"{self.inside}, or on its wall"

    def towards(self, points: Array) -> Array:
        distances = self._distances(points)
        return self._normals[distances.argmin(axis=1)] * distances.min(axis=1, keepdims=True)

    def half_planes(self, points: Array, reach: Array) -> Gaps:
        return Gaps(self._normals[None].repeat(len(points), axis=0), self._distances(points))

    def standoff(self, radii: Any, margin: float) -> Any:
        """A robot with no radius may stand on the wall itself, where the optimum often is."""
        return (radii + margin) * (radii > 0)
