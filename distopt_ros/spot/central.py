"""The best spot on the floor, found with full knowledge. It judges runs; no agent ever sees it."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import listing
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.spot.floor import Floor
from distopt_ros.spot.search import Search
from distopt_ros.spot.sketch import Sketcher


class NoSpot(Exception):
    """The formation fits nowhere that suits everyone. `agents` are some who between them say so.

    `cause` is "fit" if it fits nowhere at all, "reach" if those robots can reach no one spot where
    it does, and "region" if none that they can reach is in their regions.
    """

    def __init__(self, cause: str, agents: list[int]) -> None:
        super().__init__(cause)
        self.cause, self.agents = cause, agents

    def describe(self, names: Sequence[str]) -> str:
        who, is_one = listing([names[agent] for agent in self.agents]), len(self.agents) == 1
        why = {
            "fit": "the formation fits nowhere on the floor in one piece. Make it smaller",
            "reach": f"{who} cannot {'get to' if is_one else 'all get to one'} "
            f"{'any spot' if is_one else 'spot'} where the formation fits, keeping the gap that "
            "the robots' size and pose error need. Open a passage, or make the formation smaller",
            "region": f"nowhere that {who} can get to and {'allows' if is_one else 'all allow'} "
            "does the formation fit. Widen a region, or make the formation smaller",
        }
        return f"there is no free spot: {why[self.cause]}"


def is_open_to(floor: Floor, origins: Mapping[int, Array], spot: Array) -> bool:
    """Whether the formation fits at a spot, and these agents' robots can get there."""
    return floor.fits(spot) and all(
        floor.metres_to(agent, origin, spot) < np.inf for agent, origin in origins.items()
    )


class BestSpot(Optimum):
    """The minimiser of the convex problem, if that is open to all; else the best cell.

    `convex` is None if a cost is `travel`. Raises NoSpot.
    """

    def __init__(
        self, floor: Floor, objective: str, team: Mapping[int, Sketcher], convex: Optimum | None
    ) -> None:
        self._floor, self._objective, self._team, self._convex = floor, objective, team, convex
        self._origins = {agent: sketcher.sketch.origin for agent, sketcher in team.items()}
        self.unique = convex is None or convex.unique
        if convex and is_open_to(floor, self._origins, convex.point):
            self.point, self.value = convex.point, convex.value
        else:
            self.point, self.value = self._best_cell

    def nearest(self, x: Array) -> Array:
        if self.unique or not self._convex:
            return self.point
        found = self._convex.nearest(x)
        return found if is_open_to(self._floor, self._origins, found) else self.point

    @cached_property
    def _best_cell(self) -> tuple[Array, float]:
        if (search := self._search(self._team)).cell is None:
            raise self._why_none()
        return search.cell + self._floor.centre, float(search.value)

    def _search(self, team: Mapping[int, Sketcher]) -> Search:
        search = Search(self._floor, self._objective, {j: each.sketch for j, each in team.items()})
        while True:
            while not search.is_done:
                search.step()
            if search.cell is None or not sum(k.sharpen(search.cell) for k in team.values()):
                return search
            search = search.going_on_with({j: each.sketch for j, each in team.items()})

    def _why_none(self) -> NoSpot:
        floor, blamed = self._floor, dict(self._team)
        if not floor.cells.size:
            return NoSpot("fit", [])
        reaches = {j: floor.metres(j, origin) < np.inf for j, origin in self._origins.items()}
        by_reach = not np.logical_and.reduce([*reaches.values()]).any()
        for agent in self._team:
            if not (rest := {j: each for j, each in blamed.items() if j != agent}):
                continue
            if by_reach:
                is_needless = not np.logical_and.reduce([reaches[j] for j in rest]).any()
            else:
                is_needless = self._search(rest).cell is None
            blamed = rest if is_needless else blamed
        return NoSpot("reach" if by_reach else "region", [*blamed])
