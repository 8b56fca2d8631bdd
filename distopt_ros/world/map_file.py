"""The key `map`: a YAML file as Nav2's map_saver writes it, and the image that it names."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from distopt_ros.arrays import Array
from distopt_ros.document.schema import defaults, validate_section
from distopt_ros.document.source import Source
from distopt_ros.document.text import parse, read_text
from distopt_ros.errors import ScenarioError
from distopt_ros.world.map_image import read_cells
from distopt_ros.world.occupancy import OccupancyGrid
from distopt_ros.world.source import ObstacleSource, Reader

MAP_NAME = "map.yaml"  # in a run's folder
_SHARE = {"type": "number", "minimum": 0, "maximum": 1}
_KEYS: dict[str, Any] = {
    "image": {"type": "string", "minLength": 1},
    "mode": {"enum": ["trinary", "scale", "raw"], "default": "trinary"},
    "resolution": {"type": "number", "minimum": 1e-6},
    "origin": {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3},
    "negate": {"enum": ["0", "1", "false", "true"], "default": "0"},
    "occupied_thresh": _SHARE | {"default": 0.65},
    "free_thresh": _SHARE | {"default": 0.196},
}
_RULE = {"type": "object", "properties": _KEYS, "required": ["image", "resolution", "origin"]}


class Map(ObstacleSource):
    """Its `spec` is the YAML file's absolute path."""

    key = "map"

    def __init__(self, spec: Any, reader: Reader, folder: Path) -> None:
        path = folder / os.path.expanduser(spec)
        if (self.key,) in reader.source.flags and not os.path.exists(path):
            path = Path(os.path.expanduser(spec))  # it was typed in the shell's folder
        super().__init__(os.path.abspath(path), reader, folder)
        try:
            self.grid = read_map(path)
        except ScenarioError as error:
            raise reader.source.error((self.key,), str(error)) from None
        self.corners = self.grid.corners

    @cached_property
    def border(self) -> Array:
        return self.grid.boundary()

    def contains(self, points: Array) -> Array:
        return self.grid.contains(points)

    def where(self, point: Array) -> str:
        return f"{self.inside} of the map, or touching it, or on an unknown cell or off the map"


def read_map(path: Path) -> OccupancyGrid:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise ScenarioError(f"{path}: that is the image; give the map's YAML file, which names it")
    source = Source(str(path), read_text(path))
    if not isinstance(raw := parse(source), Mapping):
        raise source.error((), "not a map: expected the keys image, resolution and origin")
    raw = {key: raw[key] for key in _KEYS if key in raw}  # other tools add keys of their own
    if isinstance(raw.get("origin"), list) and raw["origin"][2:] in (["nan"], ["-nan"]):
        raw["origin"][2] = 0  # ROS 1's map_saver writes this for a map that is not turned
    keys = defaults(_KEYS) | validate_section(raw, _RULE, (), source)
    keys["negate"] = int(keys["negate"] in ("1", "true"))
    if keys["free_thresh"] > keys["occupied_thresh"]:
        raise source.error(("free_thresh",), "must not be above occupied_thresh")

    image = path.parent / Path(keys["image"]).expanduser()
    # map_saver may write the image's whole path, which is wrong once the two files are moved.
    if not image.is_file() and (path.parent / image.name).is_file():
        image = path.parent / image.name
    try:
        data = image.read_bytes()
        blocked, doubts = read_cells(data, keys)
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise source.error(("image",), f"cannot read {image}: {cause}") from None
    if blocked.all():
        raise source.error((), "no cell of the map is free; are negate and free_thresh right?")

    name = f"map{image.suffix.lower() if image.suffix[1:].isalnum() else '.pgm'}"
    copy = keys | {"image": name}
    files = {MAP_NAME: yaml.safe_dump(copy, default_flow_style=None).encode(), name: data}
    x, y, yaw = map(float, keys["origin"])
    return OccupancyGrid(blocked[::-1], float(keys["resolution"]), (x, y, yaw), files, doubts)
