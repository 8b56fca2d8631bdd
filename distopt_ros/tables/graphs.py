"""Tells a matrix from an edge list, and turns the tables into graphs over one team."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from distopt_ros.document.source import suggestion
from distopt_ros.tables.cells import Row, without_margin
from distopt_ros.tables.edges import GraphTable, titled_edges, untitled_edges
from distopt_ros.tables.matrix import find_layout, read_matrix, without_extras
from distopt_ros.tables.names import NameFinder
from distopt_ros.tables.numbers import is_number
from distopt_ros.tables.robots import RobotRow
from distopt_ros.tables.table import Table

Arcs = dict[tuple[int, int], float | None]  # weights, by the places of the sender and the receiver


class Graph(NamedTuple):
    file: str
    rule: str  # how the file was read, in words
    arcs: Arcs


def read_graphs(
    tables: Sequence[Table], robots: list[RobotRow] | None
) -> tuple[list[RobotRow], list[Graph]]:
    """The team and a graph for each table. Without `robots`, the team starts on a circle."""
    finder = NameFinder([robot.name for robot in robots]) if robots else None
    graphs = [_read(table, finder, len(robots) if robots else None) for table in tables]
    robots = robots or _on_a_circle(graphs)
    places = _places(graphs, robots)
    found = [_arcs(graph, robots, places) for graph in graphs]
    if not tables[0].reading.directed:
        _add_ways_back(graphs, found)
    if all(weight in (None, 1) for arcs in found for weight in arcs.values()):
        found = [dict.fromkeys(arcs) for arcs in found]  # ones only say which edges there are
    for graph, arcs in zip(graphs, found):
        if graph.labels and (lone := [arc for arc in arcs if arc[::-1] not in arcs]):
            sender, receiver = (robots[end].name for end in lone[0])
            example = f"{receiver} hears {sender} but not the reverse"
            other = "" if graph.rows_send else ". For the other way, give --transpose"
            graph.table.note(None, f"{_rule(graph)}, so {example}{other}")
    return robots, [Graph(str(g.table.path), _rule(g), arcs) for g, arcs in zip(graphs, found)]


def _rule(graph: GraphTable) -> str:
    if not graph.labels:
        return "a list of edges"
    who = "j hears robot i" if graph.rows_send else "i hears robot j"
    return f"a matrix whose entry in row i, column j means that robot {who}"


def _read(table: Table, finder: NameFinder | None, size: int | None) -> GraphTable:
    if edges := titled_edges(table):
        return edges
    rows = _below_titles(table)
    if table.lists_edges:
        return untitled_edges(table, rows, finder)
    if any(len(row.cells) > 3 for row in rows):
        rows = without_extras(table, rows)
    width, numbered = max(len(row.cells) for row in rows), _numbered_edges(table, rows)
    if numbered and len(rows) == width == 3 and size in (None, 3):
        cause = "this may be a matrix or three edges. Put from,to,weight or the robots' names above"
        raise table.error(rows[0], cause)
    if (not numbered or len(rows) == size == 2) and (layout := find_layout(table, rows, size)):
        return read_matrix(table, layout, finder)
    if width in (2, 3):
        return untitled_edges(table, rows, finder)
    usual = len(rows[len(rows) // 2].cells)
    odd = next((row for row in rows[1:] if len(row.cells) != usual), None)
    raise table.error(
        odd,
        f"a table of {len(rows):,} by {width:,} cells is neither a square matrix nor an edge list "
        "(from, to and perhaps a weight). Give one file for each graph",
    )


def _below_titles(table: Table) -> list[Row]:
    rows = table.without_remarks(table.rows)
    width = len(rows[-1].filled)
    while len(rows) > 1 and not is_number((words := rows[0].filled)[0]):
        too_long = table.separator == " " and len(words) > max(width + 1, 3)
        alone = len(words) == 1 and rows[0].at(0)
        if not (alone or too_long or len(rows[0].cells) < len(rows[1].filled) - 1):
            break
        if len(words) > 1 or width <= 3:
            table.skip(rows[0], "a title")
        rows = rows[1:]
    return without_margin(rows)


def _numbered_edges(table: Table, rows: list[Row]) -> bool:
    """Whether every row could be a different edge between two numbered robots."""
    if not all(len(row.cells) in (2, 3) and all(map(is_number, row.cells)) for row in rows):
        return False
    pairs = {tuple(table.name(row, cell) for cell in row.cells[:2]) for row in rows}
    if not all(a.isdecimal() and b.isdecimal() and a != b for a, b in pairs):
        return False
    weights = [table.number(row, row.at(2), "weight") for row in rows if row.at(2)]
    two_robots = len(rows) == 2 and len({end for pair in pairs for end in pair}) == 2
    return (
        len(pairs) == len(rows) and all(w > 0 for w in weights) and not (two_robots and not weights)
    )


def _labels(graph: GraphTable) -> list[str]:
    return graph.labels or [end for edge in graph.edges for end in (edge.sender, edge.receiver)]


def _on_a_circle(graphs: list[GraphTable]) -> list[RobotRow]:
    labelled = [graph for graph in graphs if not graph.by_position] or graphs[:1]
    names = list(dict.fromkeys(label for graph in labelled for label in _labels(graph)))
    if not names:
        raise graphs[0].table.error(None, "there are no edges, and so no robots: give --robots")
    numbered = all(name.isdecimal() for name in names)
    unlabelled = next((graph for graph in graphs if graph.by_position), None)
    if unlabelled and not numbered and not labelled[0].labels:
        raise unlabelled.table.error(None, "no labels say whose each row is: give --robots")
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold(), name)) != name:
            cause = f"'{other}' and '{name}' may be one robot: spell them alike, or give --robots"
            raise next(g for g in labelled if name in _labels(g)).table.error(None, cause)
    radius, robots = max(2.0, len(names) / 10), []
    for place, name in enumerate(sorted(names, key=int) if numbered else names):
        angle = 2 * math.pi * place / len(names)
        start = [round(radius * wave(angle), 2) + 0.0 for wave in (math.cos, math.sin)]
        robots.append(RobotRow(f"r{name}" if numbered else name, start, id=name))
    return robots


def _places(graphs: list[GraphTable], robots: list[RobotRow]) -> dict[str, int]:
    """The robot for each label: by its name, else by its id, else by its number in the table."""
    names, ids = [robot.name for robot in robots], [robot.id for robot in robots]
    named = [graph for graph in graphs if not graph.by_position]
    labels = {label for graph in named for label in _labels(graph)}
    places = NameFinder(ids).places(labels) | NameFinder(names).places(labels)
    if labels and not places and all(re.fullmatch(r"\d{1,9}", label) for label in labels):
        first = min(1, *map(int, labels))
        places = {label: int(label) - first for label in labels if int(label) - first < len(names)}
        named[0].table.note(None, f"its numbers count the robots in order: {first} is {names[0]}")
    for graph in named:
        for label in (label for label in _labels(graph) if label not in places):
            row = next((row for row in graph.table.rows if label in row.cells), None)
            hint = suggestion(label, names, "the robots are")
            raise graph.table.error(row, f"unknown robot '{label}'; {hint}")
    return places


def _arcs(graph: GraphTable, robots: list[RobotRow], places: dict[str, int]) -> Arcs:
    table = graph.table
    if graph.by_position:
        if (size := len(_labels(graph))) != len(robots):
            cause = f"the matrix has no labels and {size} rows, but there are {len(robots)} robots"
            raise table.error(None, cause)
        places = {label: place for place, label in enumerate(_labels(graph))}
    arcs: Arcs = {}
    for sender, receiver, weight, row in graph.edges:
        if (arc := (places[sender], places[receiver]))[0] == arc[1]:
            table.skip(row, "an edge from a robot to itself")
        elif arcs.setdefault(arc, weight) != weight:
            raise table.error(row, f"the edge from {sender} to {receiver} has another weight above")
    return arcs


def _add_ways_back(graphs: list[GraphTable], found: list[Arcs]) -> None:
    """Make two-way links of edges that are given once: in a list, or in half of a matrix."""
    # One-way edges that are all above the diagonal, or all below, could never connect a team.
    sides = set()
    for graph in graphs:
        order = {label: place for place, label in enumerate(graph.labels or [])}
        sides |= {order[e.sender] < order[e.receiver] for e in graph.edges if order}
    for graph, arcs in zip(graphs, found):
        lone = [arc for arc in arcs if arc[::-1] not in arcs]
        if not lone or (graph.labels and (len(sides) > 1 or not all(g.labels for g in graphs))):
            continue
        if len(lone) < len(arcs):
            raise graph.table.error(
                None,
                "some edges are listed both ways and others once. Give --directed if each row is "
                "one way, from the first robot to the second; else list each link once",
            )
        arcs |= {arc[::-1]: weight for arc, weight in arcs.items()}
        if graph.labels:
            graph.table.note(None, "only half of the matrix is filled in, so it was mirrored")
        else:
            graph.table.note(None, "read each row as a two-way link. For one way, give --directed")
