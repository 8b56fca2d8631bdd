"""Gives raw data the types that the JSON Schema asks for, then validates it."""

import difflib
import json
import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from distopt_ros.document.misplaced import where_it_belongs
from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.document.text import MOST_DEPTH
from distopt_ros.resources import config_folder

VERSION = 1
LARGEST = 1e15
Schema = dict[str, Any]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?\.?(inf|infinity|nan)", re.I)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KINDS = {"object": "a mapping of keys", "array": "a list", "string": "text"}
_KINDS |= {"number": "a number", "integer": "a whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "at least", "maximum": "at most", "exclusiveMinimum": "more than"}


@cache
def schema() -> Schema:
    return json.loads((config_folder() / "scenario.schema.json").read_text(encoding="utf-8"))


def section(name: str, kind: str | None = None) -> Schema:
    """The schemas of the keys in a top-level section, for one `type` if it has several."""
    return _select(schema()["properties"][name], {"type": kind})["properties"]


def defaults(properties: Schema) -> dict[str, Any]:
    return {key: rule["default"] for key, rule in properties.items() if "default" in rule}


def validate(raw: Any, source: Source) -> dict[str, Any]:
    """A typed copy of `raw` that satisfies the schema."""
    if not isinstance(raw, Mapping):
        raise source.error((), "not a scenario: expected keys such as `agents` and `topology`")
    version = _number(raw.get("version"))
    if version is not None and VERSION < version < math.inf:
        raise source.error(
            ("version",), f"{version} is newer than this release reads ({VERSION}): upgrade"
        )
    return validate_section(raw, schema(), (), source)


def validate_section(raw: Any, rule: Schema, place: KeyPath, source: Source) -> Any:
    """A typed copy of the value at `place`, which satisfies `rule`."""
    from jsonschema import Draft7Validator

    data = _typed(raw, rule, place, source)
    errors = Draft7Validator(rule | {"definitions": schema()["definitions"]}).iter_errors(data)
    if (error := next(errors, None)) is not None:
        path = (*place, *error.absolute_path)
        raise source.error(path, _explain(error) + source.comma_hint(path))
    return data


def guess_types(value: Any, path: KeyPath, source: Source) -> Any:
    """Plain data in which text that reads as a number, `true` or `false` has become one."""
    if len(path) > MOST_DEPTH:
        raise source.error(path[:3], f"nested deeper than the limit of {MOST_DEPTH} levels")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        if "uniform" in value:
            return validate_section(value, schema()["definitions"]["vector"], path, source)
        return {str(k): guess_types(v, (*path, str(k)), source) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [guess_types(v, (*path, i), source) for i, v in enumerate(value)]
    if not isinstance(value, str | int | float | None):
        raise source.error(path, f"expected plain data, not a {type(value).__name__}")
    if (number := _number(value)) is not None:
        if math.isnan(number):
            raise source.error(path, "expected a number, not NaN")
        return number
    return {"true": True, "false": False}.get(_word(value), value)


def _select(rule: Schema, value: Any) -> Schema:
    """Follow references and conditions to the part of the schema that fits this value."""
    while True:
        branches = rule.get("allOf", [])
        if "$ref" in rule:
            rule = schema()["definitions"][rule["$ref"].rpartition("/")[2]]
        elif len(branches) == 1:
            rule = branches[0]
        elif branches and isinstance(value, Mapping):
            kinds = rule["properties"]["type"]["enum"]
            kind = _word(value.get("type"))
            if kind not in kinds:
                return rule
            chosen = branches[kinds.index(kind)]["then"]
            return {**chosen, "properties": {**chosen["properties"], **rule["properties"]}}
        elif "if" in rule:
            is_word = isinstance(value, str) and _number(value) is None
            holds = isinstance(value, Mapping) if rule["if"]["type"] == "object" else is_word
            rule = rule["then" if holds else "else"]
        else:
            return rule


def _typed(value: Any, rule: Schema, path: KeyPath, source: Source) -> Any:
    if len(path) > MOST_DEPTH:
        raise source.error(path[:3], f"nested deeper than the limit of {MOST_DEPTH} levels")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    rule = _select(rule, value)
    if isinstance(value, Mapping):
        return _typed_mapping(value, rule, path, source)
    if isinstance(value, list | tuple):
        items = rule.get("items", {})
        rules = [*items, *[{}] * len(value)] if isinstance(items, list) else [items] * len(value)
        return [_typed(v, r, (*path, i), source) for i, (v, r) in enumerate(zip(value, rules))]

    kinds = rule.get("type", [])
    if "enum" in rule:
        return _word(value)
    if "boolean" in kinds and isinstance(value, str):
        return _TRUTH.get(value.lower(), value)
    if "string" in kinds and type(value) is int:
        return str(value)
    if ("number" in kinds or "integer" in kinds) and (number := _number(value)) is not None:
        if abs(number) == math.inf and "null" in kinds:
            side = path[-2] if isinstance(path[-1], int) else None
            if (number < 0) == (side == "min") and path[-1] != "burst":
                return None
        if not abs(number) <= LARGEST:
            beyond = f"{value} must be within ±{LARGEST:g}"
            raise source.error(path, "expected a number, not NaN" if number != number else beyond)
        return int(number) if "integer" in kinds and number == int(number) else number
    return value


def _typed_mapping(value: Mapping[Any, Any], rule: Schema, path: KeyPath, source: Source) -> Any:
    known, result = rule.get("properties", {}), {}
    other = rule.get("additionalProperties")
    for key, item in value.items():
        if not path and (str(key).startswith("x-") or key == "$schema"):
            continue
        if key not in known and other is False:
            hint = _key_hint(str(key), known, path)
            raise source.error((*path, str(key)), f"unknown key '{key}'; {hint}")
        inner = known.get(key, other if isinstance(other, dict) else {})
        if item is None and key not in rule.get("required", []) and _is_section(inner):
            continue
        result[key] = _typed(item, inner, (*path, key), source)
    return result


def _key_hint(key: str, known: Schema, path: KeyPath) -> str:
    """What was probably meant by a key that the mapping at `path` does not take."""
    if "f" in known and (")" in key or "(" in key):
        return "put a formula in quotes, or YAML splits it at each comma"
    if key.isdigit():
        return "if that follows a decimal comma, write a point (1.5)"
    if ":" in key:
        return "put a space after the colon"
    if "." in key and (first := key.partition(".")[0]) in known:
        return f"only --set takes dots; in a file, put {key.partition('.')[2]} under {first}"
    if elsewhere := where_it_belongs(key, path, schema()):
        close = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
        return f"did you mean '{close[0]}'? If not, {elsewhere}" if close else elsewhere
    return suggestion(key, known, "known keys") if known else "this type takes none"


def _is_section(rule: Schema) -> bool:
    """Whether a key holds a list or mapping, which is as good as absent when left empty."""
    return _select(rule, None).get("type") in ("object", "array")


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        text = value.strip().replace("\u2212", "-")
        if re.fullmatch(r"\d{1,3}(_\d{3})+", text):
            text = text.replace("_", "")
        if not _NUMBER.fullmatch(text):
            return None
        if text.lstrip("+-").isdigit() and len(text) < 20:
            return int(text)
        return float(re.sub(r"\.(?=[in])", "", text.lower()))
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _explain(error: Any) -> str:
    rule, wanted, value = error.validator, error.validator_value, error.instance
    shown = "nothing" if value is None else f"'{value}'" if isinstance(value, str) else str(value)
    shown = shown if len(shown) < 60 else shown[:57] + "..."
    if rule == "required":
        missing = next(key for key in wanted if key not in value)
        typo = suggestion(missing, map(str, value)) if missing == "type" else ""
        found = typo.removeprefix("did you mean ").rstrip("?") if typo.endswith("?") else ""
        return f"'{missing}' is missing" + (f"; is {found} a typing slip?" if found else "")
    if rule == "enum":
        return f"unknown value {shown}; {suggestion(str(value), wanted, 'choose from')}"
    if rule == "type":
        kinds = [wanted] if isinstance(wanted, str) else wanted
        return f"expected {' or '.join(_KINDS.get(kind, kind) for kind in kinds)}, not {shown}"
    if rule in _BOUNDS:
        convex = error.absolute_path[-1] in ("p", "weight") and "cost" in error.absolute_path
        reason = " for a convex, differentiable cost (A1)" if convex and rule != "maximum" else ""
        return f"{shown} must be {_BOUNDS[rule]} {wanted:,}{reason}"
    if rule in ("minProperties", "maxProperties") and wanted == 1:
        return "give exactly one of follow and uniform"
    if rule in ("minItems", "maxItems", "minLength", "maxLength"):
        unit = "entries" if rule.endswith("Items") else "characters"
        limit = "needs at least" if rule.startswith("min") else "the limit is"
        return f"has {len(value):,} {unit}; {limit} {wanted:,}"
    return str(error.message)
