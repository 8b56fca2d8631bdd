"""The messages that vehicles, the topology manager and hosts exchange."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, Code, PoseDoubt

State = Literal["waiting", "unarmed", "ready", "running", "held", "stopped", "finished", "failed"]
Phase = Literal["waiting", "running", "stopped", "finished"]
LEAD = 0.3  # seconds from the start of a run until its tick 0
COUNTS = ("sent", "delivered", "lost", "old", "overflow", "malformed")


class Record(NamedTuple):
    """What `agent` published for `tick`. Its vehicle has run since the tick `since`."""

    agent: str
    tick: int
    since: int
    fields: dict[str, Array]  # as `Layout.pack` gives them


@dataclass(slots=True)
class Sample:
    """A law's message along one arc, for use at `tick`."""

    run: str
    sender: str
    receiver: str
    tick: int
    fields: dict[str, Array]  # in the order in which the law declares them
    records: Sequence[Record] = ()
    serial: int = 0  # of a sample with records, among those on its arc

    @property
    def numbers(self) -> int:
        """How many it carries for the law. A record's agent and ticks count, as does the serial."""
        count = sum(value.size for value in self.fields.values()) + bool(self.serial)
        for record in self.records:
            count += 2 + bool(record.since) + sum(map(len, record.fields.values()))
        return count


class Leg(NamedTuple):
    """Where a robot is about to drive straight to, its rank in the right of way, and its place."""

    end: Array
    rank: float
    place: Array | None = None  # only among obstacles, and not from earlier releases
    slot: Array | None = None  # the offset that it began with, if it may swap slots


@dataclass(slots=True)
class Body:
    """Where a robot with a radius was, at the run's `time`. It never reaches a law."""

    run: str | None
    sender: str
    time: float | None
    position: Array
    lost: bool = False  # its pose is wrong or missing, so it has stopped
    leg: Leg | None = None  # None while it cannot make room for others
    doubt: float = 0.0  # how far from `position` it may be
    roster: tuple[int, dict[str, Array]] | None = None  # the newest: its number, and the offsets


@dataclass(slots=True)
class MessageCounts:
    """A vehicle's counts so far. `heard` sums the weight that it has given to each sender."""

    sent: int = 0
    delivered: int = 0
    lost: int = 0
    old: int = 0
    overflow: int = 0
    malformed: int = 0
    numbers: int = 0  # in the samples that it has sent
    heard: dict[str, float] = field(default_factory=dict)

    def copy(self) -> MessageCounts:
        counts = self.sent, self.delivered, self.lost, self.old, self.overflow, self.malformed
        return MessageCounts(*counts, self.numbers, dict(self.heard))


@dataclass(slots=True)
class Snapshot:
    """An agent and its robot at the start of a tick."""

    tick: int
    position: Array
    heading: float
    estimate: Array
    q: float | None
    targets: dict[str, Array] = field(default_factory=dict)  # the live ones that it follows
    offset: Array | None = None  # of the slot that it holds, once robots have swapped
    has_agreed: bool | None = None  # None under a law that cannot tell


@dataclass(slots=True)
class Status:
    """A vehicle's report to the monitor, which records the run. No agent reads it."""

    run: str | None
    sender: str
    state: State
    cause: Cause | None
    snapshot: Snapshot | None = None
    counts: MessageCounts | None = None
    pose_doubt: PoseDoubt | None = None
    frame: str | None = None  # of its poses, where that must be the same for the whole team
    warning: str | None = None  # for the operator and the summary
    pose_age: float | None = None  # seconds, for a robot whose poses take time to arrive
    position: Array | None = None  # the latest, for a topology manager that needs it
    notice: str | None = None  # what the operator should know of a live target

    @property
    def code(self) -> Code | None:
        return self.cause.code if self.cause else None

    @property
    def reason(self) -> str:
        return self.cause.text if self.cause else ""


@dataclass(eq=False)
class Arcs:
    """One graph, as (sender, receiver, weight)."""

    each: list[tuple[str, str, float]]

    @cached_property
    def senders(self) -> dict[str, dict[str, float]]:
        """For each agent that hears anyone, whom it hears and with what weight."""
        result: dict[str, dict[str, float]] = {}
        for sender, receiver, weight in self.each:
            result.setdefault(receiver, {})[sender] = weight
        return result

    @cached_property
    def receivers(self) -> dict[str, list[str]]:
        result: dict[str, list[str]] = {}
        for sender, receiver, _ in self.each:
            result.setdefault(sender, []).append(receiver)
        return result


@dataclass(slots=True)
class Span:
    """`arcs` are up from tick `start` until just before tick `stop`.

    The agents in `absent` are out of the team. `lost` has the last known positions of those whose
    vehicles were dropped. The pairs in `kept` must stay within radio range.
    """

    start: int
    stop: int
    arcs: Arcs
    absent: frozenset[str] = frozenset()
    lost: dict[str, Array] = field(default_factory=dict)
    kept: list[tuple[str, str]] = field(default_factory=list)


@dataclass(slots=True)
class Beacon:
    """The topology manager's broadcast: the run's time, and the current and coming graphs."""

    run: str
    phase: Phase
    reason: str
    time: float | None
    graphs: list[Span]


@dataclass(slots=True)
class Hello:
    """A process announces itself on a broker: its agents, and what it knows of the run."""

    host: str
    scenario: str
    name: str
    agents: list[str]
    age: float
    run: str | None
    time: float | None


@dataclass(slots=True)
class Stop:
    """The emergency stop."""

    reason: str


@dataclass(slots=True)
class TargetMove:
    """A live target's new place. It reaches only the agents that follow that target."""

    target: str
    place: Array  # not yet checked, so it may be of any length, or not finite
    is_stream: bool = True  # whether more are to be expected, unlike after a drag with the mouse
    origin: str = ""  # the process that passed it on, which ignores its echo
    is_reminder: bool = False  # an earlier move, repeated for a vehicle that knows of none


Message = TargetMove | Sample | Body | Status | Beacon | Hello | Stop
