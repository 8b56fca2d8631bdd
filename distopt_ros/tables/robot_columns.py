"""Which column of a table of robots holds what, and in which unit."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from distopt_ros.errors import ScenarioError, listing
from distopt_ros.tables.cells import Row, without_margin
from distopt_ros.tables.numbers import is_number
from distopt_ros.tables.table import Table

_WHO = "(robot|agent|vehicle|node)"
_WHERE = "(start|initial|init|pos|position|pose|coord|coordinate)"
# A column's title, in lower case and without its unit, spaces and punctuation.
_TITLES = {
    "name": rf"{_WHO}?(names?|label)|{_WHO}s?|row",
    "id": rf"{_WHO}?(id|no|nr|number|index)",
    **{
        axis: rf"{_WHERE}*{axis}0?{_WHERE}*|{_WHERE}+{number}"  # writetable splits pos into pos_1..
        for number, axis in enumerate("xyz", 1)
    },
    "heading": rf"{_WHERE}*(heading|yaw|theta|θ|orientation)0?(angle)?",
    "weight": r"(cost)?weights?",
}
_METRES = {"m": 1, "metre": 1, "meter": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048}
_DEGREES = dict.fromkeys(("°", "º", "deg", "degree"), math.pi / 180)
UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys("xyz", _METRES),
    "heading": {"rad": 1, "radian": 1, **_DEGREES},
}
_UNIT = re.compile(
    r"(.+?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]]"
    rf"|(.+?)(?:\s+in\s+|[\s_/]+|(?=°))({'|'.join([*_METRES, *UNITS['heading']])})s?_?",
    re.S,
)
_REMEDY = "Put a line such as name,x,y,heading above them, or give --columns"


class Column(NamedTuple):
    place: int
    unit: str = ""


def read_columns(table: Table) -> tuple[dict[str, Column], list[Row]]:
    """The columns by what they hold, and the rows below the header."""
    if table.reading.columns:
        titles = [title.strip() for title in table.reading.columns.split(",")]
        unknown = [title for title in titles if title and not _meaning(title)[0]]
        if unknown or not _is_header(titles):
            raise ScenarioError(
                f"--columns {table.reading.columns}: list x, y and any of name, z, heading and "
                "weight, in the table's order. Leave a gap for a column to ignore: name,,x,y"
            )
        rows = _from_first_numbers(table, titles)
        return _titled(table, None, titles + [""] * _columns_beyond(table, titles, rows), rows)
    for index, row in enumerate(table.rows):
        # numpy.savetxt writes its header as a comment
        titles = row.cells[1:] if table.separator == " " and row.at(0) in "#%" else row.cells
        if table.separator == " ":
            titles = re.findall(r"\S+(?: [(\[]\S*)?", " ".join(t.replace(" ", "_") for t in titles))
        if _is_header(titles) and not any(_is_header(r.cells) for r in table.rows[index + 1 :][:1]):
            below = [r for r in table.rows[index + 1 :] if r.cells != row.cells]
            return _titled(table, row, titles, table.without_remarks(below))
    return _untitled(table, _from_first_numbers(table))


def _columns_beyond(table: Table, titles: list[str], rows: list[Row]) -> int:
    """How many columns follow those that --columns names. They are ignored."""
    named, width = len(titles), max(len(row.cells) for row in rows)
    if width <= named:
        return 0
    # An unquoted decimal comma pushes a number past the last column. A header shows if it has.
    above = [row for row in table.rows if row.line < rows[0].line and not row.is_comment]
    if table.separator == "," and not any(len(row.filled) >= width for row in above[-2:]):
        for row in (row for row in rows if is_number(row.at(named))):
            gaps = ",".join(titles + [""] * (width - named))
            raise table.error(
                row,
                f"{len(row.cells)} cells, but --columns names {named}. To ignore the rest, give "
                f"--columns {gaps} with those gaps. A decimal comma needs quotes round the number",
            )
    table.note(None, f"ignored the columns after the {named} that --columns names")
    return width - named


def _meaning(title: str) -> tuple[str | None, str]:
    """What a title stands for, and its unit."""
    title, unit = title.casefold(), ""
    if found := _UNIT.fullmatch(title):
        title, unit = found[1] or found[3], found[2] or found[4] or ""
    word = re.sub(r"[\W_]", "", title)
    return next((key for key, form in _TITLES.items() if re.fullmatch(form, word)), None), unit


def _is_header(titles: list[str]) -> bool:
    return {"x", "y"} <= {_meaning(title)[0] for title in titles if not is_number(title)}


def _titled(
    table: Table, header: Row | None, titles: list[str], rows: list[Row]
) -> tuple[dict[str, Column], list[Row]]:
    columns: dict[str, Column] = {}
    ignored = []
    for place, title in enumerate(titles):
        key, unit = _meaning(title)
        if key in columns:
            both = f"'{titles[columns[key].place]}' and '{title}'"
            raise table.error(header, f"two columns give the {key}: {both}. Rename one")
        if key:
            columns[key] = Column(place, unit)
        elif any(row.at(place) for row in rows):
            ignored.append(place)
    if rows and _is_units(rows[0], columns):
        units, *rows = rows
        columns = {
            key: Column(place, units.at(place).strip("()[]-") or unit)
            for key, (place, unit) in columns.items()
        }
    for row in rows:
        table.require_width(row, len(titles))
    if header and ignored and "name" not in columns and ignored[0] < columns["x"].place:
        cells = [row.at(ignored[0]) for row in rows]
        if len(set(cells)) == len(cells) and not ("id" in columns and all(map(is_number, cells))):
            columns["name"] = Column(place := ignored.pop(0))
            table.note(header, f"took the names from column {place + 1}")
    if header and ignored:
        shown = [f"'{titles[place]}'" if titles[place] else str(place + 1) for place in ignored]
        table.note(header, f"ignored the column {listing(shown)}")
    return columns, rows


def _is_units(row: Row, columns: dict[str, Column]) -> bool:
    """Whether a row gives units. A dash is a column without one."""
    x, y = (row.at(columns[axis].place).strip("()[]").casefold().rstrip("s") for axis in "xy")
    return {x, y} <= set(_METRES) or set(row.filled) == {"-"}


def _from_first_numbers(table: Table, titles: Sequence[str] = ()) -> list[Row]:
    """The rows from the first that looks like a robot's. `titles` are those of --columns."""
    rows = table.without_remarks(table.rows)
    axes = [place for place, title in enumerate(titles) if _meaning(title)[0] in ("x", "y")]
    for index, row in enumerate(rows):
        count = sum(map(is_number, row.cells))
        fits = axes and all(is_number(without_margin([row, rows[-1]])[0].at(a)) for a in axes)
        as_wide = count and len(row.cells) == len(rows[-1].cells)
        if fits or as_wide or 2 * count > len(row.filled):
            for title in rows[:index]:
                if len(title.cells) == len(row.cells) > 1 and not table.reading.columns:
                    found = listing([f"'{cell[:30]}'" for cell in title.filled])
                    cause = f"no columns x and y among {found}. Rename them, or give --columns"
                    raise table.error(title, cause)
                if any(map(is_number, title.cells)):
                    table.skip(title, "a title")
            return without_margin(rows[index:])
    raise table.error(None, "found no robots: expected a row with x and y for each")


def _untitled(table: Table, rows: list[Row]) -> tuple[dict[str, Column], list[Row]]:
    """Without a header, only x, y and name, x, y have one reading."""
    width = max(len(row.cells) for row in rows)
    if width == 2:
        return {"x": Column(0), "y": Column(1)}, rows
    if width == 3 and not any(is_number(row.at(0)) for row in rows):
        return {"name": Column(0), "x": Column(1), "y": Column(2)}, rows
    turned = ". If each column is a robot, transpose the table" if len(rows) < width else ""
    cause = f"there is no header to say what the {width} columns are. {_REMEDY}{turned}"
    raise table.error(rows[0], cause if width > 1 else "one column, but a robot needs x and y")
