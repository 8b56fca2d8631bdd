"""A class's keyword arguments as the keys of a scenario's section."""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any

_TYPES = {"float": "number", "int": "integer", "bool": "boolean", "str": "string"}


@cache
def section_rule(kind: type) -> dict[str, Any]:
    """The JSON Schema of a section whose keys, but for `type`, go to this class's constructor."""
    properties: dict[str, Any] = {}
    required, takes_any = [], False
    for name, parameter in inspect.signature(kind).parameters.items():
        takes_any |= parameter.kind == parameter.VAR_KEYWORD
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            continue
        # With `from __future__ import annotations`, an annotation is text.
        hint = getattr(parameter.annotation, "__name__", parameter.annotation)
        default = parameter.default
        rule = {"type": _TYPES[hint]} if str(hint) in _TYPES and default is not None else {}
        properties[name] = dict(getattr(kind, "key_rules", {}).get(name, rule))
        if default is parameter.empty:
            required.append(name)
        elif type(default) in (bool, int, str) or (type(default) is float and abs(default) <= 1e15):
            properties[name]["default"] = default
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": takes_any,
    }


def keywords(kind: type, section: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a section that this class's constructor takes."""
    rule = section_rule(kind)
    takes = section if rule["additionalProperties"] else rule["properties"]
    return {key: value for key, value in section.items() if key != "type" and key in takes}
