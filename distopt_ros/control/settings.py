"""The settings that every agent and pilot of a run shares. None is about any one agent."""

from __future__ import annotations

from dataclasses import dataclass

from distopt_ros.errors import ScenarioError
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.safety.spacing import Spacing
from distopt_ros.scenario.model import Scenario
from distopt_ros.spot.floor import FloorPlan
from distopt_ros.world.room import Room


@dataclass(frozen=True)
class ControlSettings:
    law: MessageLaw
    room: Room
    tick: float
    window: int
    margin: float
    spacing: Spacing
    has_targets: bool
    kept_range: float | None  # the radio range, if robots must keep the team connected
    tolerance: float
    names: list[str]
    floor_plan: FloorPlan | None

    @classmethod
    def of(cls, scenario: Scenario) -> ControlSettings:
        if lacking := " and ".join(sorted(scenario.unavailable)):
            raise ScenarioError(f"this run was read without the code of its own {lacking}")
        return cls(
            scenario.law,
            scenario.room,
            scenario.tick,
            scenario.window_ticks if scenario.schedule.switches else 1,
            scenario.document["safety"]["margin"],
            scenario.spacing,
            bool(scenario.targets),
            scenario.kept_range,
            scenario.tolerance,
            scenario.names,
            scenario.floor_plan,
        )
