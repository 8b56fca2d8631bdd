"""A scenario, built and ready to run."""

from __future__ import annotations

import copy
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath, suggestion
from distopt_ros.errors import ScenarioError
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.problem.costs import Terms, UserTerm
from distopt_ros.problem.regions import Shape
from distopt_ros.robots.description import Robot
from distopt_ros.robots.simulation import SimulatedRobots
from distopt_ros.safety.spacing import Spacing
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.scenario.targets import Target
from distopt_ros.spot.floor import Floor, FloorPlan, floor_for
from distopt_ros.topology.by_range import ByRange
from distopt_ros.topology.schedule import Schedule, whole_ticks
from distopt_ros.topology.switching import Presence
from distopt_ros.world.room import Room

MOST_TICKS = 10**10


@dataclass(slots=True)
class Agent:
    """One agent and its robot. `cost_spec` and `region_spec` are their file forms."""

    name: str
    start: Array
    heading: float
    offset: Array
    cost: Terms
    region: Shape
    law_keys: dict[str, float]  # the keys of `law` that an agent may set for itself
    robot: Robot
    cost_spec: dict[str, Any]
    region_spec: dict[str, Any] | None
    targets: Mapping[str, Target]  # those that its cost or region follows
    # For building those again, if they hold Python objects or a plug-in that is missing.
    own_parts: tuple[OwnParts, KeyPath] | None = None
    swaps: bool = False  # whether its robot may change slots with another during a run
    pace: float | None = None  # if its cost has a `travel`: the cost of a metre's drive

    @property
    def has_own_cost(self) -> bool:
        """Whether a term of the cost is the user's own code."""
        return any(isinstance(term, UserTerm) for term in self.cost)


def law_keys_of(agents: Sequence[Agent]) -> dict[str, Array]:
    """For each key that an agent may set for itself, the agents' values."""
    return {key: np.array([agent.law_keys[key] for agent in agents]) for key in agents[0].law_keys}


@dataclass(eq=False, repr=False)
class Scenario:
    """A validated scenario. Make one with `load` or `build`.

    `name`, `names`, `tick`, `duration`, `ticks`, `tolerance`, `dimension` and `to_dict` are
    public; the rest may change. A run without an end has an infinite `duration`.
    """

    document: dict[str, Any]
    agents: list[Agent]
    law: MessageLaw
    schedule: Schedule
    room: Room
    targets: dict[str, Target]
    presence: Presence | None  # None if no agent `joins` or `leaves`
    unavailable: set[str]  # of "law", "cost" and "region": what a saved run lacks the code for
    is_spot_free: bool = False  # whether the formation must fit at the team's spot
    floor_plan: FloorPlan | None = None  # if that takes a search, as there are obstacles

    def __post_init__(self) -> None:
        self.name: str = self.document["name"]
        self.seed: int = self.document["seed"]
        self.tick = float(self.document["tick"])
        self.is_endless = self.document["duration"] is None
        self.duration = math.inf if self.is_endless else float(self.document["duration"])
        self.tolerance = float(self.document["tolerance"])
        self.objective: str = self.document.get("objective", "sum")
        self.ticks = MOST_TICKS if self.is_endless else round(whole_ticks(self.duration, self.tick))
        self.dimension = len(self.agents[0].start)
        self.names = [agent.name for agent in self.agents]

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.agents)} agents, {self.law.name}>"

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data with its defaults filled in, which `build` takes back."""
        return copy.deepcopy(self.document)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for files that mean the same run, however they are named or typed."""
        grid = self.room.grid
        return _hash(self.document | ({"map": grid.digest} if grid else {}))

    def map_files(self) -> dict[str, bytes]:
        """The map's YAML file and its image by name, as a run's folder holds them."""
        return self.room.grid.files if self.room.grid else {}

    @cached_property
    def window_ticks(self) -> int:
        """M: the graphs of any stretch of this many ticks are connected together."""
        return self.schedule.window()

    @cached_property
    def starts(self) -> Array:
        return np.array([agent.start for agent in self.agents])

    @cached_property
    def offsets(self) -> Array:
        return np.array([agent.offset for agent in self.agents])

    @cached_property
    def headings(self) -> Array:
        return np.array([agent.heading for agent in self.agents])

    @cached_property
    def radii(self) -> Array:
        return np.array([agent.robot.radius for agent in self.agents], dtype=float)

    @cached_property
    def spacing(self) -> Spacing:
        robots, margin = [agent.robot for agent in self.agents], self.document["safety"]["margin"]
        return Spacing.of(robots, self.offsets, margin, self.kept_range)

    @cached_property
    def kept_radii(self) -> Array:
        """The radii by which robots keep clear of each other."""
        return np.array([self.spacing.kept_radius(agent.robot) for agent in self.agents])

    @property
    def floor(self) -> Floor | None:
        return floor_for(self.room, self.floor_plan) if self.floor_plan else None

    @property
    def by_range(self) -> bool:
        """Whether the robots' positions decide the graphs."""
        return isinstance(self.schedule, ByRange)

    @property
    def kept_range(self) -> float | None:
        """The radio range, if robots drive so as to keep the team connected."""
        schedule = self.schedule
        return (
            schedule.radius if isinstance(schedule, ByRange) and schedule.keep_connected else None
        )

    @property
    def survives_loss(self) -> bool:
        return self.document["safety"].get("on_loss") == "continue"

    @property
    def changes(self) -> bool:
        """Whether targets, the team or its neighbours may change during a run."""
        return bool(self.targets or self.presence or self.by_range or self.survives_loss)

    def target_places(self, time: float, live: Mapping[str, Array]) -> Array:
        """A row for each target, given the live ones that have moved."""
        rows = [live[name] if name in live else t.at(time) for name, t in self.targets.items()]
        return np.array(rows).reshape(-1, self.dimension)

    @property
    def impaired(self) -> bool:
        """Whether the `network` section puts any fault on messages."""
        network = self.document["network"]
        return any(network[key] for key in ("loss", "delay", "jitter", "links", "outages"))

    def simulated_robots(self, rows: Sequence[int]) -> SimulatedRobots:
        """The robots of some of the agents, at their starts."""
        robots, at = [self.agents[row].robot for row in rows], np.asarray(rows)
        return SimulatedRobots(
            robots, self.tick, self.starts[at], self.headings[at], self.seed, rows
        )

    def indices(self, names: Sequence[str] | None) -> list[int]:
        """The places of the named agents in file order; everyone's for None."""
        place = {name: index for index, name in enumerate(self.names)}
        for name in names or ():
            if name not in place:
                hint = suggestion(name, self.names, "the agents are")
                raise ScenarioError(f"--agents: {self.name} has no agent '{name}'; {hint}")
        return sorted({place[name] for name in names or self.names})


def _hash(document: dict[str, Any]) -> str:
    """It must stay that of earlier releases, or they would refuse this one on a broker."""
    meaning = {key: value for key, value in document.items() if key not in ("name", "description")}
    if meaning["law"]["type"] in ("continuous", "discrete") and meaning["law"]["rho"] == "auto":
        meaning["law"] = meaning["law"] | {"rho": 1}  # they ignore rho, whose first default was 1
    all_floats = json.loads(json.dumps(meaning), parse_int=float)
    return hashlib.sha256(json.dumps(all_floats, sort_keys=True).encode()).hexdigest()[:12]
