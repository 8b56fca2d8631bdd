"""Checks the values in a message that came from outside."""

from collections.abc import Callable
from typing import Any

from distopt_ros.laws.validation import LARGEST


class Malformed(ValueError):
    """A payload that is not a message of this run."""


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise Malformed(problem)


def as_number(value: Any) -> float:
    require(type(value) in (int, float) and abs(value) <= LARGEST, "not a finite number")
    return float(value)


def as_numbers(value: Any, shape: tuple[int, ...]) -> Any:
    if not shape:
        return as_number(value)
    require(type(value) is list and len(value) == shape[0], "wrong dimension")
    return [as_numbers(entry, shape[1:]) for entry in value]


def as_count(value: Any) -> int:
    require(type(value) is int and 0 <= value <= 2**53, "not a count")
    return value


def as_text(value: Any) -> str:
    require(type(value) is str, "not text")
    text = value[:1000]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def maybe(read: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else read(value)
