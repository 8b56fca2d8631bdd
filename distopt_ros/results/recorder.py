"""Takes a run's frames as they come, and closes its record however the run ends."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import Diverged, RunError, ScenarioError, Stopped
from distopt_ros.results.divergence import DivergenceCheck
from distopt_ros.results.folder import RunFolder, new_folder
from distopt_ros.results.result import Frame, Result
from distopt_ros.results.summary import initial_summary, json_numbers, seconds, team_state
from distopt_ros.results.tracker import ErrorTracker
from distopt_ros.results.travel import TravelTracker
from distopt_ros.scenario.checks import Assessment
from distopt_ros.scenario.model import Scenario

MOST_FRAMES = 5_000
MOST_NUMBERS = 600_000  # frames times agents times dimension
BLOCK = 20_000  # positions measured at once
ProgressCallback = Callable[[float, float], None]  # (run time, worst error)


def thinning(scenario: Scenario) -> int:
    """How many ticks lie between kept frames: 1, 2 or 5 times a power of ten."""
    frames = min(MOST_FRAMES, max(2, MOST_NUMBERS // scenario.starts.size))
    least = max(scenario.ticks / frames, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


class Recorder:
    """A context manager around a run. `out` may be None, for no folder.

    Runtimes call `add` for each tick, and fill in `wall_time` and `messages`.
    """

    def __init__(
        self,
        scenario: Scenario,
        assessment: Assessment,
        runtime: str,
        out: str | os.PathLike[str] | None,
        every: int | None = None,
        nested: bool = False,
    ) -> None:
        if every is not None and every < 1:
            raise ScenarioError(f"every: {every} must be at least 1")
        self._scenario, self._every = scenario, every or thinning(scenario)
        self._tracker = ErrorTracker(scenario, assessment.minimisers)
        self._travel = TravelTracker(scenario)
        self._displaced = assessment.displaced
        self._divergence = DivergenceCheck(scenario, assessment.optimum)
        self._summary = initial_summary(scenario, assessment, runtime, self._every)
        self._block = np.empty((max(1, BLOCK // len(scenario.agents)), *scenario.starts.shape))
        self._estimates = np.empty_like(self._block)
        self._ticks: list[int] = []
        self._kept: list[Frame] = []
        self._written, self._summary_changed = 0, False
        self._last: Frame | None = None
        self._next_flush = 0.0
        self.progress: ProgressCallback | None = None
        self.wall_time = 0.0
        self.messages: dict[str, int] | None = None
        self.folder = None if out is None else new_folder(out, scenario.name, nested)
        try:
            self._files = self.folder and RunFolder(self.folder, scenario, self._summary)
        except OSError as error:
            raise _unwritable(self.folder, error) from None

    def warn(self, text: str) -> None:
        self._summary["warnings"].append(text)

    def note_stops(self, stops: list[dict[str, Any]], in_doubt: list[str]) -> None:
        """The stops so far, and the robots whose poses are in doubt. Both are saved soon."""
        self._summary["stops"], self._summary["poses_in_doubt"] = stops, in_doubt
        self._summary_changed = True

    def add(self, frame: Frame) -> None:
        self._block[len(self._ticks)] = frame.position
        self._estimates[len(self._ticks)] = frame.estimate
        self._ticks.append(frame.tick)
        self._last = frame
        if frame.tick % self._every == 0:
            self._kept.append(_copy(frame))
        if len(self._ticks) == len(self._block) or time.monotonic() > self._next_flush:
            self._flush()

    def _flush(self) -> None:
        ticks, self._ticks = self._ticks, []
        if ticks and self._last:
            try:
                with np.errstate(all="ignore"):
                    self._divergence.take(ticks, self._estimates[: len(ticks)])
                    self._tracker.take(ticks, positions := self._block[: len(ticks)])
                    self._travel.take(ticks, positions, self._spots(positions))
            except Diverged as diverged:  # the record ends where the run should have
                self._kept = [frame for frame in self._kept if frame.tick <= diverged.tick]
                self._last = None
                raise
            if self.progress:
                self.progress(ticks[-1] * self._scenario.tick, self._tracker.error)
        self._write()
        self._next_flush = time.monotonic() + 0.25

    def _spots(self, positions: Array) -> Array | None:
        """Where the robots are bound. Without estimates, that is taken to be the optimum."""
        if not self._scenario.law.sends_position:
            return self._estimates[: len(positions)]
        optimum = self._tracker.optimum(positions[-1])
        return None if optimum is None else np.broadcast_to(optimum, positions.shape)

    def _write(self) -> None:
        try:
            if self._files and self._written < len(self._kept):
                self._files.append(self._kept[self._written :])
            if self._files and self._summary_changed:
                self._files.summarise(self._summary)
                self._summary_changed = False
        except OSError as error:
            raise _unwritable(self.folder, error) from None
        self._written = len(self._kept)

    def __enter__(self) -> Recorder:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close(error)

    def close(self, error: BaseException | None = None) -> None:
        """Finish the record of a run that `error` ended. Raises if its last ticks diverged."""
        late: RunError | None = None
        try:
            if self._last and not (self._kept and self._kept[-1].tick == self._last.tick):
                self._kept.append(_copy(self._last))
            self._flush()
        except RunError as found:
            if not (isinstance(error, Diverged) and error.tick <= getattr(found, "tick", math.inf)):
                error = late = found
        if isinstance(late, Diverged):
            with contextlib.suppress(RunError):
                self._write()
        self._conclude(error)
        try:
            if self._files:
                self._files.summarise(self._summary)
        except OSError as failure:
            late = late or (None if error else _unwritable(self.folder, failure))
        if late:
            raise late from None

    def _conclude(self, error: BaseException | None) -> None:
        summary, tracker = self._summary, self._tracker
        if self._kept:
            with np.errstate(all="ignore"):
                optimum = tracker.optimum(self._kept[-1].position)
            summary |= team_state(self._scenario, self._kept[-1], optimum)
        summary["converged"] &= not summary["poses_in_doubt"]
        summary["error_falling"] = tracker.is_falling()
        if summary["converged"] and tracker.within_since is not None:
            summary["time_to_tolerance"] = seconds(tracker.within_since, self._scenario.tick)
        if isinstance(error, Exception):
            summary["status"] = "stopped" if isinstance(error, Stopped) else "failed"
            summary["reason"] = str(error) or type(error).__name__
        else:
            summary["status"] = "interrupted" if error else "finished"
        summary["wall_time"], summary["messages"] = self.wall_time, self.messages
        self._conclude_travel()

    def _conclude_travel(self) -> None:
        summary, travel = self._summary, self._travel
        radii = np.sort(self._scenario.radii[self._scenario.radii > 0])
        if travel.separation < radii[:2].sum():
            self.warn(f"two robots touched: their centres came within {travel.separation:.3g} m")
        if travel.clearance < -1e-6:
            self.warn(f"a robot went {-travel.clearance:.3g} m into a wall or an obstacle")
        summary["min_separation"] = json_numbers(travel.separation)
        summary["min_clearance"] = json_numbers(travel.clearance)
        for agent, length in zip(summary["agents"], json_numbers(travel.path_lengths)):
            agent["path_length"] = length
        if not (summary["converged"] or summary["poses_in_doubt"]):
            held = {stop["robot"] for stop in summary["stops"] if stop["until"] is None}
            summary["stuck"] = [] if held else travel.stuck(set(self._displaced))

    def result(self) -> Result:
        frames, shape = self._kept, (-1, *self._scenario.starts.shape)
        has_q = frames and all(frame.q is not None for frame in frames)
        return Result(
            self._scenario,
            self._summary,
            np.array([seconds(frame.tick, self._scenario.tick) for frame in frames]),
            np.array([frame.position for frame in frames]).reshape(shape),
            np.array([frame.heading for frame in frames]).reshape(shape[:2]),
            np.array([frame.estimate for frame in frames]).reshape(shape),
            np.array([frame.q for frame in frames]) if has_q else None,
            self.folder,
        )


def _copy(frame: Frame) -> Frame:
    tick, position, heading, estimate, q = frame
    return Frame(
        tick, position.copy(), heading.copy(), estimate.copy(), q if q is None else q.copy()
    )


def _unwritable(folder: Path | None, error: OSError) -> RunError:
    return RunError(f"cannot write to {folder}: {error.strerror}. What is there can be reported")
