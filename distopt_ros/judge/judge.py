"""Measures a run tick by tick, and fills in its summary."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.checks.assessment import Assessment
from distopt_ros.control.agents import gives_velocities
from distopt_ros.judge.changes import Changes
from distopt_ros.judge.contacts import Contacts, describe, warned_of
from distopt_ros.judge.divergence import DivergenceCheck
from distopt_ros.judge.error import WorstError
from distopt_ros.judge.frames import Frame, Summary, World
from distopt_ros.judge.hindrance import Hindrance
from distopt_ros.judge.summary import json_numbers, seconds, team_state
from distopt_ros.judge.swaps import Swap, note_swaps
from distopt_ros.judge.travel import Travel
from distopt_ros.scenario.model import Scenario

BLOCK = 20_000  # positions measured at once
SOLVE_PERIOD = 1.0  # the longest seconds between two solutions for an optimum that moves


class Judge:
    """Give each frame to `take`, and call `flush` now and then, and whenever `is_full`."""

    def __init__(
        self, scenario: Scenario, assessment: Assessment, warn: Callable[[str], None]
    ) -> None:
        self._scenario, self._warn = scenario, warn
        self.errors = WorstError(scenario, assessment.minimisers)
        self._travel, self._contacts = Travel(scenario), Contacts(scenario)
        self._divergence = DivergenceCheck(scenario, assessment.optimum)
        may_part = any(f.assumption == "A2" and f.verdict != "ok" for f in assessment.findings)
        self.changes = Changes(scenario, may_part, warn) if scenario.changes else None
        shape = max(1, BLOCK // len(scenario.agents)), *scenario.starts.shape
        self._positions, self._estimates = np.empty(shape), np.empty(shape)
        self.swaps: list[Swap] = []
        self._ticks: list[int] = []
        self._agreed: float | None = None  # since when every agent present has known it
        self._solve_every = max(1, round(SOLVE_PERIOD / scenario.tick))

    @property
    def is_full(self) -> bool:
        return len(self._ticks) == len(self._positions)

    def take(self, frame: Frame, is_kept: bool, kept: list[Frame]) -> Frame:
        """Gives the frame back. In a world that changes, one that `is_kept` gains its optimum."""
        if frame.offsets is not None and (frame.offsets != self.errors.offsets).any():
            self.flush()  # a block is measured against one set of slots
            time = seconds(frame.tick, self._scenario.tick)
            note_swaps(self.swaps, self._scenario.names, time, self.errors.offsets, frame.offsets)
            self.errors.offsets = self._travel.offsets = frame.offsets
        if frame.has_agreed is not None:
            self._note_agreement(frame.tick, frame.has_agreed, frame.world)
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

    def _note_agreement(self, tick: int, has_agreed: Array, world: World | None) -> None:
        flags = has_agreed[world.present] if world else has_agreed
        if not (len(flags) and flags.all()):
            self._agreed = None
        elif self._agreed is None:
            self._agreed = seconds(tick, self._scenario.tick)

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
                self._contacts.take(ticks, positions)
            for contact in self._contacts.news():
                self._warn(describe(contact))

    @cached_property
    def _gives_velocities(self) -> bool:
        return gives_velocities(self._scenario)

    @cached_property
    def _may_be_held_up(self) -> bool:
        """If no robot can be, their progress need not be followed."""
        scenario = self._scenario
        if scenario.room.obstacles or scenario.radii.any() or scenario.kept_range:
            return True
        robots = [agent.robot for agent in scenario.agents]
        is_ideal = not (scenario.room or any(robot.imperfect or robot.steers for robot in robots))
        return not (is_ideal or self._gives_velocities)

    def _spots(self, positions: Array) -> Array | None:
        """Where the robots are bound. Without estimates, that is taken to be the optimum."""
        if not self._may_be_held_up:
            return None
        if not self._gives_velocities:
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
            summary["objective"] = errors.minimisers and json_numbers(errors.minimisers.value)
        summary |= self._contacts.keys(summary["runtime"])
        # Those that were warned of on the way, for a run that is killed, are now known better.
        summary["warnings"][:] = [text for text in summary["warnings"] if not warned_of([text])]
        for contact in summary["contacts"]:
            self._warn(describe(contact))
        has_arrived = summary["converged"]
        summary["converged"] &= not (summary["poses_in_doubt"] or summary["contacts"])
        summary["agreed"] = self._agreed
        summary["error_falling"] = errors.is_falling()
        summary["tracking_error"] = json_numbers(errors.tracking_error())
        if summary["converged"] and errors.within_since is not None:
            summary["time_to_tolerance"] = seconds(errors.within_since, scenario.tick)
        lengths = self._travel.path_lengths
        for agent, length in zip(summary["agents"], json_numbers(lengths)):
            agent["path_length"] = length
        if last and np.isfinite(lengths).all() and not (has_arrived or summary["poses_in_doubt"]):
            hindrance = Hindrance(scenario, summary, last.position, self._gives_velocities)
            summary |= hindrance.keys(self._travel.progress, lengths)
