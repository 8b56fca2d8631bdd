"""What a runtime tells the judge of each tick, and what the judge makes of a run."""

from typing import Any, NamedTuple

from distopt_ros.arrays import Array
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
    offsets: Array | None = None  # of the slots that the robots hold; None before any swap
    has_agreed: Array | None = None  # None under a law that cannot tell
