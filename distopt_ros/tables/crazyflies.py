"""The team in the crazyflies.yaml of Crazyswarm2, or of the first Crazyswarm."""

from pathlib import Path
from typing import Any

from distopt_ros.document.schema import schema, validate_section
from distopt_ros.document.source import KeyPath, Source
from distopt_ros.document.text import parse, read_text
from distopt_ros.errors import listing
from distopt_ros.tables.robots import RobotRow

_POSITION = {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3}
_TRUE, _FALSE = ["true", "yes", "on"], ["false", "no", "off"]


def read_crazyflies(file: str, notes: list[str]) -> list[RobotRow]:
    path = Path(file).expanduser()
    source = Source(str(path), read_text(path))
    data = parse(source)
    teams = data if isinstance(data, dict) else {}
    robots, disabled = [], []
    if isinstance(teams.get("robots"), dict):
        for name, entry in teams["robots"].items():
            place: KeyPath = ("robots", name)
            validate_section(name, schema()["definitions"]["name"], place, source)
            if _value(entry, "enabled", {"enum": _TRUE + _FALSE}, place, source, "true") in _TRUE:
                start = _value(entry, "initial_position", _POSITION, place, source)
                robots.append(RobotRow(name, start))
            else:
                disabled.append(name)
    elif isinstance(teams.get("crazyflies"), list):
        for index, entry in enumerate(teams["crazyflies"]):
            place = ("crazyflies", index)
            number = str(_value(entry, "id", {"type": "integer"}, place, source))
            if any(robot.id == number for robot in robots):
                raise source.error((*place, "id"), f"{number} is given twice")
            start = _value(entry, "initialPosition", _POSITION, place, source)
            robots.append(RobotRow(f"cf{number}", start, id=number))
    else:
        cause = "not a table, nor a crazyflies.yaml, which has an initial_position for each of its"
        raise source.error((), f"{cause} `robots`")
    if not robots:
        raise source.error((), "no robot is enabled")
    if disabled:
        notes.append(f"{path}: left out {listing(disabled)}, as not enabled")
    if len({robot.start[2] for robot in robots}) == 1:
        height = f"every start is at z = {robots[0].start[2]:g}, and so the team meets there"
        notes.append(f"{path}: {height}. To fly higher, raise each cost's center")
    return robots


def _value(
    entry: Any, key: str, rule: dict[str, Any], place: KeyPath, source: Source, default: Any = None
) -> Any:
    """One key of a robot's entry. Its other keys are for the radio and the firmware."""
    if not isinstance(entry, dict) or entry.get(key, default) is None:
        raise source.error(place, f"has no {key}")
    return validate_section(entry.get(key, default), rule, (*place, key), source)
