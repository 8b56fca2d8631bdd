"""Tells whether a team is still getting anywhere, or stands still, or drives to and fro."""

import math
from collections import deque

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.scenario.model import Scenario
from distopt_ros.world.surface import standoff

STUCK_AFTER = 15.0  # seconds in which no robot gets anywhere
CELL = 4  # standoffs: the side of the squares of floor that a robot has, or has not, been in
# A team mills about if in this many seconds it drives this many cells, and gains under this share.
MILLING_FOR, MILLING_CELLS, MILLING_GAIN = 120.0, 40, 0.4
LEAST_STEP = 0.1  # cells from one look to the next, below which a robot is not driving


class Progress:
    """A robot gains by getting nearer to its goal than ever, or by reaching new floor.

    A robot whose goal moves starts afresh.
    """

    def __init__(self, scenario: Scenario) -> None:
        margin, count = scenario.document["safety"]["margin"], len(scenario.agents)
        self.cell = CELL * np.maximum(standoff(scenario.radii, margin), 0.05)
        self._last_gain, self.away, self._tolerance = 0.0, np.zeros(count), scenario.tolerance
        self._goals, self._nearest = scenario.starts.copy(), np.full(count, np.inf)
        self._cells = np.full(scenario.starts.shape, np.inf)
        self._visited: dict[int, set[bytes]] = {}
        self._position, self._milling_since = scenario.starts.copy(), math.inf
        # The time, and the cells driven and gained up to then, since a robot last arrived.
        self._totals = deque([(0.0, 0.0, 0.0)])

    def stuck_since(self, time: float) -> float | None:
        stands = time - self._last_gain >= STUCK_AFTER
        since = min(self._milling_since, self._last_gain if stands else math.inf)
        return since if since < math.inf else None

    def take(self, time: float, position: Array, goals: Array) -> None:
        moved = norm(goals - self._goals) > self._tolerance
        self._goals[moved], self._nearest[moved] = goals[moved], np.inf
        self.away, cells = norm(goals - position), np.floor(position / self.cell[:, None])
        gained = (self.away < 0.98 * self._nearest) & (self._nearest > self._tolerance)
        gains = np.where(gained & ~moved, np.minimum((self._nearest - self.away) / self.cell, 1), 0)
        arrives = bool((gained & (self.away <= self._tolerance)).any())
        self._nearest[gained] = self.away[gained]
        for row in np.flatnonzero(moved).tolist():
            self._visited.pop(row, None)
        for row in np.flatnonzero((cells != self._cells).any(axis=1)).tolist():
            visited = self._visited.setdefault(row, set())
            if cells[row].tobytes() not in visited:
                gained[row], gains[row] = True, 1.0
            visited.add(cells[row].tobytes())
        self._cells = cells
        self._last_gain = time if gained.any() else self._last_gain
        steps, self._position = norm(position - self._position) / self.cell, position.copy()
        driven = steps[(steps > LEAST_STEP) & (self.away > self.cell)].sum()
        self._note_milling(time, float(driven), float(gains.sum()), arrives)

    def _note_milling(self, time: float, driven: float, gain: float, arrives: bool) -> None:
        """A crowd that shuffles at a door makes small gains for a long time, yet none gets by."""
        totals = self._totals
        totals.append((time, totals[-1][1] + driven, totals[-1][2] + gain))
        while len(totals) > 1 and (arrives or totals[1][0] <= time - MILLING_FOR):
            totals.popleft()
        seconds, driven, gain = (new - old for new, old in zip(totals[-1], totals[0]))
        mills = seconds >= MILLING_FOR and driven > MILLING_CELLS and gain < MILLING_GAIN * driven
        self._milling_since = min(self._milling_since, totals[0][0]) if mills else math.inf
