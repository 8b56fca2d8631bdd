"""Reads trajectory.csv, as a run wrote it or as a spreadsheet has saved it again."""

import contextlib
import csv
import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError, listing
from distopt_ros.judge.frames import Summary
from distopt_ros.judge.summary import seconds
from distopt_ros.record.files import read_if_there
from distopt_ros.record.folder import cell, columns
from distopt_ros.scenario.model import Scenario
from distopt_ros.tables.cells import split
from distopt_ros.tables.encoding import WESTERN, table_text
from distopt_ros.tables.names import NameFinder
from distopt_ros.tables.numbers import Numbers

_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 850, 874, 932, 936, 949, 950)] + ["mac_roman"]
# The rows below the header: each one's line, its agent, and its numbers in the header's order.
Rows = tuple[Sequence[int], list[str], Array]


def read_trajectory(
    path: Path, scenario: Scenario, summary: Summary | None
) -> tuple[Array, list[str]]:
    """The whole frames, as (frames, agents, every column but the name); and any warnings."""
    header, warnings = columns(scenario.dimension), list[str]()
    text, guessed = table_text(path, read_if_there(path))
    if summary is None or summary["status"] != "finished":
        text = text[: text.rfind("\n") + 1]  # the run may have been cut off inside a number
    names = scenario.names
    lines, labels, values = _as_written(text, header, names) or _as_resaved(path, text, header)
    if not lines:
        return np.empty((0, len(names), len(header) - 1)), warnings
    agents = _agents(path, lines, labels, values[:, 0], names, guessed, warnings)
    order = _frames(path, lines, values[:, 0], agents, names)
    table = values[order]
    if len(table):
        table[..., 0] = _times(path, lines, table[:, 0, 0], order, scenario, summary)[:, None]
        warnings += _against_summary(table[-1], scenario.dimension, summary)
    return table, warnings


def _as_written(text: str, header: list[str], names: list[str]) -> Rows | None:
    """The quick way, a column at a time. None unless the rows are just as a run writes them."""
    width, count = len(header), text.count("\n") - 1
    with contextlib.suppress(ValueError, csv.Error):
        cells = list(itertools.chain.from_iterable(csv.reader(io.StringIO(text))))
        if cells[:width] == header and len(cells) == width * (1 + count):
            times, labels, *vectors, q, heading = (cells[width + k :: width] for k in range(width))
            if _in_turn(labels, names):
                numbers = times, *vectors, [clock or "nan" for clock in q], heading
                values = np.array([np.fromiter(map(float, column), float) for column in numbers])
                return range(2, 2 + count), labels, values.T
    return None


def _in_turn(labels: list[str], names: list[str]) -> bool:
    """Whether the labels are the names as a run writes them, over and over."""
    return labels == list(itertools.islice(itertools.cycle(map(cell, names)), len(labels)))


def _as_resaved(path: Path, text: str, header: list[str]) -> Rows:
    rows, separator = split(path, text, "," if text.startswith(",".join(header)) else None)
    for index, top in enumerate(rows):
        titles = ["_".join(title.casefold().split()) for title in top.cells]
        if all(titles.count(title) == 1 for title in header):
            rows = rows[index + 1 :]
            break
    else:
        if rows:
            raise ScenarioError(f"{path}:{rows[0].line}: expected the columns {','.join(header)}")
        return [], [], np.empty(0)
    rows = [row for row in rows if row.cells != top.cells and not row.cells[0].startswith("# ")]
    read = Numbers(lambda: (text for row in rows for text in row.cells), separator).read
    places = {title: titles.index(title) for title in header}
    agent, width, values = places.pop("agent"), len(titles), []
    for row in rows:
        if len(texts := row.cells + [""] * (width - len(row.cells))) > width:
            raise ScenarioError(f"{path}:{row.line}: {len(texts)} columns instead of {width}")
        for title, place in places.items():
            try:
                values.append(read(texts[place]) if texts[place] or title != "q" else math.nan)
            except ValueError as error:
                raise ScenarioError(f"{path}:{row.line}: {title}: {error}") from None
    lines, labels = [row.line for row in rows], [row.at(agent) for row in rows]
    return lines, labels, np.array(values).reshape(-1, len(places))


def _agents(
    path: Path,
    lines: Sequence[int],
    labels: list[str],
    times: Array,
    names: list[str],
    guessed: bool,
    warnings: list[str],
) -> Array:
    """Each row's agent: by its name, or else by its place if the rows keep the run's order."""
    size = len(names)
    if _in_turn(labels, names):
        return np.arange(len(labels)) % size
    finders = [NameFinder([cell(name) for name in names]), NameFinder(names)]
    if guessed:  # the names as they look when saved in one code page and read in another
        for page in _CODE_PAGES:
            misread = (n.encode(page, "replace").decode(WESTERN, "surrogateescape") for n in names)
            finders.append(NameFinder([name.replace("\xa0", " ").strip() for name in misread]))
    distinct = set(labels)
    found = max((f.places(distinct) for f in finders), key=lambda p: len(set(p.values())))
    repeats, first = labels[size:] == labels[:-size] and np.ptp(times[:size]) == 0, labels[:size]
    if repeats and all(found.get(a, i) == i or first.count(a) > 1 for i, a in enumerate(first)):
        changed = [
            f"'{a}' for {b}" for i, (a, b) in enumerate(zip(first, names)) if found.get(a) != i
        ]
        if shown := listing(changed).encode(errors="replace").decode():
            warnings.append(f"trajectory.csv has changed names; by their order, took {shown}")
        return np.arange(len(labels)) % size
    if len(found) == len(distinct):
        return np.array([found[label] for label in labels])
    line, label = next(pair for pair in zip(lines, labels) if pair[1] not in found)
    raise ScenarioError(f"{path}:{line}: unknown agent {label!r}; expected {listing(names)}")


def _frames(
    path: Path, lines: Sequence[int], times: Array, agents: Array, names: list[str]
) -> Array:
    """The row of each frame and agent. Only the last frame may be incomplete, and is dropped."""
    if not np.isfinite(times).all():
        raise ScenarioError(f"{path}:{lines[int(np.isfinite(times).argmin())]}: t is not a number")
    by_agent = np.lexsort((times, agents))
    counts = np.bincount(agents, minlength=len(names))
    order = by_agent[np.cumsum(counts) - counts + np.arange(counts.min())[:, None]]
    if counts.max() - counts.min() <= 1 and (times[order] == times[order[:, :1]]).all():
        return order
    for time in np.unique(times):
        present = np.bincount(agents[times == time], minlength=len(names))
        if present.min() != present.max():
            break
    few, many = names[present.argmin()], present.argmax()
    line = lines[np.flatnonzero((times == time) & (agents == many))[-1]]
    cause = f"{few} has no row" if present.min() == 0 else f"{names[many]} has more rows than {few}"
    raise ScenarioError(f"{path}:{line}: {cause} at t = {time:g}; were rows deleted or copied?")


def _times(
    path: Path,
    lines: Sequence[int],
    times: Array,
    order: Array,
    scenario: Scenario,
    summary: Summary | None,
) -> Array:
    """The frames' true times, where a spreadsheet has saved them as it showed them: rounded."""
    tick, repeated = scenario.tick, np.flatnonzero(np.diff(times) == 0)
    every = summary.get("record_every") if summary else None
    # Among equal times only the file's order tells the frames apart, so it must be the run's.
    in_order = not len(repeated) or (np.diff(order, axis=0) > 0).all()
    if summary and isinstance(every, int) and every > 0 and in_order:
        due = np.array([seconds(frame * every, tick) for frame in range(len(times))])
        if summary["agents"] and (len(due) == 1 or due[-2] < summary["time"]):
            due[-1] = min(due[-1], summary["time"])
        decimals = next((d for d in range(12) if np.allclose(times.round(d), times, 1e-14, 0)), 12)
        if np.abs(times - due).max() <= 0.500001 * 10.0**-decimals:
            return due
    if len(repeated):
        raise ScenarioError(
            f"{path}:{lines[order[repeated[0] + 1, 0]]}: t = {times[repeated[0]]:g} comes "
            "twice. Were rows copied, or sorted and their times rounded? Save t with all its digits"
        )
    return times


def _against_summary(last: Array, dimension: int, summary: Summary | None) -> list[str]:
    """A warning if the last frame is not the one that the summary holds."""
    if summary is None or last[0, 0] != summary["time"]:
        return []
    with contextlib.suppress(KeyError, TypeError, ValueError), np.errstate(all="ignore"):
        exact = np.array([agent["position"] for agent in summary["agents"]], dtype=float)
        gaps = np.abs(last[:, 1 : 1 + dimension] - exact)
        if (large := gaps > 1e-6 * (1 + 1e-3 * np.abs(exact))).any():
            return [
                f"trajectory.csv ends up to {gaps[large].max():.2g} m from where the run did: it "
                "was rounded or edited. The plots show it as it is, and the verdict is the run's"
            ]
    return []
