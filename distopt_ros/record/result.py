"""A run's record, the same from every runtime."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.judge.frames import Frame, Summary, UsedGraph, World
from distopt_ros.judge.summary import seconds
from distopt_ros.scenario.model import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The recorded ticks of a run, and `summary`, which is its summary.json.

    `positions` and `estimates` are (times, agents, dimension). `headings` and `q` are
    (times, agents); `q` is None for a law without step clocks.

    In a world that changes, `optima` and each of `targets` are (times, dimension), and
    `present` is (times, agents). Otherwise they are None. `graphs`, `swapped` and `offsets` are
    not public.
    """

    scenario: Scenario
    summary: Summary
    times: Array
    positions: Array
    headings: Array
    estimates: Array
    q: Array | None
    folder: Path | None
    optima: Array | None = None
    targets: dict[str, Array] | None = None
    present: Array | None = None
    graphs: list[UsedGraph] | None = None
    swapped: Array | None = None  # the offsets, if any robots swapped slots

    @property
    def offsets(self) -> Array:
        """Those of the slots that the robots held, shaped like `positions`."""
        first = np.broadcast_to(self.scenario.offsets, self.positions.shape)
        return first if self.swapped is None else self.swapped

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.name!r}: max_error {self.summary['max_error']}>"


def result_of(
    scenario: Scenario,
    summary: Summary,
    frames: list[Frame],
    graphs: list[UsedGraph],
    folder: Path | None,
) -> Result:
    shape, has_q = (-1, *scenario.starts.shape), all(frame.q is not None for frame in frames)
    result = Result(
        scenario,
        summary,
        np.array([seconds(frame.tick, scenario.tick) for frame in frames]),
        np.array([frame.position for frame in frames]).reshape(shape),
        np.array([frame.heading for frame in frames]).reshape(shape[:2]),
        np.array([frame.estimate for frame in frames]).reshape(shape),
        np.array([frame.q for frame in frames]) if frames and has_q else None,
        folder,
    )
    if frames and frames[-1].offsets is not None:
        held = [scenario.offsets if frame.offsets is None else frame.offsets for frame in frames]
        result = replace(result, swapped=np.array(held))
    worlds = [frame.world for frame in frames if frame.world]
    return with_worlds(result, worlds, graphs) if scenario.changes else result


def with_worlds(result: Result, worlds: list[World], graphs: list[UsedGraph]) -> Result:
    """A result with the world of each of its frames."""
    scenario = result.scenario
    nowhere, count = np.full(scenario.dimension, np.nan), len(worlds)
    optima = np.array([nowhere if w.optimum is None else w.optimum for w in worlds])
    present = np.array([w.present for w in worlds], dtype=bool)
    places = np.array([w.targets for w in worlds])
    places = places.reshape(count, len(scenario.targets), scenario.dimension)
    return replace(
        result,
        optima=optima.reshape(count, scenario.dimension),
        targets={name: places[:, index] for index, name in enumerate(scenario.targets)},
        present=present.reshape(count, len(scenario.names)),
        graphs=graphs if scenario.by_range else None,
    )
