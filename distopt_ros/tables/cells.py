"""From a table's text to its cells, whatever separates them."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from distopt_ros.errors import ScenarioError
from distopt_ros.tables.numbers import is_number

SEPARATORS = "\t;|,"  # of two that fit equally well, the earlier is taken
SAMPLE_LINES = 60
_END = "\x03"  # put after the last line; a quote that is never closed swallows it
# "#1" is a name. "#N/A", "#REF!" and "###" are what a spreadsheet shows in place of a number.
_COMMENT = re.compile(r"(#|%|//)(?!\d|N/A|[A-Z/0]+[!?]$|##+$)")
_RULE = re.compile(r"[-=_:+| ]*(---|===|___)[-=_:+| ]*|```\w*")
_TWO_NUMBERS = re.compile(r"[-+.\deE]*\d +[-+.]?\d[-+.\deE ]*")


class Row(NamedTuple):
    """A row that is not empty. `cells` ends with the last cell that holds something."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.filled[0]))


def split(path: Path, text: str, separator: str | None = None) -> tuple[list[Row], str]:
    """The rows of a text, and the separator that it uses."""
    text = text.replace("\ufeff", "")  # Gnumeric scatters byte-order marks through UTF-16
    if stated := re.match(r'"?sep=(.)"?[;,\t]*(?=\n)', text, re.I):  # Excel's own first line
        text, separator = text[stated.end() :], stated[1]
    if separator is None:
        text = _unwrapped(text)
        separator = _separator(path, text)
    return list(_rows(path, text, separator)), separator


def without_margin(rows: list[Row]) -> list[Row]:
    """The rows without the empty columns to their left."""
    margin = min((row.cells.index(row.filled[0]) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    line, untidy = 1, '="' in text or "\u200b" in text
    try:
        for raw in reader:
            if raw and raw[-1].endswith(_END):
                if raw != [_END]:
                    raise ScenarioError(f'{path}:{line}: a quote (") opens here and never closes')
                return
            cells = list(map(_tidy if untidy else str.strip, raw))
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (_RULE.fullmatch(cells[-1]) and _RULE.fullmatch("".join(cells))):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise ScenarioError(f"{path}:{line}: a cell is too long; is a quote left open?") from None


def _tidy(cell: str) -> str:
    """A cell without invisible characters, or the ="..." that keeps leading zeros in Excel."""
    return re.sub(r'^="(.*)"$', r"\1", cell.replace("\u200b", "").strip())


def _unwrapped(text: str) -> str:
    """A spreadsheet that missed the separator saves each whole line as one quoted cell."""
    lines = text.split("\n") if text.startswith('"') else []
    if lines and all(re.fullmatch(r'("([^"]|"")*")?', line) for line in lines):
        return "\n".join(line[1:-1].replace('""', '"') for line in lines)
    return text


def _separator(path: Path, text: str) -> str:
    """The separator that leaves the most numbers. Names hold spaces, so spaces come last."""
    lines = re.finditer(r"(?m)^.*\w.*$", text)
    sample = "\n".join(line[0][:2000] for line, _ in zip(lines, range(SAMPLE_LINES)))

    def cells(separator: str) -> list[list[str]]:
        found = []
        with contextlib.suppress(ScenarioError):  # the sample may end inside a quoted cell
            for row in _rows(path, sample, separator):
                found += [] if row.is_comment else [row.cells]
        return found

    def score(rows: list[list[str]]) -> tuple[int, int]:
        return sum(is_number(cell) for row in rows for cell in row), sum(len(r) > 1 for r in rows)

    fitting = {
        separator: rows
        for separator in SEPARATORS
        if (rows := cells(separator)) and (len(rows[-1]) > 1 or 2 * score(rows)[1] >= len(rows))
    }
    if not fitting:
        return " "
    best = max(fitting, key=lambda separator: score(fitting[separator]))
    joined = any(_TWO_NUMBERS.fullmatch(c) and not is_number(c) for r in fitting[best] for c in r)
    return " " if joined and score(cells(" ")) >= score(fitting[best]) else best
