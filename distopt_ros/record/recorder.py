"""Takes a run's frames as they come, and closes its record however the run ends."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distopt_ros.checks.assessment import Assessment
from distopt_ros.errors import Diverged, RunError, Stopped
from distopt_ros.judge.changes import RegionsParted
from distopt_ros.judge.frames import Frame
from distopt_ros.judge.judge import Judge
from distopt_ros.judge.summary import initial_summary
from distopt_ros.record.folder import RunFolder, new_folder
from distopt_ros.record.kept_frames import KeptFrames
from distopt_ros.record.result import Result, result_of
from distopt_ros.scenario.model import Scenario

FLUSH_PERIOD = 0.25  # seconds
LOOK_AHEAD = 60.0  # seconds; a frame that would be thinned within them is saved only at the end
MOST_WARNINGS = 200
ProgressCallback = Callable[[float, float], None]  # (run time, worst error)


class Recorder:
    """A context manager around a run. `out` may be None, for no folder.

    Runtimes call `add` for each tick, and fill in `wall_time` and `messages`. `on_frame` is
    called with each frame.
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
        self._scenario, self._kept = scenario, KeptFrames(scenario, every)
        self._summary = initial_summary(scenario, assessment, runtime, self._kept.every)
        self._judge = Judge(scenario, assessment, self.warn)
        self._last: Frame | None = None
        self._began = self._next_flush = self._next_write = 0.0
        self._summary_changed = False
        self.progress: ProgressCallback | None = None
        self.on_frame: Callable[[Frame], None] | None = None
        self.wall_time = 0.0
        self.messages: dict[str, int] | None = None
        self.folder = None if out is None else new_folder(out, scenario.name, nested)
        try:
            self._files = self.folder and RunFolder(self.folder, scenario, self._summary)
        except OSError as error:
            raise _unwritable(self.folder, error) from None

    def warn(self, text: str) -> None:
        if len(warnings := self._summary["warnings"]) < MOST_WARNINGS and text not in warnings:
            warnings.append(text)
            self._summary_changed = True

    def note_stops(self, stops: list[dict[str, Any]], in_doubt: list[str]) -> None:
        """The stops so far, and the robots whose poses are in doubt. Both are saved soon."""
        self._summary["stops"], self._summary["poses_in_doubt"] = stops, in_doubt
        self._summary_changed = True

    def add(self, frame: Frame) -> None:
        kept, self._last = self._kept, frame
        is_kept = kept.wants(frame.tick)
        self._last = frame = self._judge.take(frame, is_kept, kept.frames)
        if is_kept:
            kept.add(frame)
        if self._judge.is_full or time.monotonic() > self._next_flush:
            self._flush()
        if self.on_frame:
            self.on_frame(frame)

    def _flush(self, is_last: bool = False) -> None:
        try:
            self._judge.flush()
        except Diverged as diverged:  # the record ends where the run should have
            self._kept.frames = [f for f in self._kept.frames if f.tick <= diverged.tick]
            self._last = None
            raise
        if self.progress and self._last:
            self.progress(self._last.tick * self._scenario.tick, self._judge.errors.error)
        now = time.monotonic()
        self._began, self._next_flush = self._began or now, now + FLUSH_PERIOD
        if is_last:
            self._write(self._kept.frames, self._kept.every)
        elif self._last and now >= self._next_write:
            ahead = self._last.tick * LOOK_AHEAD / (now - self._began) if now > self._began else 0
            every = self._kept.every_at(self._last.tick + ahead)
            self._write([frame for frame in self._kept.frames if frame.tick % every == 0], every)
            self._next_write = self._next_flush = time.monotonic() + FLUSH_PERIOD

    def _write(self, frames: list[Frame], every: int) -> None:
        self._summary_changed |= self._summary["record_every"] != every
        self._summary_changed |= self._summary["swaps"] != self._judge.swaps
        self._summary["swaps"] = list(self._judge.swaps)
        self._summary["record_every"], changes = every, self._judge.changes
        try:
            if self._files:
                self._files.hold(frames, changes.graphs if changes else [])
            if self._files and self._summary_changed:
                self._files.summarise(self._summary)
                self._summary_changed = False
        except OSError as error:
            raise _unwritable(self.folder, error) from None

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close(error)

    def close(self, error: BaseException | None = None) -> None:
        """Finish the record of a run that `error` ended. Raises if its last ticks went wrong."""
        late: RunError | None = None
        try:
            try:
                self._last = self._last and self._judge.with_optimum(self._last)
            except RegionsParted as parted:
                error, late = (error, None) if isinstance(error, Exception) else (parted, parted)
            self._kept.end_with(self._last)
            self._flush(is_last=True)
        except RunError as found:
            if not (isinstance(error, Diverged) and error.tick <= getattr(found, "tick", math.inf)):
                error = late = found
            if isinstance(found, Diverged):
                with contextlib.suppress(RunError):
                    self._write(self._kept.frames, self._kept.every)
        self._conclude(error)
        try:
            if self._files:
                self._files.summarise(self._summary)
        except OSError as failure:
            late = late or (None if error else _unwritable(self.folder, failure))
        if late:
            raise late from None

    def _conclude(self, error: BaseException | None) -> None:
        summary, frames = self._summary, self._kept.frames
        self._judge.conclude(summary, frames[-1] if frames else None)
        if isinstance(error, Exception):
            summary["status"] = "stopped" if isinstance(error, Stopped) else "failed"
            summary["reason"] = str(error) or type(error).__name__
        else:
            summary["status"] = "interrupted" if error else "finished"
        summary["wall_time"], summary["messages"] = self.wall_time, self.messages

    def result(self) -> Result:
        graphs = self._judge.changes.graphs if self._judge.changes else []
        return result_of(self._scenario, self._summary, self._kept.frames, graphs, self.folder)


def _unwritable(folder: Path | None, error: OSError) -> RunError:
    return RunError(f"cannot write to {folder}: {error.strerror}. What is there can be reported")
