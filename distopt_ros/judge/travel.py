"""How the robots drove: how far, and whether they are still getting anywhere."""

from bisect import bisect_left

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.judge.noise import seen_noise
from distopt_ros.judge.progress import Progress
from distopt_ros.scenario.model import Scenario

SAMPLE_PERIOD = 1.0  # seconds between looks at the robots' progress


class Travel:
    """Takes blocks of ticks, with a row for each tick, and in that a row for each robot."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.progress = scenario, Progress(scenario)
        self.path_lengths = np.zeros(len(scenario.agents))
        self.offsets = scenario.offsets  # of the slots that the robots hold
        self._last: Array | None = None
        self._period, self._next_look = max(1, round(SAMPLE_PERIOD / scenario.tick)), 0
        self._unseen: list[tuple[Array, Array]] = []  # positions and spots since the last look

    def take(self, ticks: list[int], positions: Array, spots: Array | None) -> None:
        """`spots` are where the robots are bound, less their offsets."""
        steps = norm(
            np.diff(positions, axis=0, prepend=[positions[0] if self._last is None else self._last])
        )
        steps[0] += self.path_lengths  # summed in order, so that the blocks' sizes do not matter
        self.path_lengths, self._last = steps.cumsum(axis=0)[-1], positions[-1].copy()
        if spots is not None:
            self._look(ticks, positions, spots)

    def _look(self, ticks: list[int], positions: Array, spots: Array) -> None:
        """Each look is at the mean since the last one, in which little of the noise is left."""
        scenario, start = self._scenario, 0
        while start < len(ticks):
            stop = min(bisect_left(ticks, self._next_look, start) + 1, len(ticks))
            self._unseen.append((positions[start:stop].copy(), spots[start:stop].copy()))
            start, tick = stop, ticks[stop - 1]
            if tick >= self._next_look:
                path, aims = map(np.concatenate, zip(*self._unseen))
                self._unseen, self._next_look = [], tick + self._period
                position, goals = path.mean(axis=0), aims.mean(axis=0) + self.offsets
                noise = seen_noise(path).sum(axis=0) / max(len(path) - 2, 1)
                if np.isfinite(position + goals).all():
                    self.progress.take(tick * scenario.tick, position, goals, noise)
