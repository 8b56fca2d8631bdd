"""A run's record, the same from every runtime."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from distopt_ros.arrays import Array
from distopt_ros.scenario.model import Scenario

Summary = dict[str, Any]


class Frame(NamedTuple):
    """The team at the start of one tick, a row for each agent."""

    tick: int
    position: Array
    heading: Array
    estimate: Array
    q: Array | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The recorded ticks of a run, and `summary`, which is its summary.json.

    `positions` and `estimates` are (times, agents, dimension). `headings` and `q` are
    (times, agents); `q` is None for a law without step clocks.
    """

    scenario: Scenario
    summary: Summary
    times: Array
    positions: Array
    headings: Array
    estimates: Array
    q: Array | None
    folder: Path | None

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.name!r}: max_error {self.summary['max_error']}>"
