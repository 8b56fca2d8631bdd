"""Finds the best cell of the floor from some agents' sketches, a little at a time."""

from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.spot.floor import Floor
from distopt_ros.spot.sketch import OUTSIDE, ROUNDING, Sketch

TRIES = 4  # cells that one step tries


class Search:
    """Keeps a lower bound on the team's cost at every cell, and raises it where it is least.

    Call `step` until `is_done`. Then `cell` is the best, and the first of equals; or None, if all
    are out of someone's reach or region. Everyone who has the same sketches finds the same cell.
    """

    def __init__(self, floor: Floor, objective: str, sketches: Mapping[int, Sketch]) -> None:
        self._floor, self._is_sum = floor, objective == "sum"
        self._sketches = dict(sorted(sketches.items()))
        self._unsearched, self._metres = [*self._sketches], dict[int, Array]()
        self._driving = np.zeros(floor.cells.shape[1])  # the sum of the costs of driving
        self._lower = np.full(floor.cells.shape[1], -np.inf)
        self.cell: Array | None = None
        self.value, self.is_done = np.inf, False

    def has(self, sketches: Mapping[int, Sketch]) -> bool:
        """Whether it goes by these."""
        return _outline(sketches) == _outline(self._sketches)

    def going_on_with(self, sketches: Mapping[int, Sketch]) -> "Search":
        """A search of newer sketches. It keeps its bounds if those have only grown."""
        known = self._sketches
        if sketches.keys() != known.keys() or any(
            sketch.edition != known[agent].edition for agent, sketch in sketches.items()
        ):
            search = Search(self._floor, "sum" if self._is_sum else "max", sketches)
            search._metres = {
                agent: metres
                for agent, metres in self._metres.items()
                if agent in sketches and (sketches[agent].origin == known[agent].origin).all()
            }
            return search
        self._sketches, self.is_done = dict(sorted(sketches.items())), False
        return self

    def step(self) -> None:
        """As much work as fits in a tick: the roads from one origin, or a few tries."""
        while self._unsearched:
            sketch = self._sketches[agent := self._unsearched.pop(0)]
            if is_new := agent not in self._metres:
                self._metres[agent] = self._floor.metres(agent, sketch.origin)
            self._lower[self._metres[agent] == np.inf] = np.inf
            self._driving += self._drive(agent)
            if is_new:
                return
        for _ in range(TRIES):
            self.is_done = self.is_done or self._try_least()

    def _drive(self, agent: int) -> Array | float:
        pace = self._sketches[agent].pace
        return pace * self._metres[agent] if pace else 0.0

    def _try_least(self) -> bool:
        """True if the cell with the least bound really is that good."""
        lower, cells = self._lower, self._floor.cells
        if (least := lower.min(initial=np.inf)) == np.inf:
            self.cell, self.value = None, np.inf
            return True
        slack = ROUNDING * abs(least) if least > -np.inf else 0.0
        s = cells[:, index := int((lower <= least + slack).argmax())]
        sketches = self._sketches
        if len(sides := np.concatenate([each.sides_against(s) for each in sketches.values()])):
            side = sides[(sides @ [*s, 1]).argmax()]
            lower[side[:2] @ cells + side[2] > OUTSIDE / 2] = np.inf
            return False
        costs = {j: k.bound(s) + k.pace * self._metres[j][index] for j, k in sketches.items()}
        value = sum(costs.values()) if self._is_sum else max(costs.values())
        if value <= lower[index] + slack:
            self.cell, self.value = s, value
            return True
        worst = max(costs, key=costs.__getitem__)
        counted = [*sketches.values()] if self._is_sum else [sketches[worst]]
        bound = self._driving if self._is_sum else self._drive(worst)
        if (plane := np.sum([each.plane_at(s) for each in counted], axis=0)).any():
            bound = bound + (plane[:2] @ cells + plane[2])
        if (bowl := np.sum([each.bowl for each in counted], axis=0)).any():
            bound = bound + ((bowl / 2) @ cells * cells).sum(axis=0)
        np.maximum(lower, bound, out=lower)
        lower[index] = value  # whatever the rounding
        return False


def _outline(sketches: Mapping[int, Sketch]) -> dict[int, tuple[int, int, int]]:
    return {j: (k.edition, len(k.planes), len(k.sides)) for j, k in sketches.items()}
