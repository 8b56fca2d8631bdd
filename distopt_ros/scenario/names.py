"""The team's size, dimension and names, which are known before any agent is built."""

from typing import Any

from distopt_ros.document.source import Source

MOST_AGENTS = 1_000_000
MOST_ENTRIES = 50_000_000  # agents times dimension squared
Spec = dict[str, Any]


def dimension_of(document: Spec) -> int:
    first = document["agents"][0]["start"]
    return len(first["uniform"][0] if isinstance(first, dict) else first)


def size_of(document: Spec) -> int:
    return sum(entry.get("count", 1) for entry in document["agents"])


def names_in(entry: Spec) -> list[str]:
    """The agents that one entry of `agents` stands for."""
    if "count" not in entry:
        return [entry["name"]]
    return [f"{entry['name']}{number}" for number in range(1, entry["count"] + 1)]


def agent_names(document: Spec, source: Source) -> list[str]:
    """Every agent's name. Refuses a team that is too large, and names that cannot be used."""
    count, dimension = size_of(document), dimension_of(document)
    if count > (most := min(MOST_AGENTS, MOST_ENTRIES // dimension**2)):
        cause = f"{count:,} agents; the limit is {most:,} in {dimension} dimensions"
        raise source.error(("agents",), cause)
    entry_of: dict[str, int] = {}
    for index, entry in enumerate(document["agents"]):
        names, path = names_in(entry), ("agents", index, "name")
        if not names[0].isprintable() or names[0] != names[0].strip():
            raise source.error(path, f"{names[0]!r} has a control character, or a space at one end")
        for name in names:
            if (first := entry_of.setdefault(name, index)) != index:
                raise source.error(path, f"duplicate name '{name}' (first in agents[{first}])")
    return list(entry_of)
