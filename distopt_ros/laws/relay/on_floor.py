"""`relay` for `spot: free` and `travel` among obstacles, where the best spot takes a search."""

from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.message_law import LocalProblem
from distopt_ros.laws.neighbours import Neighbours
from distopt_ros.laws.records import Records
from distopt_ros.laws.relay import Relay
from distopt_ros.spot.central import is_open_to
from distopt_ros.spot.floor import Floor
from distopt_ros.spot.search import Search
from distopt_ros.spot.sketch import MOST_PLANES, Sketch, Sketcher

FIELDS = {
    "origin": "vector",
    "pace": "scalar",
    "bowl": "curvature",
    "planes": "planes",
    "plane_count": "scalar",  # as a plane may be zero
    "sides": "planes",
    "edition": "scalar",
    "cell": "vector",  # the best by everyone's sketches, at which its own is exact
    "has_cell": "scalar",
}
MOVED = 1e-4  # metres by which the convex minimiser must move, to be tested again


class RelayOnFloor(Relay):
    """Each agent publishes a sketch of its problem, and searches the floor by everyone's. It then
    makes its own sketch exact at the cell that it found. They have agreed when all name one cell.

    If no cost is `travel`, the `convex` law runs too. Where the formation fits at its minimiser,
    and all can get there, that is the best spot.
    """

    def __init__(self, convex: Relay, objective: str, has_travel: bool) -> None:
        self.convex, self._objective = None if has_travel else convex, objective
        self.to_team = FIELDS if has_travel else {**convex.to_team, **FIELDS}
        self.kernels = () if has_travel else convex.kernels

    def reset(self, problem: LocalProblem) -> None:
        self.problem, self.estimate = problem, problem.start
        self.has_agreed = np.zeros(len(problem.start), dtype=bool)
        assert problem.driving
        floor, origins, paces = problem.driving
        self._seekers = [
            Seeker(
                floor, self._objective, int(agent), Sketcher(floor, origin, pace), problem.records
            )
            for agent, origin, pace in zip(problem.records.agents, origins, paces)
        ]
        self._sketch_and_publish()
        if self.convex:
            self.convex.reset(problem)

    def update(self, x: Array, neighbours: Neighbours) -> None:
        records, convex = self.problem.records, self.convex
        if convex:
            convex.update(x, neighbours)
        estimate, agreed = self.estimate.copy(), np.zeros_like(self.has_agreed)
        is_complete = records.is_complete
        for row, seeker in enumerate(self._seekers):
            if records.has_news[row]:
                seeker.read(records, row, is_complete[row])
            if convex and seeker.is_open(convex.estimate[row]):
                estimate[row], agreed[row] = convex.estimate[row], seeker.knows_reach
                continue
            seeker.seek()
            estimate[row] = estimate[row] if seeker.spot is None else seeker.spot
            agreed[row] = seeker.has_agreed
        # Until the convex law has settled, its minimiser may yet turn out to be free.
        self.estimate, self.has_agreed = estimate, agreed & (convex.has_agreed if convex else True)
        self._sketch_and_publish()

    def _sketch_and_publish(self) -> None:
        problem, seekers = self.problem, self._seekers
        for seeker, cost, region in zip(seekers, problem.costs.each, problem.regions.each):
            seeker.sketcher.follow(cost, region)
        if (who := np.array([seeker.has_more_to_say() for seeker in seekers])).any():
            each = [seeker.say() for seeker in seekers]
            problem.records.publish({n: np.array([k[n] for k in each]) for n in FIELDS}, who)


class Seeker:
    """One agent's search. `spot` is the best that it has found so far."""

    def __init__(
        self, floor: Floor, objective: str, agent: int, sketcher: Sketcher, records: Records
    ) -> None:
        self._floor, self._objective, self._agent, self.sketcher = floor, objective, agent, sketcher
        # Editions count on from the tick, so that those of a restarted vehicle are new.
        sketcher.sketch = sketcher.sketch._replace(edition=2 * records.tick)
        self._heard: dict[int, Sketch] = {}
        self._named: list[Array | None] = []  # the others' cells
        self._search: Search | None = None
        self._cell: Array | None = None  # while it is sure of one
        self._said: tuple[Sketch | None, Array | None] = None, None
        self._is_complete = self.knows_reach = False
        self._searched: set[int] = set()  # the agents whose roads it knows
        self._tested: tuple[Array, set[int], bool] = np.full(2, np.inf), set(), False
        self.spot: Array | None = None

    def read(self, records: Records, row: int, is_complete: bool) -> None:
        self._heard, self._named, self._is_complete = {}, [], is_complete
        for agent, place in enumerate(records.rows[row].tolist()):
            if place and agent != self._agent:
                fields = {name: records.read(name, place) for name in FIELDS}
                self._heard[agent] = _sketch_in(fields)
                self._named.append(fields["cell"].copy() if fields["has_cell"] else None)

    @property
    def _sketches(self) -> dict[int, Sketch]:
        return self._heard | {self._agent: self.sketcher.sketch}

    def is_open(self, point: Array) -> bool:
        """Whether the formation fits at a point that those whose roads it knows can reach.

        It learns the roads of one more in each tick.
        """
        sketches = self._sketches
        if unknown := sketches.keys() - self._searched:
            self._floor.metres(agent := min(unknown), sketches[agent].origin)
            self._searched.add(agent)
        known, (before, for_whom, _) = self._searched & sketches.keys(), self._tested
        self.knows_reach = len(known) == len(sketches)
        if known != for_whom or np.abs(point - before).max() > MOVED:
            origins = {agent: sketches[agent].origin for agent in known}
            self._tested = point.copy(), known, is_open_to(self._floor, origins, point)
        return self._tested[2]

    def seek(self) -> None:
        """One tick's work. A search is finished before news is taken in, or none might ever be."""
        search, sketches = self._search, self._sketches
        if search is None:
            search = self._search = Search(self._floor, self._objective, sketches)
        elif search.is_done and not search.has(sketches):
            search = self._search = search.going_on_with(sketches)
        if not search.is_done:
            search.step()
            if search.is_done and search.cell is not None:
                self.sketcher.sharpen(search.cell)
                if not len(self.sketcher.sketch.sides_against(search.cell)):
                    self.spot = search.cell + self._floor.centre
        is_sure = self._is_complete and search.is_done and search.has(self._sketches)
        self._cell = search.cell if is_sure else None

    @property
    def has_agreed(self) -> bool:
        own = self._cell
        return own is not None and all(
            cell is not None and np.allclose(cell, own, 0, 1e-9) for cell in self._named
        )

    def has_more_to_say(self) -> bool:
        sketch, cell = self._said
        return sketch is not self.sketcher.sketch or not np.array_equal(cell, self._cell)  # type: ignore[arg-type]

    def say(self) -> dict[str, Array | float]:
        sketch, cell = self._said = self.sketcher.sketch, self._cell
        rows = {
            name: np.r_[planes, np.zeros((MOST_PLANES - len(planes), 3))]
            for name, planes in (("planes", sketch.planes), ("sides", sketch.sides))
        }
        named = {"cell": np.zeros(2) if cell is None else cell, "has_cell": cell is not None}
        return sketch._asdict() | rows | named | {"plane_count": len(sketch.planes)}


def _sketch_in(fields: Mapping[str, Array]) -> Sketch:
    count, sides = max(int(fields["plane_count"]), 0), fields["sides"]
    planes, sides = fields["planes"][:count].copy(), sides[sides.any(axis=1)]
    origin, pace, bowl = fields["origin"].copy(), abs(float(fields["pace"])), fields["bowl"].copy()
    return Sketch(origin, pace, bowl, planes, sides, int(fields["edition"]))
