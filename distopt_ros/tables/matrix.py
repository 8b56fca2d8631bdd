"""A graph as an adjacency matrix, with or without labels. Entry (i, j) means that i hears j."""

import re
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.tables.cells import Row
from distopt_ros.tables.edges import Edge, GraphTable
from distopt_ros.tables.names import NameFinder
from distopt_ros.tables.numbers import is_number
from distopt_ros.tables.table import TOTALS, Table

_WORDS = {
    **dict.fromkeys(("", "-", "\u2013", "\u2014", "false", "no", "falsch", "faux", "falso"), 0.0),
    **dict.fromkeys(("x", "✓", "true", "yes", "wahr", "vrai", "verdadero", "vero"), 1.0),
}


@dataclass
class Layout:
    """Where a square matrix lies in a table."""

    header: Row | None
    rows: list[Row]
    has_side: bool  # whether the first column holds labels


def _mostly_text(cells: list[str]) -> bool:
    texts = [c for c in cells if not (is_number(c) or c.casefold() in (*_WORDS, "nan", "inf"))]
    return 2 * len(texts) >= len(cells) > 0


def _counts_up(cells: list[str]) -> bool:
    """Whether cells are 1, 2, ... or 0, 1, ..., in any of MATLAB's formats."""
    if len(cells) < 2 or not all(re.fullmatch(r"\d+(\.\d*)?(e\+\d+)?", c, re.I) for c in cells):
        return False
    return any(all(float(c) == n for n, c in enumerate(cells, first)) for first in (0, 1))


def without_extras(table: Table, rows: list[Row]) -> list[Row]:
    """A matrix with the same labels both ways: its labels first, and no totals or remarks."""
    header, body = rows[0], rows[1:]
    width = max(len(row.cells) for row in rows)
    columns = [[row.at(place) for row in body] for place in range(width)]
    titles = set(header.filled)
    side = next((p for p, c in enumerate(columns) if _mostly_text(c) and set(c) <= titles), None)
    if side is None or len(body) < 2 or (side == 0 and len(header.cells) < width):
        return rows
    kept = [side]
    for place, title in enumerate(map(header.at, range(width))):
        remarks = _mostly_text([cell for cell in columns[place] if cell])
        if place != side and title not in columns[side] and (remarks or TOTALS.fullmatch(title)):
            table.note(header, f"ignored the column '{title}'")
        elif place != side:
            kept.append(place)
    return [Row(row.line, [row.at(place) for place in kept]) for row in rows]


def find_layout(table: Table, rows: list[Row], size: int | None) -> Layout | None:
    """The square matrix in these rows, if there is one. `size` is the team's, where known."""
    first, rest, width = rows[0], rows[1:], max(len(row.cells) for row in rows)
    top, side = first.cells[1:], [row.at(0) for row in rest]
    if width <= 3 and _mostly_text([row.at(1) for row in rest or rows]):
        return None
    same_labels = len(top) > 1 and sorted(top) == sorted(side) and len(set(top)) == len(top)
    if _mostly_text(top) or (same_labels and _mostly_text(first.cells[:1])):
        has_side = _mostly_text(side) or width == len(rest) + 1
        fits = len(first.cells) - len(rest) in (0, has_side) and width <= len(rest) + has_side
        return Layout(first, rest, has_side) if fits else None
    if _mostly_text([first.at(0), *side]):
        distinct = len({first.at(0), *side}) == len(rows)
        return Layout(None, rows, True) if width == len(rows) + 1 and distinct else None

    # What is left has only numbers for labels, or none.
    if same_labels and width == len(rows) != size:
        blank_diagonal = not any(row.at(place) for place, row in enumerate(rows))
        if first.at(0).casefold() in ("", "nan") and (size or not blank_diagonal):
            return Layout(first, rest, True)
        if _counts_up(top) and size == len(rest):
            return Layout(first, rest, True)
        if _counts_up(top) and size is None:
            cause = "the first row and column may be labels or weights. Give --robots, or name them"
            raise table.error(first, cause)
    if width == len(rows):
        return Layout(None, rows, False)
    if width == len(rest) and _counts_up(first.cells):
        return Layout(first, rest, False)
    if width == len(rows) + 1 and _counts_up([first.at(0), *side]):
        return Layout(None, rows, True)
    return None


def read_matrix(table: Table, layout: Layout, robots: NameFinder | None) -> GraphTable:
    rows, size = layout.rows, len(layout.rows)
    down, across = _labels(table, layout, robots)
    by_position = not down
    if by_position:
        down = across = [str(number + 1) for number in range(size)]
    cells = [[row.at(layout.has_side + column) for column in range(size)] for row in rows]
    values = np.array([_entries(table, row, texts) for row, texts in zip(rows, cells)])
    # With the columns in the rows' order, each robot's own entry is on the diagonal.
    order = [across.index(label) for label in down] if across != down else list(range(size))
    values, blank = values[:, order], np.array([[not c for c in row] for row in cells])[:, order]
    _require_no_holes(table, layout, values, blank)
    values = _off_diagonal(table, rows, values)

    corner = layout.header.at(0).casefold() if layout.header and layout.has_side else ""
    rows_send = table.reading.transpose or bool(re.match(r"(from|source|sender)\b", corner))
    edges = []
    for i, j in np.argwhere(values).tolist():
        sender, receiver = (i, j) if rows_send else (j, i)
        edges.append(Edge(down[sender], down[receiver], float(values[i, j]), rows[i]))
    return GraphTable(table, edges, down, by_position, rows_send)


def _labels(table: Table, layout: Layout, robots: NameFinder | None) -> tuple[list[str], list[str]]:
    """The labels of the rows and of the columns, in one spelling; empty if there are none."""
    header, rows = layout.header, layout.rows
    down = [table.name(row, row.at(0)) for row in rows] if layout.has_side else []
    across = [table.name(header, cell) for cell in header.cells[-len(rows) :]] if header else []
    for labels, row in ((down, None), (across, header)):
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise table.error(row, f"the label '{twice}' is used twice")
    # writetable makes up the titles Var1, Var2, ..., or A1, A2, ... for a matrix called A.
    stem = across[0].removesuffix("1") if across else ""
    made_up = bool(stem) and across == [f"{stem}{number + 1}" for number in range(len(rows))]
    known = NameFinder(down) if down else robots
    if made_up and (all(known.find(c) is None for c in across) if known else stem == "Var"):
        across = []
    if not (down and across and known):
        return down or across, down or across
    places = [known.find(label) for label in across]
    for label, place in zip(across, places):
        if place is None or places.count(place) > 1:
            raise table.error(header, f"the column '{label}' has no row of its own with that label")
    return down, [down[place] for place in places if place is not None]


def _entries(table: Table, row: Row, cells: list[str]) -> list[float]:
    return [
        _WORDS[word]
        if (word := cell.casefold()) in _WORDS
        else table.number(row, cell, f"entry {n}")
        for n, cell in enumerate(cells, 1)
    ]


def _require_no_holes(table: Table, layout: Layout, values: Array, blank: Array) -> None:
    """An empty cell is 0 where the table never writes 0, or leaves a whole triangle empty."""
    above = np.triu(np.ones_like(blank), 1)
    holes = blank & (above | above.T)
    mixed = ((values == 0) & ~blank & (above | above.T)).any()
    # Without labels, an empty first column or last row cannot be seen, and shifts the diagonal.
    shifted = not (layout.header or layout.has_side) and values.diagonal().any()
    if holes.any() and (shifted or (mixed and (holes != above).any() and (holes != above.T).any())):
        i, j = np.argwhere(holes)[0]
        raise table.error(layout.rows[i], f"entry {j + 1} is empty: write 0 where there is no edge")


def _off_diagonal(table: Table, rows: list[Row], values: Array) -> Array:
    """The weights between different robots."""
    diagonal = values.diagonal()
    others = values - np.diag(diagonal)
    if (others < 0).any():
        rounding = 1e-2 * np.abs(diagonal) + 1e-12
        sums_to_zero = any((np.abs(values.sum(axis)) <= rounding).all() for axis in (0, 1))
        if (others > 0).any() or not sums_to_zero:
            i, j = np.argwhere(others < 0)[0]
            raise table.error(rows[i], f"the weight {others[i, j]:g} must be at least 0")
        table.note(None, "read as a Laplacian: the weights are the negatives of its entries")
        return -others
    if diagonal.any():
        table.note(None, "ignored the diagonal: a law works out each agent's own weight")
    return others
