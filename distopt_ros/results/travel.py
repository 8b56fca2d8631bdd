"""How the robots drove: how far, how near to each other and to obstacles, and who got stuck."""

import math
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.room.room import standoff
from distopt_ros.scenario.model import Scenario

STUCK_AFTER = 15.0  # seconds in which no robot gets anywhere
CELL = 4  # standoffs: the side of the squares of floor that a robot has, or has not, been in
HINDERED = 1.5  # standoffs from something, within which a robot may be kept from its place
MOST_NAMED = 1_000
SAMPLE_PERIOD = 1.0  # seconds between looks at the robots' progress


class TravelTracker:
    """Takes blocks of ticks, with a row for each tick, and in that a row for each robot."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._bodies = scenario, np.flatnonzero(scenario.radii)
        self.separation = self.clearance = math.inf
        self.path_lengths = np.zeros(len(scenario.agents))
        self._last: Array | None = None
        self._progress = Progress(scenario) if len(self._bodies) > 1 or scenario.room else None
        self._time, self._next_sample = 0.0, 0.0

    def take(self, ticks: list[int], positions: Array, spots: Array | None) -> None:
        """`spots` are where the robots are bound, less their offsets."""
        scenario = self._scenario
        steps = norm(
            np.diff(positions, axis=0, prepend=[positions[0] if self._last is None else self._last])
        )
        steps[0] += self.path_lengths  # summed in order, so that the blocks' sizes do not matter
        self.path_lengths = steps.cumsum(axis=0)[-1]
        self._last, self._time = positions[-1].copy(), ticks[-1] * scenario.tick
        if len(self._bodies) > 1:
            self.separation = min(self.separation, _closest(positions[:, self._bodies]))
        if (scenario.arena or scenario.room) and np.isfinite(positions).all():
            self.clearance = min(self.clearance, float(self._from_rims(positions).min()))
        if not np.isfinite(positions[-1]).all():
            self._progress = None
        if self._progress and spots is not None:
            for tick, position, spot in zip(ticks, positions, spots):
                if (time := tick * scenario.tick) >= self._next_sample:
                    self._next_sample = time + SAMPLE_PERIOD
                    self._progress.take(time, position, spot + scenario.offsets)

    def _from_rims(self, positions: Array) -> Array:
        """The distances to the nearest wall or obstacle."""
        scenario, distances = self._scenario, np.full(positions.shape[:2], np.inf)
        if arena := scenario.arena:
            distances = np.minimum(positions - arena[0], arena[1] - positions).min(axis=2)
        if room := scenario.room:
            clearances = room.clearance(positions.reshape(-1, 2)).reshape(distances.shape)
            distances = np.minimum(distances, clearances)
        return distances - scenario.radii

    def stuck(self, excused: set[str]) -> list[dict[str, Any]]:
        """The robots that are short of their places, if the team has stopped getting anywhere."""
        scenario, progress, last, stuck = self._scenario, self._progress, self._last, []
        if progress is None or last is None or self._time - progress.last < STUCK_AFTER:
            return []
        gaps = self._from_rims(last[None])[0]
        short = (progress.away > scenario.tolerance) & ~np.isin(scenario.names, list(excused))
        for row in np.flatnonzero(short)[:MOST_NAMED]:
            others = self._bodies[self._bodies != row] if scenario.radii[row] else []
            between = norm(last[others] - last[row]) - scenario.radii[others] - scenario.radii[row]
            if min(gaps[row], between.min(initial=np.inf)) < HINDERED * progress.cell[row] / CELL:
                where, since = last[row].tolist(), round(progress.last, 2)
                stuck.append({"robot": scenario.names[row], "position": where, "since": since})
        return stuck


class Progress:
    """`last` is when a robot last got nearer to its goal than ever, or reached new floor.

    A robot whose goal moves starts afresh.
    """

    def __init__(self, scenario: Scenario) -> None:
        margin, count = scenario.document["safety"]["margin"], len(scenario.agents)
        self.cell = CELL * np.maximum(standoff(scenario.radii, margin), 0.05)
        self.last, self.away, self._tolerance = 0.0, np.zeros(count), scenario.tolerance
        self._goals, self._nearest = scenario.starts.copy(), np.full(count, np.inf)
        self._cells = np.full(scenario.starts.shape, np.inf)
        self._visited: dict[int, set[bytes]] = {}

    def take(self, time: float, position: Array, goals: Array) -> None:
        moved = norm(goals - self._goals) > self._tolerance
        self._goals[moved], self._nearest[moved] = goals[moved], np.inf
        self.away, cells = norm(goals - position), np.floor(position / self.cell[:, None])
        gained = (self.away < 0.98 * self._nearest) & (self._nearest > self._tolerance)
        self._nearest[gained] = self.away[gained]
        for row in np.flatnonzero(moved).tolist():
            self._visited.pop(row, None)
        for row in np.flatnonzero((cells != self._cells).any(axis=1)).tolist():
            visited = self._visited.setdefault(row, set())
            gained[row] |= cells[row].tobytes() not in visited
            visited.add(cells[row].tobytes())
        self._cells = cells
        self.last = time if gained.any() else self.last


def _closest(positions: Array) -> float:
    """The least distance between two of the points of any one tick."""
    if positions.shape[1] <= 32:
        first, second = np.triu_indices(positions.shape[1], 1)
        return float(norm(positions[:, first] - positions[:, second]).min())
    from scipy.spatial import cKDTree

    return min(float(cKDTree(p).query(p, k=2)[0][:, 1].min()) for p in positions)
