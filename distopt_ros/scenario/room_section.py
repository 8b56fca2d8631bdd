"""Builds the room from the keys `arena`, `obstacles` and `map`."""

import os
from pathlib import Path

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath
from distopt_ros.errors import ScenarioError
from distopt_ros.scenario.parts import Parts, Spec
from distopt_ros.world.map_file import read_map
from distopt_ros.world.outlines import crossing_sides, outline
from distopt_ros.world.room import Room


def read_arena(document: Spec, parts: Parts) -> tuple[Array, Array] | None:
    if (arena := document.get("arena")) is None:
        return None
    low, high = (parts.vector(arena[key], ("arena", key)) for key in ("min", "max"))
    if (low >= high).any():
        raise parts.source.error(("arena",), "min must be below max")
    return low, high


def read_room(document: Spec, parts: Parts, folder: Path) -> Room | None:
    """None for an empty floor. `map` is relative to `folder`, and becomes an absolute path."""
    source, obstacles, grid = parts.source, document.get("obstacles", []), None
    if not (keys := [key for key in ("obstacles", "map") if document.get(key)]):
        return None
    if parts.dimension != 2:
        raise source.error((keys[0],), f"needs two dimensions, not {parts.dimension}")
    for index, obstacle in enumerate(obstacles):
        _check_obstacle(obstacle, parts, ("obstacles", index))
    if "map" in keys:
        path = folder / os.path.expanduser(document["map"])
        if ("map",) in source.flags and not os.path.exists(path):  # typed in the shell's folder
            path = Path(os.path.expanduser(document["map"]))
        try:
            grid = read_map(path)
        except ScenarioError as error:
            raise source.error(("map",), str(error)) from None
        document["map"] = os.path.abspath(path)
    return Room(obstacles, grid, read_arena(document, parts))


def _check_obstacle(obstacle: Spec, parts: Parts, path: KeyPath) -> None:
    for key in {"min", "max", "center"} & set(obstacle):
        parts.vector(obstacle[key], (*path, key))
    if obstacle["type"] == "box" and any(a >= b for a, b in zip(obstacle["min"], obstacle["max"])):
        raise parts.source.error(path, "min must be below max")
    if obstacle["type"] == "polygon":
        path = (*path, "vertices")
        for index, vertex in enumerate(obstacle["vertices"]):
            parts.vector(vertex, (*path, index))
        if len(corners := outline(obstacle)) < 3:
            raise parts.source.error(path, "a polygon needs three different corners")
        if crossing := crossing_sides(corners):
            first, second = (corners[side].tolist() for side in crossing)
            cause = f"its sides from {first} and from {second} cross: list the corners in order"
            raise parts.source.error(path, cause)
