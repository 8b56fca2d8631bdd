"""A table that a user hands to `distopt init`, with errors and notes that name their line."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from distopt_ros.document.schema import LARGEST, schema
from distopt_ros.document.text import MOST_BYTES
from distopt_ros.errors import ScenarioError
from distopt_ros.tables.attributes import weights_for_attributes
from distopt_ros.tables.cells import Row, split
from distopt_ros.tables.encoding import looks_western, table_text
from distopt_ros.tables.numbers import MARKS, Numbers, TwoReadings, is_number

TOTALS = re.compile(r"(totals?|sum|mean|average|degree):?", re.I)


@dataclass
class Reading:
    """How the user says that the tables are to be read, and notes on what had to be assumed."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    columns: str | None = None
    directed: bool = False
    transpose: bool = False
    notes: list[str] = field(default_factory=list)


class Table:
    """`lists_edges` is true of a graph that shows by its form that it is no matrix."""

    def __init__(self, file: str, reading: Reading, is_graph: bool = False) -> None:
        self.path, self.reading = Path(file).expanduser(), reading
        try:
            with self.path.open("rb") as stream:
                data = stream.read(MOST_BYTES + 1)
        except OSError as error:
            raise self.error(None, str(error.strerror)) from None
        if len(data) > MOST_BYTES:
            raise self.error(None, f"larger than the limit of {MOST_BYTES >> 20} MiB")
        text, self._guessed = table_text(self.path, data, reading.encoding)
        text, self.lists_edges = weights_for_attributes(text) if is_graph else (text, False)
        self.rows, self.separator = split(self.path, text)
        if not re.search(r"\w", text) or all(row.is_comment for row in self.rows):
            raise self.error(None, "the table is empty")
        for row in self.rows:
            if re.fullmatch(r"1\.0e[-+]\d+ \*", " ".join(row.filled)):
                raise self.error(row, "MATLAB's display has scaled the numbers: use writematrix")
        self._numbers = Numbers(
            lambda: (cell for row in self.rows for cell in row.cells),
            self.separator,
            MARKS.get(reading.decimal or ""),
        )

    def error(self, row: Row | None, cause: str) -> ScenarioError:
        return ScenarioError(self._placed(row, cause))

    def note(self, row: Row | None, text: str) -> None:
        self.reading.notes.append(self._placed(row, text))

    def _placed(self, row: Row | None, text: str) -> str:
        return f"{self.path}{f':{row.line}' if row else ''}: {text}"

    def skip(self, row: Row, kind: str) -> None:
        self.note(row, f"skipped as {kind}: {' '.join(row.filled)[:60]}")

    def without_remarks(self, rows: list[Row]) -> list[Row]:
        """The rows without comments, or totals and sentences below the table."""
        kept = [row for row in rows if not row.is_comment]
        for row in rows:
            if row.is_comment and kept and row.line > kept[0].line and len(row.filled) > 1:
                self.skip(row, "a comment")
        while len(kept) > 1 and len(words := kept[-1].filled) == 1 and not is_number(words[0]):
            if kept[-1].line == kept[-2].line + 1 and len(words[0].split()) < 3:
                break  # it may be a name whose row was never filled in
            self.skip(kept.pop(), "a remark")
        if len(kept) > 1 and TOTALS.fullmatch(kept[-1].filled[0]):
            self.skip(kept.pop(), "a row of totals")
        return kept

    def require_width(self, row: Row, width: int) -> None:
        if len(row.cells) > width:
            hints = {
                ",": "; a decimal comma needs quotes round the number, or ; between the cells",
                " ": "; a name with a space needs quotes",
            }
            hint = hints.get(self.separator, "")
            raise self.error(row, f"{len(row.cells)} cells, but only {width} columns{hint}")

    def number(self, row: Row, text: str, column: str) -> float:
        try:
            value = self._numbers.read(text)
        except TwoReadings as error:
            cause = f"{column}: {error}. Give --decimal point or --decimal comma"
            raise self.error(row, cause) from None
        except ValueError as error:
            raise self.error(row, f"{column}: {error}") from None
        if not abs(value) <= LARGEST:
            limit = f" within ±{LARGEST:g}" if math.isfinite(value) else ""
            raise self.error(row, f"{column}: expected a number{limit}, not '{text}'")
        return value

    def name(self, row: Row, text: str) -> str:
        """A robot's name. MATLAB may have put it in quotes, or written 7 as 7.0000000e+00."""
        name = unicodedata.normalize("NFC", re.sub(r"^'(.+)'$", r"\1", text).strip())
        if re.fullmatch(r"\d+[.,]0+|\d([.,]\d+)?e\+0\d", name, re.I):
            value = float(name.replace(",", "."))
            name = str(int(value)) if value.is_integer() else name
        if "\ufffd" in name or (self._guessed and name and not looks_western(name)):
            raise self.error(
                row,
                "a name is in an unknown encoding. Save the table as CSV UTF-8, or give "
                "--encoding, such as cp1250, cp1251, gbk or shift_jis",
            )
        if self._guessed and not name.isascii():
            self._note_guess(row, name)
        longest = schema()["definitions"]["name"]["maxLength"]
        if not (0 < len(name) <= longest and name.isprintable()):
            cause = f"a name has 1 to {longest} characters on one line, unlike {name[:80]!r}"
            raise self.error(row, cause if name else "a name is missing")
        return name

    def _note_guess(self, row: Row, name: str) -> None:
        text = "not Unicode, so read as Windows-1252."
        if not any(n.startswith(f"{self.path}:") and text in n for n in self.reading.notes):
            self.note(row, f"{text} If '{name}' is wrong, give --encoding")
