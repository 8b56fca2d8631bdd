"""Measures a run tick by tick, and fills in its summary."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.checks.assessment import Assessment
from distopt_ros.control.agents import gives_velocities
from distopt_ros.judge.changes import Changes
from distopt_ros.judge.divergence import DivergenceCheck
from distopt_ros.judge.error import WorstError
from distopt_ros.judge.frames import Frame, Summary
from distopt_ros.judge.summary import json_numbers, seconds, team_state
from distopt_ros.judge.travel import Travel
from distopt_ros.scenario.model import Scenario

BLOCK = 20_000  # positions measured at once
SOLVE_PERIOD = 1.0  # the longest seconds between two solutions for an optimum that moves


class Judge:
    """Give each frame to `take`, and call `flush` now and then, and whenever `is_full`."""

    def __init__(
        self, scenario: Scenario, assessment: Assessment, warn: Callable[[str], None]
    ) -> None:
        self._scenario, self._displaced, self._warn = scenario, assessment.displaced, warn
        self.errors = WorstError(scenario, assessment.minimisers)
        self._travel = Travel(scenario)
        self._divergence = DivergenceCheck(scenario, assessment.optimum)
        may_part = any(f.assumption == "A2" and f.verdict != "ok" for f in assessment.findings)
        self.changes = Changes(scenario, may_part, warn) if scenario.changes else None
        shape = max(1, BLOCK // len(scenario.agents)), *scenario.starts.shape
        self._positions, self._estimates = np.empty(shape), np.empty(shape)
        self._ticks: list[int] = []
        self._solve_every = max(1, round(SOLVE_PERIOD / scenario.tick))

    @property
    def is_full(self) -> bool:
        return len(self._ticks) == len(self._positions)

    def take(self, frame: Frame, is_kept: bool, kept: list[Frame]) -> Frame:
        """Gives the frame back. In a world that changes, one that `is_kept` gains its optimum."""
        row = len(self._ticks)
        self._positions[row], self._estimates[row] = frame.position, frame.estimate
        self._ticks.append(frame.tick)
        if not (self.changes and frame.world):
            return frame
        self._divergence.include(frame.world.targets)
        self.changes.take(frame, kept)
        if is_kept or frame.tick % self._solve_every == 0:
            return self.with_optimum(frame)
        return frame

    def with_optimum(self, frame: Frame) -> Frame:
        """Measure the error of a frame against the optimum of its own moment."""
        if not (self.changes and frame.world):
            return frame
        errors = self.errors
        errors.minimisers, errors.present = None, frame.world.present
        errors.minimisers = self.changes.minimisers(frame)
        with np.errstate(all="ignore"):
            errors.take([frame.tick], frame.position[None])
            return frame._replace(
                world=frame.world._replace(optimum=errors.optimum(frame.position))
            )

    def flush(self) -> None:
        """Measure the frames taken since the last call. Raises Diverged."""
        if ticks := self._ticks:
            self._ticks, positions = [], self._positions[: len(ticks)]
            with np.errstate(all="ignore"):
                self._divergence.take(ticks, self._estimates[: len(ticks)])
                if not self.changes:
                    self.errors.take(ticks, positions)
                self._travel.take(ticks, positions, self._spots(positions))

    @cached_property
    def _gives_velocities(self) -> bool:
        return gives_velocities(self._scenario)

    def _spots(self, positions: Array) -> Array | None:
        """Where the robots are bound. Without estimates, that is taken to be the optimum."""
        if not (self._travel.follows_progress and self._gives_velocities):
            return self._estimates[: len(positions)]
        optimum = self.errors.optimum(positions[-1])
        return None if optimum is None else np.broadcast_to(optimum, positions.shape)

    def conclude(self, summary: Summary, last: Frame | None) -> None:
        scenario, errors = self._scenario, self.errors
        if last:
            with np.errstate(all="ignore"):
                optimum = last.world.optimum if last.world else errors.optimum(last.position)
            summary |= team_state(scenario, last, optimum)
        if self.changes:
            summary["splits"] = self.changes.splits
            summary["optimum_unique"] = errors.minimisers and bool(errors.minimisers.unique)
        summary["converged"] &= not summary["poses_in_doubt"]
        summary["error_falling"] = errors.is_falling()
        summary["tracking_error"] = json_numbers(errors.tracking_error())
        if summary["converged"] and errors.within_since is not None:
            summary["time_to_tolerance"] = seconds(errors.within_since, scenario.tick)
        self._conclude_travel(summary)

    def _conclude_travel(self, summary: Summary) -> None:
        travel = self._travel
        radii = np.sort(self._scenario.radii[self._scenario.radii > 0])
        if travel.separation < radii[:2].sum():
            self._warn(f"two robots touched: their centres came within {travel.separation:.3g} m")
        if travel.clearance < -1e-6:
            self._warn(f"a robot went {-travel.clearance:.3g} m into a wall or an obstacle")
        summary["min_separation"] = json_numbers(travel.separation)
        summary["min_clearance"] = json_numbers(travel.clearance)
        for agent, length in zip(summary["agents"], json_numbers(travel.path_lengths)):
            agent["path_length"] = length
        if not (summary["converged"] or summary["poses_in_doubt"]):
            held = {stop["robot"] for stop in summary["stops"] if stop["until"] is None}
            if not held - set(summary["absent"]):
                summary["stuck"] = travel.stuck({*self._displaced, *summary["absent"]})
