"""Lets a Python program watch a run, move its live targets, and end it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from distopt_ros.arrays import Array
from distopt_ros.changes.live_targets import defect, held
from distopt_ros.document.source import suggestion
from distopt_ros.errors import ScenarioError
from distopt_ros.judge.frames import Frame
from distopt_ros.judge.summary import seconds
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario


class Ended(Exception):
    """The program has ended the run."""


class Run:
    """A run at one tick. `positions` and `estimates` have a row for each agent."""

    time: float
    positions: Array
    estimates: Array

    def __init__(
        self,
        scenario: Scenario,
        recorder: Recorder,
        on_tick: Callable[["Run"], object],
        moves: dict[str, Array] | None = None,
    ) -> None:
        """Targets' new places go into `moves`, for the runtime to pass on."""
        self._scenario, self._recorder, self._on_tick = scenario, recorder, on_tick
        self._moves = {} if moves is None else moves
        self._live = {name: t.at(0) for name, t in scenario.targets.items() if t.is_live}
        self._ended = False
        recorder.on_frame = self._take

    def _take(self, frame: Frame) -> None:
        if self._ended:  # a swarm may still hold a later frame
            return
        self.time = seconds(frame.tick, self._scenario.tick)
        self.positions, self.estimates = frame.position.copy(), frame.estimate.copy()
        self._on_tick(self)
        if self._ended:
            raise Ended

    def move_target(self, name: str, place: ArrayLike) -> None:
        """Put a live target here. For a place that is not finite it stays, with a warning."""
        if name not in self._live:
            hint = suggestion(name, self._live, "they are") if self._live else "there is none"
            raise ScenarioError(f"move_target: no live target '{name}'; {hint}")
        point, dimension = np.array(place, dtype=float), self._scenario.dimension
        if point.shape != (dimension,):
            raise ScenarioError(f"move_target: '{name}' needs {dimension} coordinates")
        if cause := defect(point, dimension):
            self._recorder.warn(held(name, self._live[name], cause))
        else:
            self._moves[name] = self._live[name] = point

    def stop(self) -> None:
        """End the run at this tick, as finished."""
        self._ended = True
