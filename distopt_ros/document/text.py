"""From a file's bytes to plain mappings, lists and text.

Scalars stay text here. The schema later says which are numbers, so `1e-3` is a number and
an agent called `no` keeps its name, whatever YAML would have guessed.
"""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from distopt_ros.document.source import KeyPath, Source
from distopt_ros.errors import ScenarioError

MOST_BYTES = 32 * 2**20
MOST_DEPTH = 40
MOST_ALIASED = 2_000_000  # values that aliases may add
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_UNREADABLE = "\ufffd"
_SURROGATES = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.I)


def read_text(path: Path) -> str:
    """A scenario file's text."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise ScenarioError(
            f"{path}: larger than the limit of {MOST_BYTES >> 20} MiB; "
            "`count` and `uniform` describe a large swarm in a few lines"
        )
    return decode(data)


def decode(data: bytes) -> str:
    """Text in any Unicode form. Other bytes become U+FFFD, which only comments may hold."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")


def parse(source: Source) -> Any:
    """The data in `source.text`. Fills in `source.lines`."""
    text = source.text
    if text.lstrip().startswith("{"):  # JSON may have tabs, and escapes that YAML lacks
        text = _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)
    try:
        return _Reader(source, yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        lines = text.split("\n")
        number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        cause = f"not valid YAML: {error.problem}"
        if "\t" in lines[number]:
            cause = "YAML does not allow a tab here: use spaces"
        elif error.context_mark and error.context_mark.line != number:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        raise ScenarioError(f"{source.label}:{number + 1}: {cause}") from None
    except (yaml.YAMLError, UnicodeError):
        odd = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        number = text.count("\n", 0, odd.start() if odd else 0)
        raise ScenarioError(
            f"{source.label}:{number + 1}: holds a control character; is this a text file?"
        ) from None


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Reader:
    """Builds data from the parser's events, within the limits on depth and aliases."""

    def __init__(self, source: Source, events: Iterator[Any]) -> None:
        self._source, self._events = source, events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def document(self) -> Any:
        found: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if found and getattr(event, "value", None) != "":
                    raise self._error(event, "a second YAML document starts here; keep only one")
                found.append(self._value(event, ()))
        return found[0] if found else None

    def _error(self, event: Any, cause: str) -> ScenarioError:
        return ScenarioError(f"{self._source.label}:{_line(event)}: {cause}")

    def _value(self, event: Any, path: KeyPath) -> Any:
        if len(path) > MOST_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MOST_DEPTH} levels")
        self._source.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag and not re.search(r":(str|int|float|bool|null|seq|map)$|^!$", event.tag):
            raise self._error(event, f"the tag {event.tag} is not allowed: a scenario is data")
        before = self._values
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, (*path, len(value))))
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} has no finished &{event.anchor} before it")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MOST_ALIASED:
            raise self._error(event, f"aliases expand past the limit of {MOST_ALIASED:,} values")
        return value

    def _scalar(self, event: Any) -> str | None:
        if _UNREADABLE in event.value:
            raise self._error(event, f"'{event.value}' is in an unknown encoding: save as UTF-8")
        is_null = not event.style and event.value.lower() in ("", "~", "null")
        return None if is_null else event.value

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        event: Any
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a word; quote a value that has { or [")
            key = event.value
            if key in own:
                first = self._source.lines[(*path, key)]
                raise self._error(event, f"duplicate key '{key}' (first on line {first})")
            self._source.lines[(*path, key)] = _line(event)
            own[key] = self._value(next(self._events), (*path, key))
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._source.error((*path, "<<"), "only mappings can be merged")
            own = {**other, **own}
        return own
