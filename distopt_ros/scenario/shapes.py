"""The agents' regions, and their intersection, as inequalities or intervals."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.problem.constraints import Constraints
from distopt_ros.scenario.model import Agent


def distinct(agents: Sequence[Agent]) -> list[tuple[list[int], Constraints]]:
    """Each different built-in region, after the places of the agents that have it."""
    found: dict[str, tuple[list[int], Constraints]] = {}
    for index, agent in enumerate(agents):
        if (sets := agent.region.constraints()) is not None and len(sets):
            found.setdefault(repr(agent.region_spec), ([], sets))[0].append(index)
    return list(found.values())


def everyones(agents: Sequence[Agent]) -> Constraints | None:
    """The inequalities of all the built-in regions; None if there are none."""
    regions = {id(agent.region): agent.region for agent in agents}.values()
    parts = [sets for region in regions if (sets := region.constraints()) is not None and len(sets)]
    return Constraints.join(parts) if parts else None


def interval(sets: Constraints, low: float, high: float) -> tuple[float, float]:
    """The ends of a one-dimensional set within low and high; reversed if it is not there."""
    normals, centers = sets.normals[:, 0], sets.centers[:, 0]
    lows = np.r_[low, -sets.bounds[normals < 0], centers - sets.radii]
    highs = np.r_[high, sets.bounds[normals > 0], centers + sets.radii]
    return float(lows.max()), float(highs.min())
