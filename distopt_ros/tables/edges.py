"""A graph as a list of edges, with a row for each."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from distopt_ros.errors import listing
from distopt_ros.tables.cells import Row
from distopt_ros.tables.names import NameFinder
from distopt_ros.tables.numbers import is_number
from distopt_ros.tables.table import Table

_END = "(endnodes|node|robot|agent|vertex|end)"
_TITLES = {  # in lower case, without spaces and punctuation
    "from": rf"(from|source|src|sender|start){_END}?(id)?",
    "to": rf"(to|target|dst|dest|destination|receiver|end){_END}?(id)?",
    "weight": r"(edge)?weights?|w",
}
# These titles may also be the names of robots.
_PAIRS = re.compile(rf"{_END}(1,\1(?:2)|a,\1b)|i,j|u,v|s,t|var1,var2")


class Edge(NamedTuple):
    """`receiver` hears `sender`. Both are as the table spells them."""

    sender: str
    receiver: str
    weight: float | None
    row: Row


@dataclass
class GraphTable:
    """The edges of one table. A matrix also has `labels`, for robots with or without an edge."""

    table: Table
    edges: list[Edge]
    labels: list[str] | None = None
    by_position: bool = False  # the matrix had no labels, so they are 1, 2, ...
    rows_send: bool = False


def titled_edges(table: Table) -> GraphTable | None:
    """The edge list, if the table has the header of one."""
    for index, row in enumerate(table.rows[:30]):
        words = [re.sub(r"[\W_]", "", cell.casefold()) for cell in row.cells]
        words = words[1:] if table.separator == " " and row.at(0) in "#%" else words
        found = {k: p for p, w in enumerate(words) for k in _TITLES if re.fullmatch(_TITLES[k], w)}
        below = [other for other in table.rows[index + 1 :] if other.cells != row.cells]
        labels = {cell for other in below for cell in other.cells}
        few = len(words) <= 3 or words[0] == "endnodes1"
        if few and "from" not in found and _PAIRS.fullmatch(",".join(words[:2])):
            # Over numbers, such titles may as well be the labels of a matrix.
            square = len(below) == len(words) and all(is_number(r.at(0)) for r in below)
            if not square or words[0] == "endnodes1" or "weight" in found:
                found |= {"from": 0, "to": 1} | ({"weight": 2} if words[2:] == ["var3"] else {})
        if "from" in found and "to" in found and not labels & set(row.filled[:2]):
            rows = table.without_remarks(below)
            if others := [f"'{w}'" for p, w in enumerate(words) if w and p not in found.values()]:
                table.note(row, f"ignored the column {listing(others)}")
            return _edges(table, rows, found, len(words))
    return None


def untitled_edges(table: Table, rows: list[Row], robots: NameFinder | None) -> GraphTable:
    """Rows of two names and perhaps a weight. The first may be a header in unknown words."""
    first, ends = rows[0], {cell for row in rows[1:] for cell in row.cells[:2]}
    if len(rows) > 1 and not any(is_number(cell) or cell in ends for cell in first.cells):
        strangers = robots and all(robots.find(cell) is None for cell in first.cells)
        if strangers or len(first.cells) == 3 or all(map(is_number, ends)):
            table.skip(first, "a header")
            rows = rows[1:]
    for row in rows:
        for name in (table.name(row, row.at(end)) for end in (0, 1)):
            if (
                is_number(name)
                and not name.isdecimal()
                and not (robots and robots.find(name) is not None)
            ):
                cause = f"{name} is not a robot's number. If this is a matrix, it is not square"
                raise table.error(row, cause)
    return _edges(table, rows, {"from": 0, "to": 1, "weight": 2}, 3)


def _edges(table: Table, rows: list[Row], columns: dict[str, int], width: int) -> GraphTable:
    edges = []
    for row in rows:
        table.require_width(row, width)
        sender, receiver = (table.name(row, row.at(columns[end])) for end in ("from", "to"))
        text = row.at(columns.get("weight", width))
        weight = table.number(row, text, "weight") if text else None
        if weight is not None and weight < 0:
            raise table.error(row, f"weight: {text} must be at least 0")
        if weight == 0:
            table.skip(row, "an edge of weight 0")
        else:
            edges.append(Edge(sender, receiver, weight, row))
    return GraphTable(table, edges)
