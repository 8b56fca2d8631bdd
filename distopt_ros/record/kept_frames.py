"""The frames that a run keeps. They are thinned as the run grows, so their number is bounded."""

import itertools
import math

from distopt_ros.errors import ScenarioError
from distopt_ros.judge.frames import Frame
from distopt_ros.scenario.model import Scenario

MOST_FRAMES = 5_000
MOST_NUMBERS = 600_000  # frames times agents times dimension


class KeptFrames:
    """Keeps each `every`-th tick, and raises `every` when there are too many.

    An `every` that the user gives stays as it is, unless the run has no end.
    """

    def __init__(self, scenario: Scenario, every: int | None) -> None:
        if every is not None and every < 1:
            raise ScenarioError(f"every: {every} must be at least 1")
        self._first, self._end = every or 1, scenario.ticks
        most = min(MOST_FRAMES, max(2, MOST_NUMBERS // scenario.starts.size))
        self._most = most if every is None or scenario.is_endless else math.inf
        self.frames: list[Frame] = []
        self.every = self._next_every = self._first

    def every_at(self, tick: float) -> int:
        """What `every` will be at a tick: 1, 2, 5, 10, 20, 50... times the first."""
        steps = (self._first * n * 10**power for power in itertools.count() for n in (1, 2, 5))
        return next(step for step in steps if min(tick, self._end) <= self._most * step)

    def wants(self, tick: int) -> bool:
        """Whether to keep a tick. Every second must be kept with every fifth, which comes next."""
        if tick > self._most * self.every:
            self.every = self.every_at(tick)
            self._next_every = self.every_at(self._most * self.every + 1)
            self.frames = [frame for frame in self.frames if self._is_due(frame.tick)]
        return self._is_due(tick)

    def _is_due(self, tick: int) -> bool:
        return tick % self.every == 0 or tick % self._next_every == 0

    def add(self, frame: Frame) -> None:
        tick, position, heading, estimate, q, world, offsets, _ = frame
        copies = position.copy(), heading.copy(), estimate.copy(), q if q is None else q.copy()
        self.frames.append(Frame(tick, *copies, world, offsets))

    def end_with(self, last: Frame | None) -> None:
        """Keep the last frame too, and drop those that were kept only for a later thinning."""
        final = self.frames[-1].tick if self.frames and last is None else None
        self.frames = [f for f in self.frames if f.tick % self.every == 0 or f.tick == final]
        if last and not (self.frames and self.frames[-1].tick == last.tick):
            self.add(last)
