"""Files that can be read whenever the writing stops."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from distopt_ros.errors import ScenarioError


def read_if_there(path: Path) -> bytes:
    """A file's content. A run that was killed early may not have made the file yet."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from None


def replace_file(path: Path, content: str | bytes) -> None:
    """Write a whole file, or leave the old one as it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class GrowingFile:
    """A file of entries, which are anything with a `tick`. `text_of` gives the lines of one."""

    def __init__(self, path: Path, header: str, text_of: Callable[[Any], str]) -> None:
        self._path, self._header, self._text_of = path, header.encode(), text_of
        path.write_bytes(self._header)
        self._sizes: dict[int, int] = {}  # in bytes, by tick, in the file's order

    def hold(self, entries: Sequence[Any]) -> None:
        """Make the file hold just these. Those that it has already are not formatted again."""
        count = len(self._sizes)
        if [entry.tick for entry in entries[:count]] != list(self._sizes):
            with self._path.open("rb") as file:
                file.seek(len(self._header))
                old = {tick: file.read(size) for tick, size in self._sizes.items()}
            texts = {e.tick: old.get(e.tick) or self._text_of(e).encode() for e in entries}
            replace_file(self._path, b"".join([self._header, *texts.values()]))
            self._sizes = {}
        elif texts := {entry.tick: self._text_of(entry).encode() for entry in entries[count:]}:
            with self._path.open("ab") as file:
                # A write that failed may have left a part.
                file.truncate(len(self._header) + sum(self._sizes.values()))
                file.write(b"".join(texts.values()))
        self._sizes |= {tick: len(text) for tick, text in texts.items()}
