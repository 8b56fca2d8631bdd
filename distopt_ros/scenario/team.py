"""Builds the agents: expands `count`, draws `uniform`, and places bodies."""

import math
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, random_stream
from distopt_ros.motion.formation import close_pairs, roomy_spacing, slots
from distopt_ros.motion.robot import PRESETS, Robot
from distopt_ros.scenario.law_section import shared_agent_keys
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.scenario.parts import Parts, Spec, is_random
from distopt_ros.scenario.schema import defaults, section
from distopt_ros.scenario.source import KeyPath

MOST_AGENTS = 1_000_000
MOST_ENTRIES = 50_000_000  # agents times dimension squared


class Team:
    """Gives `agents`, and `clearance`: the least gap between two bodies in their slots."""

    def __init__(self, document: Spec, own: OwnParts) -> None:
        self._document, self._source = document, own.source
        source = own.source
        entries = document["agents"]
        first = entries[0]["start"]
        dimension = len(first["uniform"][0] if isinstance(first, dict) else first)
        count = sum(entry.get("count", 1) for entry in entries)
        if count > (most := min(MOST_AGENTS, MOST_ENTRIES // dimension**2)):
            raise source.error(
                ("agents",), f"{count:,} agents; the limit is {most:,} in {dimension} dimensions"
            )
        self._parts = Parts(dimension, source, own)
        self._stream = random_stream(document["seed"], 0)
        self._robot_defaults = defaults(section("robot"))
        self._entry: list[int] = []
        self.agents: list[Agent] = []
        for index, entry in enumerate(entries):
            self._add(entry, ("agents", index))
            self._entry += [index] * entry.get("count", 1)
        self._check_names()
        self._radii = np.array([agent.robot.radius for agent in self.agents], dtype=float)
        self._place_starts()
        self.clearance = self._place_slots()

    def _robot(self, entry: Spec, path: KeyPath) -> Robot:
        settings = dict(self._robot_defaults)
        for layer in (self._document["robot"], entry.get("robot", {})):
            settings |= PRESETS.get(layer.get("preset"), {}) | layer
        settings.pop("preset", None)
        robot = Robot(**settings)
        place = (*path, "robot") if "robot" in entry else ("robot",)
        if robot.model == "unicycle" and self._parts.dimension != 2:
            raise self._source.error(place, "a unicycle needs two dimensions")
        if robot.radius and robot.max_speed is None:
            raise self._source.error(place, "a robot with a radius needs a max_speed")
        return robot

    def _add(self, entry: Spec, path: KeyPath) -> None:
        parts, count = self._parts, entry.get("count", 1)
        robot = self._robot(entry, path)
        shared = shared_agent_keys(self._document["law"])
        law_keys = {key: float(entry.get(key, value)) for key, value in shared.items()}

        def built(key: str, make: Any, missing: Any = None) -> list[tuple[Any, Any]]:
            spec, place = entry.get(key, missing), (*path, key)
            if not is_random(spec):
                return [(spec, make(spec, place))] * count
            return [(s, make(s, place)) for s in parts.draw(spec, count, self._stream, place)]

        columns = zip(
            built("start", parts.vector),
            built("offset", parts.vector, [0] * parts.dimension),
            built("cost", parts.cost),
            built("region", parts.region),
        )
        for number, (start, offset, cost, region) in enumerate(columns, 1):
            self.agents.append(
                Agent(
                    name=f"{entry['name']}{number}" if "count" in entry else entry["name"],
                    start=start[1],
                    heading=float(entry.get("heading", 0)),
                    offset=offset[1],
                    cost=cost[1],
                    region=region[1],
                    law_keys=law_keys,
                    robot=robot,
                    cost_spec=cost[0],
                    region_spec=region[0],
                )
            )

    def _path(self, agent: int, key: str) -> KeyPath:
        return "agents", self._entry[agent], key

    def _given(self, agent: int, key: str) -> Any:
        return self._document["agents"][self._entry[agent]].get(key)

    def _check_names(self) -> None:
        seen: dict[str, int] = {}
        for index, agent in enumerate(self.agents):
            name, first = agent.name, seen.setdefault(agent.name, index)
            if first != index:
                cause = f"duplicate name '{name}' (first in agents[{self._entry[first]}])"
                raise self._source.error(self._path(index, "name"), cause)
            if not name.isprintable() or name != name.strip():
                cause = f"{name!r} has a control character, or a space at one end"
                raise self._source.error(self._path(index, "name"), cause)

    def _place_starts(self) -> None:
        """Redraw random starts that overlap or lie outside the arena; refuse fixed ones."""
        arena = self._document.get("arena")
        if arena is None and not self._radii.any():
            return
        low, high = np.full((2, self._parts.dimension), [[-np.inf], [np.inf]])
        if arena:
            low, high = (self._parts.vector(arena[key], ("arena", key)) for key in ("min", "max"))
            if (low >= high).any():
                raise self._source.error(("arena",), "min must be below max")
        inset = self._radii[:, None]
        is_drawn = np.array([is_random(self._given(i, "start")) for i in range(len(self.agents))])
        for attempt in range(301):
            starts = np.array([agent.start for agent in self.agents])
            outside = np.flatnonzero(((starts < low + inset) | (starts > high - inset)).any(axis=1))
            pairs = self._overlaps(starts, 1e-9)
            redraw = np.where(is_drawn[pairs[:, 1]], pairs[:, 1], pairs[:, 0])
            redraw = np.unique(np.r_[outside, redraw])
            if not len(redraw):
                return
            if attempt == 300 or not is_drawn[redraw].all():
                break
            for index in redraw:
                spec, path = self._given(index, "start"), self._path(index, "start")
                self.agents[index].start = np.array(
                    self._parts.draw(spec, 1, self._stream, path)[0]
                )
        if len(outside := outside[~is_drawn[outside]] if attempt < 300 else outside):
            cause = f"{self.agents[outside[0]].name} starts outside the arena, or on its wall"
            raise self._source.error(self._path(outside[0], "start"), cause)
        a, b = min(pairs.tolist(), key=lambda pair: is_drawn[pair].sum())
        remedy = "widen the range" if is_drawn[[a, b]].any() else "move them apart"
        cause = f"{self.agents[a].name} and {self.agents[b].name} overlap at the start: {remedy}"
        raise self._source.error(self._path(b, "start"), cause)

    def _overlaps(self, points: Array, gap: float) -> Array:
        """Pairs of bodies nearer than `gap`. Many bodies at one spot give only a few pairs."""
        bodies = np.flatnonzero(self._radii)
        order = bodies[np.lexsort(points[bodies].T)]
        same = (points[order[1:]] == points[order[:-1]]).all(axis=1)
        if same.any():
            return np.c_[order[:-1], order[1:]][same]
        return close_pairs(points, self._radii, gap)[0] if len(bodies) else np.empty((0, 2), int)

    def _place_slots(self) -> float:
        """Fill in the formation's offsets. Returns the least gap between bodies in slots."""
        count, dimension = len(self.agents), self._parts.dimension
        margin, largest = self._document["safety"]["margin"], float(self._radii.max())
        formation = self._document.get("formation")
        free = [self._given(i, "offset") is None for i in range(count)]
        if formation is None and largest and all(free):
            shape = "ring" if dimension > 1 else "line"
            formation = {"type": shape, "spacing": roomy_spacing(largest, margin)}
        if formation:
            if dimension == 1 and formation["type"] != "line":
                raise self._source.error(("formation", "type"), "one dimension only has a line")
            offsets = slots(formation["type"], count, formation["spacing"], dimension)
            for agent, offset, takes in zip(self.agents, offsets, free):
                agent.offset = offset if takes else agent.offset
        if not largest:
            return math.inf
        offsets = np.array([agent.offset for agent in self.agents])
        if len(pairs := self._overlaps(offsets, margin - 1e-9)):
            a, b = pairs[0]
            needed = self._radii[a] + self._radii[b] + margin
            place = ("formation", "spacing") if formation and free[b] else self._path(b, "offset")
            raise self._source.error(
                place,
                f"the slots of {self.agents[a].name} and {self.agents[b].name} overlap: their "
                f"radii and safety.margin need them {needed:g} m apart",
            )
        reach = 2 * largest + margin
        return float(close_pairs(offsets, self._radii, reach)[1].min(initial=reach))
