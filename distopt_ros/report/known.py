"""What a report can know of a run."""

from dataclasses import replace
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.regions import UserShape
from distopt_ros.record.result import Result
from distopt_ros.scenario.model import Scenario


def before_overflow(result: Result) -> Result:
    """A run without the frames at its end in which nobody's position is a number any more."""
    alive = np.flatnonzero(np.any(np.isfinite(result.positions).all(axis=2), axis=1))
    kept = slice(alive[-1] + 1 if len(alive) else 0)
    cut: dict[str, Any] = {k: v[kept] for k, v in vars(result).items() if isinstance(v, np.ndarray)}
    targets = result.targets and {name: places[kept] for name, places in result.targets.items()}
    return replace(result, targets=targets, **cut)


def optimum_of(result: Result) -> Array | None:
    """The minimiser that the run was judged against."""
    if result.summary["optimum"] is None:
        return None
    point = np.array(result.summary["optimum"], dtype=float)
    return point if np.isfinite(point).all() else None


def target_rows(result: Result) -> Array:
    """The targets' places, as (times, targets, dimension)."""
    shape = len(result.targets or ()), len(result.times), result.scenario.dimension
    return np.array(list((result.targets or {}).values())).reshape(shape).swapaxes(0, 1)


def has_own(scenario: Scenario, key: str) -> bool:
    """Whether some agent's "cost" or "region" was the user's own code."""
    return is_lost(scenario, key) or any(
        agent.has_own_cost if key == "cost" else isinstance(agent.region, UserShape)
        for agent in scenario.agents
    )


def is_lost(scenario: Scenario, key: str) -> bool:
    """Whether that code is missing, as it may be when a run is read from its folder."""
    return key in scenario.unavailable
