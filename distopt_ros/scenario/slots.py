"""Gives the agents their places in the formation."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath
from distopt_ros.errors import ScenarioError
from distopt_ros.scenario.formation import nearest_slots, roomy_spacing, slots
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.parts import Parts, Spec
from distopt_ros.scenario.placement import Group, overlaps

MOST_NEAREST = 2_000  # agents; the work grows with the cube of their number


class Slots:
    """Checks the `formation` section at once. `assign` needs the agents."""

    def __init__(self, document: Spec, parts: Parts, groups: Sequence[Group]) -> None:
        self._source, self._dimension = parts.source, parts.dimension
        self._margin, entries = document["safety"]["margin"], document["agents"]
        self._is_free = np.array(["offset" not in entry for entry in entries])
        self._count = sum(group.count for group in groups)
        self._formation: Spec | None = document.get("formation")
        self._custom: Array | None = None
        free = sum(group.count for group, is_free in zip(groups, self._is_free) if is_free)
        if (formation := self._formation) is None:
            if (largest := max(group.radius for group in groups)) and self._is_free.all():
                shape = "ring" if self._dimension > 1 else "line"
                self._formation = {"type": shape, "spacing": roomy_spacing(largest, self._margin)}
            return
        needed, unused = (
            ("slots", "spacing") if formation["type"] == "custom" else ("spacing", "slots")
        )
        if needed not in formation:
            raise self._error((), f"'{needed}' is missing")
        if unused in formation:
            raise self._error(
                (unused,), f"a {formation['type']} formation takes `{needed}` instead"
            )
        if formation.get("assign") == "nearest" and free > MOST_NEAREST:
            raise self._error(
                ("assign",), f"{free:,} agents; the limit for nearest is {MOST_NEAREST:,}"
            )
        if formation["type"] == "custom":
            if len(given := formation["slots"]) != free:
                raise self._error(
                    ("slots",), f"{len(given)} slots for {free} agents with no offset"
                )
            rows = [parts.vector(slot, ("formation", "slots", i)) for i, slot in enumerate(given)]
            self._custom = np.array(rows)
            return
        if self._dimension == 1 and formation["type"] != "line":
            raise self._error(("type",), "one dimension only has a line")
        for entry, group in zip(entries, groups):
            # Three slots in a row include two that are next to each other.
            least = 2 * group.radius + self._margin
            in_order = formation.get("assign") != "nearest" or group.count == self._count
            crowded = group.count > 2 and group.radius and formation["spacing"] < least - 2e-9
            if crowded and in_order and "offset" not in entry:
                names = f"{entry['name']}1", f"{entry['name']}2"
                raise self._overlap(("formation", "spacing"), *names, least)

    def assign(self, agents: Sequence[Agent], entry_of: Array, radii: Array) -> None:
        """Fill in the agents' offsets."""
        is_free = self._is_free[entry_of]
        if (formation := self._formation) and is_free.any():
            takers = [agent for agent, takes in zip(agents, is_free) if takes]
            if (offsets := self._custom) is None:
                shape, spacing = formation["type"], formation["spacing"]
                offsets = slots(shape, self._count, spacing, self._dimension)[is_free]
            if formation.get("assign") == "nearest":
                offsets = nearest_slots(np.array([agent.start for agent in takers]), offsets)
            for agent, offset in zip(takers, offsets):
                agent.offset, agent.swaps = offset, formation.get("assign") == "nearest"
        if not radii.any():
            return
        offsets = np.array([agent.offset for agent in agents])
        if len(pairs := overlaps(offsets, radii, self._margin - 1e-9)):
            a, b = pairs[0]
            place: KeyPath = ("agents", int(entry_of[b]), "offset")
            if formation and is_free[b]:
                place = ("formation", "spacing" if self._custom is None else "slots")
            least = radii[a] + radii[b] + self._margin
            raise self._overlap(place, agents[a].name, agents[b].name, least)

    def _error(self, keys: KeyPath, cause: str) -> ScenarioError:
        return self._source.error(("formation", *keys), cause)

    def _overlap(self, path: KeyPath, a: str, b: str, least: float) -> ScenarioError:
        cause = f"their radii and safety.margin need them {least:g} m apart"
        return self._source.error(path, f"the slots of {a} and {b} overlap: {cause}")
