"""Builds the agents: expands `count`, draws `uniform`, and places bodies."""

from dataclasses import replace
from typing import Any

import numpy as np

from distopt_ros.arrays import random_stream
from distopt_ros.document.schema import defaults, section
from distopt_ros.document.source import KeyPath
from distopt_ros.robots.description import Robot, filled_in
from distopt_ros.scenario.best_spot import (
    draw_straight_lines,
    floor_plan,
    keep_between_walls,
    travel_weight,
)
from distopt_ros.scenario.law_section import shared_agent_keys
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.names import dimension_of, names_in
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.scenario.parts import Parts, Spec, is_random
from distopt_ros.scenario.placement import Group, overfull, redraw
from distopt_ros.scenario.slots import Slots
from distopt_ros.scenario.targets import Target, followed
from distopt_ros.spot.floor import FloorPlan
from distopt_ros.world.room import Room


class Team:
    """Gives `agents`. With `is_spot_free`, also any `floor_plan`."""

    def __init__(
        self,
        document: Spec,
        own: OwnParts,
        room: Room,
        targets: dict[str, Target],
        is_spot_free: bool,
    ) -> None:
        self._document, self._source, entries = document, own.source, document["agents"]
        self._targets, places = targets, {name: t.at(0) for name, t in targets.items()}
        self._parts = Parts(dimension_of(document), own.source, own, places)
        self._stream = random_stream(document["seed"], 0)
        self._is_viewed = own.viewing
        self._robot_defaults = defaults(section("robot"))

        # A million agents take a while to build, so whatever can be refused is refused first.
        self._room = room
        robots = [self._robot(entry, ("agents", i)) for i, entry in enumerate(entries)]
        groups = [self._group(e, r, ("agents", i)) for i, (e, r) in enumerate(zip(entries, robots))]
        if crowd := overfull(groups, room.enclosure):
            cause = (
                f"the robots' bodies need {crowd[1]:.3g} times the room there is: widen the range"
            )
            raise self._source.error(("agents", crowd[0], "start"), cause)
        slots = Slots(document, self._parts, groups)
        if len(groups) < 1000 < sum(group.count for group in groups):
            for index, entry in enumerate(entries):
                self._try_out(entry, ("agents", index))

        self._entry = np.repeat(np.arange(len(groups)), [group.count for group in groups])
        self.agents: list[Agent] = []
        for index, (entry, robot) in enumerate(zip(entries, robots)):
            self._add(entry, robot, ("agents", index))
        self._radii = np.array([group.radius for group in groups], dtype=float)[self._entry]
        self._place_starts(groups)
        slots.assign(self.agents, self._entry, self._radii)
        self.floor_plan = self._free_the_spot() if is_spot_free else None

    def _free_the_spot(self) -> FloorPlan | None:
        document, agents, parts = self._document, self.agents, self._parts
        for index, agent in enumerate(agents):
            path = self._path(index, "cost")
            if (weight := travel_weight(agent.cost_spec, path, parts.own)) is not None:
                if not agent.robot.max_speed:
                    raise self._source.error(path, "a `travel` cost needs a robot.max_speed")
                agent.pace = weight / agent.robot.max_speed
                if not self._room.obstacles:
                    draw_straight_lines(agent, parts, path)
        if self._room.obstacles:
            return floor_plan(agents, self._room, document, parts)
        if self._room.enclosure:
            keep_between_walls(agents, self._room, document["safety"]["margin"], parts)
        return None

    def _group(self, entry: Spec, robot: Robot, path: KeyPath) -> Group:
        start, parts = entry["start"], self._parts
        if is_random(start):
            low, high = parts.corners(start, (*path, "start"))
        else:
            low = high = parts.vector(start, (*path, "start"))
        return Group(entry.get("count", 1), robot.radius, low, high)

    def _try_out(self, entry: Spec, path: KeyPath) -> None:
        """Raise the errors of an entry that do not depend on what is drawn at random."""
        parts = self._parts
        for key, make in (("offset", parts.vector), ("cost", parts.cost), ("region", parts.region)):
            if is_random(spec := entry.get(key)):
                parts.draw(spec, 1, random_stream(0), (*path, key))
            elif spec is not None:
                make(spec, (*path, key))

    def _robot(self, entry: Spec, path: KeyPath) -> Robot:
        robot = filled_in(self._robot_defaults, self._document["robot"], entry.get("robot", {}))
        if robot.imperfect and robot.approach_time is None:
            gentle = max(4 * self._document["tick"], robot.settling_time())
            robot = replace(robot, approach_time=gentle)
        place = (*path, "robot") if "robot" in entry else ("robot",)
        if robot.steers and self._parts.dimension != 2:
            raise self._source.error(place, f"a {robot.model} needs two dimensions")
        if robot.pose_bias:
            own = "pose_bias" in entry.get("robot", {})
            self._parts.vector(
                list(robot.pose_bias), (*(path if own else ()), "robot", "pose_bias")
            )
        if robot.max_wheel_speed and not robot.wheel_track:
            raise self._source.error(place, "max_wheel_speed needs a wheel_track")
        if robot.radius and robot.max_speed is None:
            raise self._source.error(place, "a robot with a radius needs a max_speed")
        if self._room.obstacles and robot.max_speed is None:
            raise self._source.error(place, "a robot among obstacles needs a max_speed")
        if self._document["topology"].get("keep_connected") and robot.max_speed is None:
            raise self._source.error(place, "with topology.keep_connected it needs a max_speed")
        return robot

    def _add(self, entry: Spec, robot: Robot, path: KeyPath) -> None:
        parts, count = self._parts, entry.get("count", 1)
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
        names = [*followed(entry["cost"]), *followed(entry.get("region"))]
        targets = {name: self._targets[name] for name in names}
        for name, (start, offset, cost, region) in zip(names_in(entry), columns):
            self.agents.append(
                Agent(
                    name=name,
                    start=start[1],
                    heading=float(entry.get("heading", 0)),
                    offset=offset[1],
                    cost=cost[1],
                    region=region[1],
                    law_keys=law_keys,
                    robot=robot,
                    cost_spec=cost[0],
                    region_spec=region[0],
                    targets=targets,
                    own_parts=(parts.own, path) if targets and parts.own.is_irreplaceable else None,
                )
            )

    def _path(self, agent: int, key: str) -> KeyPath:
        return "agents", int(self._entry[agent]), key

    def _place_starts(self, groups: list[Group]) -> None:
        """Redraw random starts that overlap or are not on free floor; refuse fixed ones."""
        if not (self._radii.any() or self._room):
            return
        entries, agents = self._document["agents"], self.agents
        drawn = np.array([is_random(entry["start"]) for entry in entries])[self._entry]
        ranges = tuple(
            np.array([getattr(g, end) for g in groups])[self._entry] for end in ("low", "high")
        )
        starts = np.array([agent.start for agent in agents])
        outside, pairs = redraw(
            starts, self._radii, (ranges[0], ranges[1]), drawn, self._room, self._stream
        )
        if len(outside) and not self._is_viewed:  # a later release may read its map otherwise
            first = outside[0]
            where = self._room.nearest_source(starts[first]).where(starts[first])
            raise self._source.error(
                self._path(first, "start"), f"{agents[first].name} starts {where}"
            )
        if len(pairs):
            a, b = pairs[0]
            remedy = "widen the range" if drawn[[a, b]].any() else "move them apart"
            cause = f"{agents[a].name} and {agents[b].name} overlap at the start: {remedy}"
            raise self._source.error(self._path(b, "start"), cause)
        for agent, start in zip(agents, starts):
            agent.start = start
