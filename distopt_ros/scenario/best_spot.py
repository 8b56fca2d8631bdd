"""`spot: free` and the cost `travel`.

Among obstacles they need a search of the floor, and the scenario gets a `FloorPlan`. With none,
`travel` is a distance, and the arena's walls are one more region.
"""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import norm
from distopt_ros.document.source import KeyPath
from distopt_ros.problem.regions import Box
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.scenario.parts import Parts, Spec
from distopt_ros.spot.floor import MOST_AGENTS, FloorPlan
from distopt_ros.world.room import Room
from distopt_ros.world.surface import standoff

BEYOND = 2.0  # metres round the obstacles and the starts that are searched, where no wall ends it


def demand_of(document: Spec, own: OwnParts) -> KeyPath | None:
    """The key that asks for a free spot, if one does. `travel` implies it."""
    for index, entry in enumerate(document["agents"]):
        if travel_weight(entry["cost"], path := ("agents", index, "cost"), own) is not None:
            if document.get("spot") == "anywhere":
                raise own.source.error(("spot",), "a `travel` cost needs a spot that is free")
            return path
    return ("spot",) if document.get("spot") == "free" else None


def travel_weight(cost: Spec, path: KeyPath, own: OwnParts) -> float | None:
    """What multiplies the driving time in a cost; None if it has no `travel`."""
    if cost["type"] not in ("travel", "sum") or own.is_own("cost", cost["type"], path):
        return None
    if cost["type"] == "travel":
        return float(cost.get("weight", 1))
    terms = (travel_weight(t, (*path, "terms", i), own) for i, t in enumerate(cost["terms"]))
    weights = [weight for weight in terms if weight is not None]
    return cost.get("weight", 1) * sum(weights) if weights else None


def floor_plan(agents: Sequence[Agent], room: Room, document: Spec, parts: Parts) -> FloorPlan:
    if len(agents) > MOST_AGENTS:
        cause = f"`spot: free` and `travel` take at most {MOST_AGENTS} agents among obstacles"
        raise parts.source.error(("agents",), f"{cause}, and there are {len(agents):,}")
    margin, offsets = document["safety"]["margin"], np.array([agent.offset for agent in agents])
    gaps = np.array([standoff(a.robot.radius + a.robot.allowance, margin) for a in agents])
    if room.grid:
        box = np.array([room.grid.corners.min(axis=0), room.grid.corners.max(axis=0)])
    elif not room.enclosure:
        points = np.array([*room.bounds, *(agent.start for agent in agents)])
        spare = BEYOND + 2 * (norm(offsets).max() + gaps.max())
        box = np.array([points.min(axis=0) - spare, points.max(axis=0) + spare])
    if room.enclosure:
        box = np.clip(box, *room.enclosure) if room.grid else np.array(room.enclosure)
    has_travel = any(agent.pace is not None for agent in agents)
    return FloorPlan.of(gaps, offsets, box, document["tick"], has_travel)


def draw_straight_lines(agent: Agent, parts: Parts, path: KeyPath) -> None:
    """On an open floor, turn each `travel` of an agent's cost into the distance from its start."""

    def straight(cost: Spec) -> Spec:
        if cost["type"] == "sum":
            return cost | {"terms": [straight(term) for term in cost["terms"]]}
        if cost["type"] != "travel":
            return cost
        weight = cost.get("weight", 1) / (agent.robot.max_speed or 1)
        return {"type": "distance", "center": agent.start.tolist(), "weight": weight}

    agent.cost_spec = straight(agent.cost_spec)
    agent.cost = parts.cost(agent.cost_spec, path)


def keep_between_walls(agents: Sequence[Agent], room: Room, margin: float, parts: Parts) -> None:
    """On an open floor, add to each region the spots at which the formation is within the walls."""
    offsets = np.array([agent.offset for agent in agents])
    radii, allowances = np.array([(a.robot.radius, a.robot.allowance) for a in agents]).T
    gaps, walls = (room.standoffs(radii, margin)[0] + allowances)[:, None], np.array(room.enclosure)
    low, high = walls[0] + (gaps - offsets).max(axis=0), walls[1] - (gaps + offsets).max(axis=0)
    if (low > high).any():
        cause = f"there is no free spot: the formation is {(low - high).max():.3g} m too wide"
        raise parts.source.error(("spot",), f"{cause} for the arena")
    spec, box = {"type": "box", "min": low.tolist(), "max": high.tolist()}, Box(low, high)
    for agent in agents:
        if agent.region_spec is None:
            agent.region_spec, agent.region = spec, box
        else:
            agent.region_spec = {"type": "intersection", "regions": [agent.region_spec, spec]}
            agent.region = parts.intersection([agent.region, box], ("spot",))
