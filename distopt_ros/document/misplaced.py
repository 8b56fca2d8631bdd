"""Says where a key belongs that the schema has, but in another place."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from distopt_ros.document.source import KeyPath

Schema = dict[str, Any]
_ITEM, _ANY_NAME = "[...]", "NAME"  # steps into a list, and into a mapping of the user's names
MOST_PLACES = 3


class Place(NamedTuple):
    """A mapping that takes the key. It does so only with `type: kind`, if there is a kind."""

    steps: tuple[str, ...]
    kind: str | None


def where_it_belongs(key: str, path: KeyPath, root: Schema) -> str | None:
    """Words for the places nearest to the mapping at `path` that take `key`."""
    found: dict[tuple[int, str], list[str]] = {}
    for steps, kind in _places(key, root, Place((), None), root["definitions"], ()):
        shared = _shared(path, steps)
        up = sum(isinstance(step, str) for step in path[shared:])
        down = sum(step != _ITEM for step in steps[shared:])
        if not (up or down or kind):
            continue  # a plug-in's section stands here, and it has other keys
        spelled = [f"[{s}]" if isinstance(s, int) else s for s in (*path[:shared], *steps[shared:])]
        kinds = found.setdefault((up + down, ".".join(spelled).replace(".[", "[")), [])
        kinds += [kind] if kind and kind not in kinds else []
    if not found:
        return None
    nearest = min(distance for distance, _ in found)
    # A place that takes the key whatever its type is the likelier one.
    places = sorted(
        ((name, kinds) for (distance, name), kinds in found.items() if distance == nearest),
        key=lambda place: bool(place[1]),
    )
    words = [_described(name, kinds, nearest == 0) for name, kinds in places[:MOST_PLACES]]
    return f"it belongs {', or '.join(words)}"


def _described(name: str, kinds: list[str], here: bool) -> str:
    types = f"type {' or '.join(kinds)}"
    if here:
        return f"to {types}"
    return f"under {name}{f' (with {types})' if kinds else ''}" if name else "at the top level"


def _shared(path: KeyPath, steps: tuple[str, ...]) -> int:
    """How many steps a value's path and a place have in common."""
    for count, (own, step) in enumerate(zip(path, steps)):
        if step not in ((_ITEM,) if isinstance(own, int) else (own, _ANY_NAME)):
            return count
    return min(len(path), len(steps))


def _places(
    key: str, rule: Any, at: Place, definitions: Schema, entered: tuple[str, ...]
) -> Iterator[Place]:
    """Every place at or below `at` that takes the key."""
    if not isinstance(rule, dict):
        return
    name = rule.get("$ref", "").rpartition("/")[2]
    if name and entered.count(name) < 2:  # a cost may hold costs without end
        yield from _places(key, definitions[name], at, definitions, (*entered, name))
    if key in rule.get("properties", {}):
        yield at
    kind = rule.get("if", {}).get("properties", {}).get("type", {}).get("const")
    inner = [(rule.get("then"), Place(at.steps, kind or at.kind)), (rule.get("else"), at)]
    inner += [(branch, at) for word in ("allOf", "anyOf", "oneOf") for branch in rule.get(word, [])]
    below = {_ITEM: rule.get("items"), _ANY_NAME: rule.get("additionalProperties")}
    below |= rule.get("properties", {})
    inner += [(part, Place((*at.steps, step), None)) for step, part in below.items()]
    for part, place in inner:
        yield from _places(key, part, place, definitions, entered)
