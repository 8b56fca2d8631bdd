"""A file with an entry for each of some ticks, which can be read whenever the writing stops."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def csv_text(rows: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


class GrowingFile:
    """`text_of` gives the lines of an entry, which is anything with a `tick`."""

    def __init__(self, path: Path, header: str, text_of: Callable[[Any], str]) -> None:
        self._path, self._header, self._text_of = path, header.encode(), text_of
        path.write_bytes(self._header)
        self._sizes: dict[int, int] = {}  # in bytes, by tick, in the file's order
        self._size, self._last = len(self._header), -1

    def hold(self, entries: Sequence[Any]) -> None:
        """Make the file hold just these. Those that it has already are not formatted again."""
        count = len(self._sizes)
        if count and not (count <= len(entries) and entries[count - 1].tick == self._last):
            self._keep_only({entry.tick for entry in entries})
        if new := entries[len(self._sizes) :]:
            texts = [self._text_of(entry).encode() for entry in new]
            with self._path.open("ab") as file:
                file.truncate(self._size)  # a write that failed may have left a part
                file.write(b"".join(texts))
            self._sizes |= {entry.tick: len(text) for entry, text in zip(new, texts)}
            self._size, self._last = self._size + sum(map(len, texts)), new[-1].tick

    def _keep_only(self, ticks: set[int]) -> None:
        draft = self._path.with_name(f".{self._path.name}.{os.getpid()}")
        try:
            with self._path.open("rb") as old, draft.open("wb") as new:
                new.write(old.read(len(self._header)))
                for tick, size in self._sizes.items():
                    text = old.read(size)
                    new.write(text if tick in ticks else b"")
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)
        self._sizes = {tick: size for tick, size in self._sizes.items() if tick in ticks}
        self._size = len(self._header) + sum(self._sizes.values())
        self._last = max(self._sizes, default=-1)
