"""A run's record, the same from every runtime."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from distopt_ros.arrays import Array
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.graph import Graph

Summary = dict[str, Any]


class World(NamedTuple):
    """What changes in a scenario, at one tick. The recorder fills in `optimum`."""

    targets: Array  # a row for each, in file order
    present: Array  # whether each agent is in the team
    graph: Graph | None  # if the robots' positions decide it
    optimum: Array | None = None


class UsedGraph(NamedTuple):
    tick: int  # from which it was up
    graph: Graph


class Frame(NamedTuple):
    """The team at the start of one tick, a row for each agent."""

    tick: int
    position: Array
    heading: Array
    estimate: Array
    q: Array | None
    world: World | None = None  # None if nothing changes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The recorded ticks of a run, and `summary`, which is its summary.json.

    `positions` and `estimates` are (times, agents, dimension). `headings` and `q` are
    (times, agents); `q` is None for a law without step clocks.

    In a world that changes, `optima` and each of `targets` are (times, dimension), and
    `present` is (times, agents). Otherwise they are None. `graphs` is not public.
    """

    scenario: Scenario
    summary: Summary
    times: Array
    positions: Array
    headings: Array
    estimates: Array
    q: Array | None
    folder: Path | None
    optima: Array | None = None
    targets: dict[str, Array] | None = None
    present: Array | None = None
    graphs: list[UsedGraph] | None = None

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.name!r}: max_error {self.summary['max_error']}>"
