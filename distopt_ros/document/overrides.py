"""`--set dotted.key=value`."""

import re
from typing import Any

from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.document.text import parse
from distopt_ros.errors import ScenarioError


def split_setting(setting: str, flag: str = "--set") -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise ScenarioError(f"{flag} {setting}: expected KEY=VALUE, such as law.type=admm")
    return key.strip(), value


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """The keys of some `--set` flags, with their values read as YAML."""
    pairs = map(split_setting, settings)
    return {key: parse(Source(f"--set {key}", value)) for key, value in pairs}


def agent_list(text: str | None) -> list[str] | None:
    """The names in `--agents`: None for everyone, and an empty list for `none`."""
    names = [name.strip() for name in (text or "").strip().strip("[]").split(",") if name.strip()]
    return [] if names == ["none"] else names or None


def override(data: Any, key: str, value: Any, source: Source) -> Any:
    """A copy of `data` with one value replaced. A list entry goes by position or by name."""
    label = f"--set {key}"

    def replace(node: Any, steps: list[str], path: KeyPath) -> Any:
        if not steps:
            source.flags[path] = label
            return value
        step, rest = steps[0], steps[1:]
        if isinstance(node, list):
            names = [str(item.get("name")) if isinstance(item, dict) else "" for item in node]
            index = names.index(step) if step in names else int(step) if step.isdecimal() else -1
            if not 0 <= index < len(node):
                choices = [*filter(None, names), f"0 to {len(node) - 1}"]
                raise ScenarioError(f"{label}: no entry '{step}'; {suggestion(step, choices)}")
            return [*node[:index], replace(node[index], rest, (*path, index)), *node[index + 1 :]]
        if not isinstance(node, dict | None):
            raise ScenarioError(f"{label}: '{step}' is inside a value that has no keys")
        node = node or {}
        if step not in node:
            source.flags[(*path, step)] = label
        return {**node, step: replace(node.get(step), rest, (*path, step))}

    return replace(data, re.findall(r"[^.\[\]]+", key), ())
