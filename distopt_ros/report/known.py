"""What a report can know of a run's problem."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.costs import UserTerm
from distopt_ros.problem.regions import UserShape
from distopt_ros.results.result import Result
from distopt_ros.scenario.load import OWN
from distopt_ros.scenario.model import Scenario


def optimum_of(result: Result) -> Array | None:
    """The minimiser that the run was judged against."""
    if result.summary["optimum"] is None:
        return None
    point = np.array(result.summary["optimum"], dtype=float)
    return point if np.isfinite(point).all() else None


def has_own(scenario: Scenario, key: str) -> bool:
    """Whether the run had a user's Python object as some agent's "cost" or "region"."""
    return any((entry.get(key) or {}).get("type") == OWN for entry in scenario.document["agents"])


def is_lost(scenario: Scenario, key: str) -> bool:
    """Whether such an object is now a stand-in, as it is in a run read from its folder."""
    return has_own(scenario, key) and not any(
        isinstance(agent.cost[0], UserTerm)
        if key == "cost"
        else isinstance(agent.region, UserShape)
        for agent in scenario.agents
    )
