"""What a law is: its keys, its assumptions, the fields that it sends, and its update.

A law is written once, over arrays with a row for each agent. The batch engine runs one copy
for the whole team, and each vehicle runs a copy with a single row.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.neighbours import Edges, LocalGraph, Messages, Neighbours
from distopt_ros.laws.records import Records
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.spot.floor import Floor

Rule = dict[str, Any]  # the JSON Schema of one key
Fields = Mapping[str, Array]
RANKS = {"scalar": 0, "vector": 1, "matrix": 2}  # how many axes of length r a field has


class Driving(NamedTuple):
    """The floor, and for each agent where its robot starts and the cost of a metre's drive."""

    floor: Floor
    origins: Array
    paces: Array


@dataclass(frozen=True)
class LocalProblem:
    """What some agents know of themselves. Row i of every array is agent i."""

    costs: Costs
    regions: Regions
    start: Array  # x_i(0): the position less the formation offset
    tick: float  # T, in seconds
    window: int  # M in ticks, over which the graphs are connected; 1 if they never switch
    own: Mapping[str, Array]  # each agent's value of the `agent_keys`
    has_targets: bool  # whether the team's problem may move during the run
    region_moves: Array  # whether each agent's region follows a target
    tolerance: float  # the scenario's, in metres
    records: Records  # those of `to_team`
    driving: Driving | None  # for a search of the floor


class MessageLaw(ABC):
    """Subclass this for a law of your own. Rows must not mix: each is a separate agent.

    In every tick the runtime calls `message` and `silent`, then `receive` for what has arrived,
    then `update`. The constructor's keyword arguments are the law's keys in a scenario.
    """

    name = "custom"

    # The fields of a message, each a "scalar", a "vector" or a "matrix".
    to_all: Mapping[str, str] = {}  # the same for every neighbour: a row for each agent
    to_each: Mapping[str, str] = {}  # different for each neighbour: a row for each edge

    # The fields of a record, of the kinds in records.KINDS. The law publishes and reads them
    # through `problem.records`, and the runtime passes them on until the whole team has them.
    to_team: Mapping[str, str] = {}

    # What `check` must test, by the names in assumptions.ASSUMPTIONS.
    assumes: Sequence[str] = ()

    # Robots follow the estimate. If there is none, `update` gives their velocities.
    estimate: Array | None = None

    # Whether each agent knows that the team has agreed, if the law can tell.
    has_agreed: Array | None = None

    # The rest of these attributes, and the methods after `update`, serve the built-in laws.
    key_rules: ClassVar[Mapping[str, Rule]] = {}  # a description and bounds for each key
    agent_keys: ClassVar[Mapping[str, Rule]] = {}  # keys that each agent may set for itself
    heard_by_pose = False  # the message is x alone, so on ROS 2 a robot's pose stands for it
    kernels: Sequence[str] = ()  # its own modules of compiled kernels
    solves_local_problems = False  # it uses `Proximal`, so compiled kernels save much time
    if_diverged = "Shorten the tick, or lower the law's gains"
    if_not_converged = ""

    problem: LocalProblem

    def reset(self, problem: LocalProblem) -> None:
        """Set up the state of tick 0. Each run and each vehicle gets its own copy first."""
        self.problem = problem

    def connect(self, edges: Edges) -> None:  # noqa: B027
        """Called after `reset`, and again whenever an agent gains or loses a neighbour."""

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        """The fields to send in this tick. It may be called twice, so it must change nothing."""
        return {}

    def silent(self, x: Array, graph: LocalGraph) -> Array | None:
        """For each edge, whether to leave this tick's fields unsent. It must change nothing."""
        return None

    def receive(self, messages: Messages) -> None:  # noqa: B027
        """Take in new messages. Each is given once, and a call holds at most one for an edge."""

    @abstractmethod
    def update(self, x: Array, neighbours: Neighbours) -> Array | None:
        """Advance one tick. x is the robots' measured position less the formation offset."""

    def recorded_q(self) -> Array | None:
        """Each agent's number for the column `q` of trajectory.csv, if the law has one."""
        return None

    def for_worst_cost(self) -> MessageLaw | None:
        """The form of this law for `objective: max`, if it has one."""
        return None

    def check(self, setup: Setup) -> Iterable[Finding]:
        """The verdicts on assumptions that are this law's alone."""
        return ()


def field_shapes(law: MessageLaw, dimension: int) -> dict[str, tuple[int, ...]]:
    """The shape of each field in one message, in the order in which they are sent."""
    fields = {**law.to_all, **law.to_each}
    return {name: (dimension,) * RANKS[kind] for name, kind in fields.items()}


def overrides(law: MessageLaw, method: str) -> bool:
    return getattr(type(law), method) is not getattr(MessageLaw, method)


def sends_in_every_tick(law: MessageLaw) -> bool:
    """Whether an arc that is up always carries a message."""
    return bool(law.to_all or law.to_each) and not overrides(law, "silent")


def positive(description: str, **more: Any) -> Rule:
    """The rule of a key that takes a number above zero."""
    return {"description": description, "type": "number", "exclusiveMinimum": 0, **more}
