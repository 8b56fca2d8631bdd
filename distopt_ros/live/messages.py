"""What the run's process and the page's server say to each other, over a private pipe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from distopt_ros.judge.frames import Frame, Summary
from distopt_ros.live.options import LiveOptions


class Refused(Exception):
    """A command was not carried out. The text says why, and is shown to whoever gave it."""


@dataclass
class Setup:
    """The first message to the server. It answers with the page's address, once it is serving."""

    options: LiveOptions
    plugins: list[str]


@dataclass
class Begin:
    """The run's folder, which holds its scenario, and the summary that it starts with."""

    folder: Path
    summary: Summary


class RobotRow(NamedTuple):
    name: str
    state: str  # the vehicle's own, or "absent"
    reason: str
    pose_age: float | None  # in seconds
    link_loss: float | None  # from 0 to 1


@dataclass
class Update:
    """The run just now. `made_at` is by time.monotonic, which both processes share."""

    made_at: float
    phase: str  # waiting, running, stopped or ended
    reason: str  # for the stop, or for waiting
    commands: list[str]
    robots: list[RobotRow]
    frame: Frame | None
    arcs: list[tuple[str, str, float]] | None  # those that are up in that frame, if known


@dataclass
class End:
    """The summary of the finished run, whose folder now holds its report, if it has one."""

    summary: Summary


@dataclass
class Command:
    """From a page to the run. `arguments` are as the page sent them, and are not yet checked."""

    number: int
    name: str
    arguments: dict[str, Any]


@dataclass
class Answer:
    """To the command of that number."""

    number: int
    ok: bool
    text: str
