"""Where each value came from, so that an error can name its place."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from distopt_ros.errors import ScenarioError, listing

KeyPath = tuple[str | int, ...]


def dotted(path: KeyPath) -> str:
    return "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in path).lstrip(".")


def suggestion(word: str, known: Iterable[str], label: str = "known") -> str:
    """The closest known word as a question, or else the known words."""
    words = list(known)
    close = difflib.get_close_matches(word.lower(), words, n=1)
    return f"did you mean '{close[0]}'?" if close else f"{label}: {listing(words, 20)}"


@dataclass
class Source:
    """A scenario's text, with the line of each value, and the flags that changed it."""

    label: str
    text: str = ""
    lines: dict[KeyPath, int] = field(default_factory=dict)
    flags: dict[KeyPath, str] = field(default_factory=dict)

    def error(self, path: KeyPath, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.place(path)}: {cause}")

    def place(self, path: KeyPath) -> str:
        """The file and line, or the flag, that gave a value; and its key."""
        prefixes = [path[:length] for length in range(len(path), -1, -1)]
        flag = next((self.flags[p] for p in prefixes if p in self.flags), None)
        line = next((self.lines[p] for p in prefixes if p in self.lines), None)
        place = flag or (f"{self.label}:{line}" if line else self.label)
        return f"{place}: {dotted(path)}" if path else place

    def comma_hint(self, path: KeyPath) -> str:
        """A reminder about decimal points, if this value's line looks as if it needs one."""
        line = self.text.splitlines()[self.lines[path] - 1] if path in self.lines else ""
        suspect = re.search(r"\d,\d", line)
        return "; if that is a decimal comma, write a point (1.5)" if suspect else ""
