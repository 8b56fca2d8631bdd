"""How the robots drove: how far, how near to each other and to obstacles, and who got stuck."""

import math
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.judge.progress import CELL, Progress
from distopt_ros.scenario.model import Scenario

HINDERED = 1.5  # standoffs from something, within which a robot may be kept from its place
MOST_NAMED = 1_000
SAMPLE_PERIOD = 1.0  # seconds between looks at the robots' progress


class Travel:
    """Takes blocks of ticks, with a row for each tick, and in that a row for each robot."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._bodies = scenario, np.flatnonzero(scenario.radii)
        self.separation = self.clearance = math.inf
        self.path_lengths = np.zeros(len(scenario.agents))
        self._last: Array | None = None
        self._progress = (
            Progress(scenario) if len(self._bodies) > 1 or scenario.room.obstacles else None
        )
        self.follows_progress = self._progress is not None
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
        if scenario.room and np.isfinite(positions).all():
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
        clearances = self._scenario.room.clearance(positions.reshape(-1, positions.shape[2]))
        return clearances.reshape(positions.shape[:2]) - self._scenario.radii

    def stuck(self, excused: set[str]) -> list[dict[str, Any]]:
        """The robots that are short of their places, if the team has stopped getting anywhere."""
        scenario, progress, last, stuck = self._scenario, self._progress, self._last, []
        if progress is None or last is None or (since := progress.stuck_since(self._time)) is None:
            return []
        gaps = self._from_rims(last[None])[0]
        short = (progress.away > scenario.tolerance) & ~np.isin(scenario.names, list(excused))
        for row in np.flatnonzero(short)[:MOST_NAMED]:
            others = self._bodies[self._bodies != row] if scenario.radii[row] else []
            between = norm(last[others] - last[row]) - scenario.radii[others] - scenario.radii[row]
            if min(gaps[row], between.min(initial=np.inf)) < HINDERED * progress.cell[row] / CELL:
                robot, where = scenario.names[row], last[row].tolist()
                stuck.append({"robot": robot, "position": where, "since": round(since, 2)})
        return stuck


def _closest(positions: Array) -> float:
    """The least distance between two of the points of any one tick."""
    if positions.shape[1] <= 32:
        first, second = np.triu_indices(positions.shape[1], 1)
        return float(norm(positions[:, first] - positions[:, second]).min())
    from scipy.spatial import cKDTree

    return min(float(cKDTree(p).query(p, k=2)[0][:, 1].min()) for p in positions)
