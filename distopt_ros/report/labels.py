"""Names each run of a comparison by what sets it apart."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from distopt_ros.record.result import Result

MOST_KEYS = 3
_BARE = ("name", "law.type", "runtime")  # these are shown without their key


def labels(results: Sequence[Result]) -> list[str]:
    """A different label for each run: the settings that differ, else its folder or number."""
    if len(results) == 1:
        return [results[0].scenario.name]
    settings = [_settings(result) for result in results]
    keys = _distinguishing_keys(settings)
    told = [", ".join(_phrase(key, own.get(key)) for key in keys) for own in settings]
    folders = [result.folder.resolve().parts if result.folder else () for result in results]
    for depth in (1, 2, 3):
        named = _apart(told, ["/".join(parts[-depth:]) for parts in folders])
        if len(set(named)) == len(named) and all(named):
            return named
    return _apart(told, [f"run {number + 1}" for number in range(len(told))])


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _settings(result: Result) -> dict[str, str]:
    first = {"name": "", "law.type": "", "runtime": result.summary["runtime"]}
    document, room = result.scenario.document, result.scenario.room
    if room.grid:  # each run's folder has its own copy, so the paths always differ
        document = document | {"map": room.grid.digest[:8]}
    return first | dict(_flat(document, "")) | {"law.type": result.summary["law"]}


def _flat(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, f"{path}.{key}" if path else key)
    elif isinstance(value, float):
        yield path, f"{value:.12g}"
    else:
        yield path, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _distinguishing_keys(settings: list[dict[str, str]]) -> list[str]:
    """Every key that differs if they are few; else the first ones that tell runs apart."""
    keys = dict.fromkeys(key for own in settings for key in own)
    differing = [key for key in keys if len({own.get(key) for own in settings}) > 1]
    if len(differing) <= MOST_KEYS:
        return differing
    chosen: list[str] = []
    groups = 1
    for key in differing:
        split = len({tuple(own.get(k) for k in (*chosen, key)) for own in settings})
        if split > groups and len(chosen) < MOST_KEYS:
            chosen, groups = [*chosen, key], split
    return chosen


def _phrase(key: str, value: str | None) -> str:
    text = "unset" if value is None else shortened(value, 40)
    return text if key in _BARE else f"{key}={text}"


def _apart(texts: list[str], extras: list[str]) -> list[str]:
    """Add its extra to each text that is not the only one of its kind."""
    return [
        text if texts.count(text) == 1 or not extra else f"{text} ({extra})" if text else extra
        for text, extra in zip(texts, extras)
    ]
