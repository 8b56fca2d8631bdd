"""One vehicle's configuration. It holds no other agent's cost or region, nor the optimum."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.settings import ControlSettings
from distopt_ros.document.source import Source
from distopt_ros.robots.description import Robot
from distopt_ros.safety.settings import SafetySettings
from distopt_ros.safety.spacing import Spacing
from distopt_ros.scenario.law_section import make_law, on_floor
from distopt_ros.scenario.model import Agent, Scenario
from distopt_ros.scenario.parts import Parts
from distopt_ros.scenario.targets import Target
from distopt_ros.spot.floor import FloorPlan
from distopt_ros.topology.links import Link, Links
from distopt_ros.topology.schedule import whole_ticks
from distopt_ros.world.room import Room


@dataclass(frozen=True)
class TeamSettings:
    """The settings that are the same for every vehicle of a run."""

    fingerprint: str
    names: list[str]
    seed: int
    ticks: int
    stale_ticks: int
    safety: SafetySettings
    law: dict[str, Any]
    bodies: dict[str, tuple[float, float]]  # the radius and top speed of those that others need
    by_range: bool = False  # whether its neighbours are those of the graph that is up
    reports_position: bool = False  # whether the topology manager needs that
    objective: str = "sum"

    @cached_property
    def index(self) -> dict[str, int]:
        """Each agent's place in the file."""
        return {name: index for index, name in enumerate(self.names)}


@dataclass(frozen=True)
class VehicleConfig:
    """`links` has the agent's neighbours in file order, with the faults on the arc from each.

    `offsets` has their places in the formation, which turn their poses into states.
    """

    agent: Agent
    control: ControlSettings
    settings: TeamSettings
    links: dict[str, Link | None]
    offsets: dict[str, Array]

    def to_json(self, map_path: Path | None = None) -> str:
        """`map_path` is where the vehicle will find the scenario's map, if that has one."""
        agent, control = self.agent, self.control
        own = {key: getattr(agent, key) for key in ("name", "heading", "law_keys", "swaps", "pace")}
        own |= {"start": agent.start.tolist(), "offset": agent.offset.tolist()}
        own |= {"cost_spec": agent.cost_spec, "region_spec": agent.region_spec}
        own["targets"] = {name: target.spec for name, target in agent.targets.items()}
        shared = {
            key: getattr(control, key)
            for key in ("tick", "window", "margin", "has_targets", "kept_range", "tolerance")
        }
        return json.dumps(
            {
                "agent": own,
                "robot": asdict(agent.robot),
                "control": shared,
                "floor_plan": control.floor_plan and astuple(control.floor_plan),
                "spacing": asdict(control.spacing),
                "room": control.room.specs | ({"map": str(map_path)} if control.room.grid else {}),
                "settings": asdict(self.settings),
                "links": {name: link and asdict(link) for name, link in self.links.items()},
                "offsets": {name: offset.tolist() for name, offset in self.offsets.items()},
            }
        )

    @classmethod
    def from_json(cls, text: str) -> VehicleConfig:
        data = json.loads(text)
        own, safety = data["agent"], SafetySettings(**data["settings"]["safety"])
        settings = TeamSettings(**data["settings"] | {"safety": safety})
        own["targets"] = {name: Target.of(spec) for name, spec in own.get("targets", {}).items()}
        places = {name: target.at(0) for name, target in own["targets"].items()}
        parts = Parts(len(own["start"]), Source(own["name"]), places=places)
        own |= {key: np.array(own[key], dtype=float) for key in ("start", "offset")}
        own["cost"] = parts.cost(own["cost_spec"], ("cost",))
        own["region"] = parts.region(own["region_spec"], ("region",))
        room = Room.read(data["room"], parts, Path())
        plan = FloorPlan.read(data["floor_plan"]) if data["floor_plan"] else None
        law = make_law(settings.law, parts.own, settings.objective)
        return cls(
            Agent(robot=Robot(**data["robot"]), **own),
            ControlSettings(
                law=on_floor(law, settings.objective, plan),
                floor_plan=plan,
                room=room,
                spacing=Spacing(**data["spacing"]),
                names=settings.names,
                **data["control"],
            ),
            settings,
            {name: link and Link(**link) for name, link in data["links"].items()},
            {name: np.array(offset) for name, offset in data["offsets"].items()},
        )


def team_settings(scenario: Scenario) -> TeamSettings:
    document, robots = scenario.document, [(a.name, a.robot) for a in scenario.agents]
    stale, safety = document["network"]["stale_after"], document["safety"]
    given = {field.name: safety.get(field.name) for field in fields(SafetySettings)}
    given["resume"] = safety.get("resume", "auto")
    if safety.get("pose_tolerance", 0) is None:
        given["pose_tolerance"] = math.inf
    return TeamSettings(
        fingerprint=scenario.fingerprint,
        names=scenario.names,
        seed=scenario.seed,
        ticks=scenario.ticks,
        stale_ticks=3 if stale is None else int(whole_ticks(stale, scenario.tick)),
        safety=SafetySettings(**given),
        law=document["law"],
        bodies={
            name: (scenario.spacing.kept_radius(r), r.max_speed or 0.0)
            for name, r in robots
            if r.radius or scenario.kept_range
        },
        by_range=scenario.by_range,
        reports_position=scenario.by_range or scenario.survives_loss,
        objective=scenario.objective,
    )


def vehicle_configs(scenario: Scenario, agents: Iterable[int]) -> list[VehicleConfig]:
    control, settings, names = ControlSettings.of(scenario), team_settings(scenario), scenario.names
    edges, links = scenario.schedule.edges, Links(scenario.document["network"])
    firsts = np.searchsorted(edges.senders, np.arange(len(names) + 1))
    result = []
    for index in agents:
        neighbours = [
            scenario.agents[j] for j in edges.receivers[firsts[index] : firsts[index + 1]]
        ]
        inbound = {other.name: links.between(other.name, names[index]) for other in neighbours}
        offsets = {other.name: other.offset for other in neighbours}
        result.append(VehicleConfig(scenario.agents[index], control, settings, inbound, offsets))
    return result
