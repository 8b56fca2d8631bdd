"""The key `obstacles`: boxes, balls and polygons."""

from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath
from distopt_ros.world.outlines import BALL_ERROR, contains, crossing_sides, outline, sides
from distopt_ros.world.source import ObstacleSource, Reader
from distopt_ros.world.surface import Border


class Shapes(ObstacleSource):
    key = "obstacles"

    def __init__(self, spec: Any, reader: Reader, folder: Path) -> None:
        super().__init__(spec, reader, folder)
        for index, obstacle in enumerate(spec):
            _check(obstacle, reader, (self.key, index))
        self.solids = spec

    def polygons(self, error: float = BALL_ERROR) -> list[Array]:
        return [outline(obstacle, error) for obstacle in self.spec]

    def where(self, point: Array) -> str:
        at = point[None]
        depths = [
            Border(sides(outline(o))).least_distance(at) * (0.5 - contains(o, at))
            for o in self.spec
        ]
        return f"{super().where(point)}[{np.argmin(depths)}]"


def _check(obstacle: Any, reader: Reader, path: KeyPath) -> None:
    for key in {"min", "max", "center"} & set(obstacle):
        reader.vector(obstacle[key], (*path, key))
    if obstacle["type"] == "box" and any(a >= b for a, b in zip(obstacle["min"], obstacle["max"])):
        raise reader.source.error(path, "min must be below max")
    if obstacle["type"] == "polygon":
        path = (*path, "vertices")
        for index, vertex in enumerate(obstacle["vertices"]):
            reader.vector(vertex, (*path, index))
        if len(corners := outline(obstacle)) < 3:
            raise reader.source.error(path, "a polygon needs three different corners")
        if crossing := crossing_sides(corners):
            first, second = (corners[side].tolist() for side in crossing)
            cause = f"its sides from {first} and from {second} cross: list the corners in order"
            raise reader.source.error(path, cause)
