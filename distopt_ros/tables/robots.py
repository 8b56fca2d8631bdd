"""A table with a row for each robot."""

import math
import re
from dataclasses import dataclass

from distopt_ros.checks.headings import looks_like_degrees
from distopt_ros.errors import listing
from distopt_ros.tables.cells import Row
from distopt_ros.tables.robot_columns import UNITS, Column, read_columns
from distopt_ros.tables.table import Table

_WITH_UNIT = re.compile(r"(.*\d)\s*([a-z]+|°|º)", re.I)


@dataclass
class RobotRow:
    """One robot, in metres and radians. A graph may call it by its `id` instead of its name."""

    name: str
    start: list[float]
    heading: float | None = None
    weight: float | None = None
    id: str = ""


def read_robots(table: Table) -> list[RobotRow]:
    columns, rows = read_columns(table)
    if not rows:
        raise table.error(None, "found no robots below the header")
    columns = {
        key: column
        for key, column in columns.items()
        if key in ("x", "y") or any(row.at(column.place) for row in rows)
    }
    values: dict[str, list[float | None]] = {
        key: _values(table, rows, key, columns[key])
        for key in ("x", "y", "z", "heading", "weight")
        if key in columns
    }
    if "z" in values and "heading" in values:
        _settle_height(table, values)
    robots: list[RobotRow] = []
    lines: dict[str, int] = {}
    for index, row in enumerate(rows):
        texts = {
            k: table.name(row, row.at(columns[k].place)) for k in ("id", "name") if k in columns
        }
        name = texts.get("name") or texts.get("id") or f"r{index + 1}"
        if name in lines:
            raise table.error(row, f"the name '{name}' is on line {lines[name]} already")
        lines[name] = row.line
        own: dict[str, float | None] = {key: column[index] for key, column in values.items()}
        if (own.get("weight") or 0) < 0:
            raise table.error(row, f"weight: {own['weight']:g} must be at least 0")
        start = [value for axis in "xyz" if (value := own.get(axis)) is not None]
        robots.append(
            RobotRow(name, start, own.get("heading"), own.get("weight"), texts.get("id", ""))
        )
    if all(robot.weight == 0 for robot in robots):
        raise table.error(None, "every weight is 0, so no spot is better than another")
    return robots


def _settle_height(table: Table, values: dict[str, list[float | None]]) -> None:
    """Robots with headings that are all at one height stand on a floor, as in a spawn list."""
    if len(heights := set(values["z"])) == 1:
        del values["z"]
        reason = f"ignored z, which is {heights.pop():g} m for all, so the robots drive on a floor"
        table.note(None, f"{reason}. For three dimensions, leave out the headings")
    else:
        reason = "z differs, so the robots move in three dimensions, and headings do not steer them"
        table.note(None, f"{reason}. For unicycles on a floor, leave out z")


def _values(table: Table, rows: list[Row], key: str, column: Column) -> list[float | None]:
    """A column in metres or radians. A heading or a weight may be left empty."""
    values: list[float | None] = []
    has_unit = bool(column.unit)
    for row in rows:
        text, unit = row.at(column.place), column.unit
        if not text and key in ("heading", "weight"):
            values.append(None)
            continue
        if key in UNITS and (found := _WITH_UNIT.fullmatch(text)):
            text, unit, has_unit = found[1], found[2], True
        scale = UNITS[key].get(unit.casefold().removesuffix("s")) if unit and key in UNITS else 1
        if scale is None:
            raise table.error(row, f"{key}: unknown unit '{unit}'; use {listing([*UNITS[key]])}")
        value = table.number(row, text, key)
        values.append(value if scale == 1 else float(f"{value * scale:.15g}"))
    if key == "heading" and not has_unit:
        for row, heading in zip(rows, values):
            if heading and looks_like_degrees(heading):
                reason = (
                    f"read the headings as degrees, since {heading:g} is over a turn in radians"
                )
                table.note(row, f"{reason}. If they are radians, call the column 'heading (rad)'")
                return [value and float(f"{math.radians(value):.15g}") for value in values]
    return values
