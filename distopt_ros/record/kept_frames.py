"""The frames that a run keeps. They are thinned as the run grows, so their number is bounded."""

from distopt_ros.errors import ScenarioError
from distopt_ros.judge.frames import Frame
from distopt_ros.scenario.model import Scenario

MOST_FRAMES = 5_000
MOST_NUMBERS = 600_000  # frames times agents times dimension


def _next_step(every: int) -> int:
    """The next of 1, 2, 5, 10, 20, 50... times the first."""
    return every * 5 // 2 if str(every).rstrip("0") == "2" else 2 * every


class KeptFrames:
    """Keeps each `every`-th tick, and raises `every` when there are too many.

    An `every` that the user gives stays as it is, unless the run has no end.
    """

    def __init__(self, scenario: Scenario, every: int | None) -> None:
        if every is not None and every < 1:
            raise ScenarioError(f"every: {every} must be at least 1")
        self._first, self._factor = every or 1, 1
        self._thins = every is None or scenario.is_endless
        self._most = min(MOST_FRAMES, max(2, MOST_NUMBERS // scenario.starts.size))
        self.frames: list[Frame] = []
        self.every = self._first
        self._next_every = 2 * self._first if self._thins else self._first

    def wants(self, tick: int) -> bool:
        """Whether to keep a tick. Every second must be kept with every fifth, which comes next."""
        while self._thins and tick > self._most * self.every:
            self._factor = _next_step(self._factor)
            self.every, self._next_every = self._next_every, self._first * _next_step(self._factor)
            self.frames = [frame for frame in self.frames if self._is_due(frame.tick)]
        return self._is_due(tick)

    def _is_due(self, tick: int) -> bool:
        return tick % self.every == 0 or tick % self._next_every == 0

    def add(self, frame: Frame) -> None:
        tick, position, heading, estimate, q, world = frame
        copies = position.copy(), heading.copy(), estimate.copy(), q if q is None else q.copy()
        self.frames.append(Frame(tick, *copies, world))

    def end_with(self, last: Frame | None) -> None:
        """Keep the last frame too, and drop those that were kept only for a later thinning."""
        final = self.frames[-1].tick if self.frames and last is None else None
        self.frames = [f for f in self.frames if f.tick % self.every == 0 or f.tick == final]
        if last and not (self.frames and self.frames[-1].tick == last.tick):
            self.add(last)
