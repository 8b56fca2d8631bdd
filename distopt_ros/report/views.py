"""The ways to look at a run's space, by its dimension."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.outline import DETAIL, Square, section
from distopt_ros.report.known import has_own
from distopt_ros.report.sampling import evenly
from distopt_ros.scenario.model import Agent, Scenario
from distopt_ros.scenario.shapes import distinct, everyones, interval
from distopt_ros.scenario.targets import followed

MOST_REGIONS = 16
REACH = 3  # outlines extend this many spans from the middle, so that their cut ends never show


@dataclass
class View:
    """One picture. Each region comes with the places of its owners among the shown agents.

    plane: two coordinates. lanes: the only coordinate, across a lane for each agent.
    space: three coordinates, seen at an angle. profile: each agent as a line across them all.
    """

    kind: Literal["plane", "lanes", "space", "profile"]
    axes: tuple[int, int] = (0, 1)
    regions: list[tuple[list[int], Array]] = field(default_factory=list)
    follows: dict[int, int] = field(default_factory=dict)  # a region's target, by its first owner
    common: Array = field(default_factory=lambda: np.empty((0, 2)))


@dataclass
class Views:
    """The pictures of one run, which show the box from `low` to `high`."""

    each: list[View]
    low: Array
    high: Array
    notes: list[str]


def views_of(scenario: Scenario, shown: Array, through: Array, low: Array, high: Array) -> Views:
    """Views of at least a box. Planes pass `through` a point, and cut the regions there."""
    views, dimension = Views([], low.copy(), high.copy(), []), scenario.dimension
    middle, span = (low + high) / 2, float(np.max(high - low))
    agents = [scenario.agents[index] for index in shown]
    regions, sets = distinct(agents), everyones(scenario.agents)
    if has_own(scenario, "region"):
        views.notes.append(
            "Regions that are Python objects are not drawn, nor is the intersection."
        )
        sets = None
    follows = _follows(scenario, agents)
    moving = (next(followed(a.region_spec), None) for a in scenario.agents if a.targets)
    if scenario.presence or any(moving):
        views.notes += ["The regions' intersection changes, and is not drawn."] * bool(regions)
        sets = None

    def include(points: Array, axes: list[int]) -> None:
        """Widen the box for a thing that is nearly in it."""
        if len(points) and (np.abs(points - middle[axes]) < 0.9 * span).all():
            views.low[axes] = np.minimum(views.low[axes], points.min(axis=0))
            views.high[axes] = np.maximum(views.high[axes], points.max(axis=0))

    if walls := scenario.room.enclosure:
        include(np.array(walls)[:, : len(low)], list(range(len(low))))
    if scenario.room.obstacles:
        include(np.array(scenario.room.bounds), [0, 1])
    if dimension == 1:
        view = View("lanes", follows=follows)
        ends = middle[0] - REACH * span, middle[0] + REACH * span
        for owners, own in regions:
            for lane in owners:
                view.regions.append(([lane], _bar(interval(own, *ends), lane - 0.3, lane + 0.3)))
            include(view.regions[-1][1][:, :1], [0])
        if sets is not None:
            view.common = _bar(interval(sets, *ends), -2, len(agents) + 1)
        views.each.append(view)
        return views

    if len(regions) > MOST_REGIONS:
        views.notes.append(f"{MOST_REGIONS} of the different regions are drawn, as a sample.")
        regions = [regions[index] for index in evenly(len(regions), MOST_REGIONS)]
    planes = _planes(dimension)
    detail = DETAIL * max(1, len(regions) * len(planes) / 12)
    for axes in planes:
        view = View("plane", axes, follows=follows)
        square = Square(through.copy(), axes, REACH * span)
        square.centre[list(axes)] = middle[list(axes)]
        for owners, own in regions:
            view.regions.append((owners, section(own, square, detail)))
            include(view.regions[-1][1], list(axes))
        if sets is not None:
            view.common = section(sets, square)
        views.each.append(view)
    if dimension > 2:
        views.each.append(View("space" if dimension == 3 else "profile"))
    return views


def _follows(scenario: Scenario, agents: list[Agent]) -> dict[int, int]:
    """For each agent whose whole region moves with a target, that target's place in the file."""
    order = {name: index for index, name in enumerate(scenario.targets)}
    centers = [(agent.region_spec or {}).get("center") for agent in agents]
    return {row: order[str(c["follow"])] for row, c in enumerate(centers) if isinstance(c, dict)}


def _planes(dimension: int) -> list[tuple[int, int]]:
    if dimension <= 3:
        return [(0, 1)] if dimension == 2 else [(0, 1), (0, 2), (1, 2)]
    return [(0, 1), (2, 3), {4: (0, 2), 5: (0, 4)}.get(dimension, (4, 5))]


def _bar(ends: tuple[float, float], bottom: float, top: float) -> Array:
    left, right = ends
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return corners if left <= right else corners[:0]
