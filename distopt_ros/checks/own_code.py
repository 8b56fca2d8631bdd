"""Tests users' own costs and regions at random points, for what the theorems assume of them."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.errors import listing
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.combined import Intersection
from distopt_ros.problem.regions import Region, Shape, UserShape
from distopt_ros.scenario.model import Scenario

STEP = 1e-5


def _random_pairs(scenario: Scenario, agents: list[int]) -> Iterator[Array]:
    """Two points for each agent, near its start and far from it."""
    stream, near = np.random.RandomState(0), (scenario.starts - scenario.offsets)[agents]
    for spread in np.repeat([0.1, 1.0, 10.0], 10):
        yield near + spread * stream.standard_normal((2, *near.shape))


def find_cost_error(scenario: Scenario, own: list[int]) -> str | None:
    """What random points show to be wrong with the costs of these agents."""
    costs = Costs([scenario.agents[index].cost for index in own])
    names = np.array(scenario.names)[own]
    for a, b in _random_pairs(scenario, own):
        slope, along = costs.gradient(a), (b - a) / norm(b - a)[:, None]
        ahead, behind = costs.value(a + STEP * along), costs.value(a - STEP * along)
        noise = 1e-3 * norm(slope) + 1e-9 * np.abs(ahead) + 1e-4
        wrong = np.abs((ahead - behind) / (2 * STEP) - dot(slope, along)) > noise
        if wrong.any():
            return f"the gradient of {listing(names[wrong].tolist())} is not that of its value"
        products = (slope - costs.gradient(b)) * (a - b)  # a convex cost's gradient is monotone
        falling = products.sum(axis=1) < -1e-9 * np.abs(products).sum(axis=1) - 1e-12
        if falling.any():
            return f"the cost of {listing(names[falling].tolist())} is not convex"
    return None


def _own_regions(shape: Shape) -> Iterator[Region]:
    for region in shape.regions if isinstance(shape, UserShape) else ():
        if isinstance(region, Intersection):
            yield from (part for inner in region.shapes for part in _own_regions(inner))
        else:
            yield region


def find_region_error(scenario: Scenario) -> str | None:
    """What random points show to be wrong with the users' own regions.

    P projects on a convex set just when <a - P(a), P(b) - P(a)> <= 0 for all a and b.
    """
    parts = [(i, part) for i, a in enumerate(scenario.agents) for part in _own_regions(a.region)]
    if not parts:
        return None
    own, regions = [index for index, _ in parts], UserShape([part for _, part in parts])
    for a, b in _random_pairs(scenario, own):
        nearest = regions.project(a)
        outwards, along = a - nearest, regions.project(b) - nearest
        wrong = dot(outwards, along) > 1e-3 * (norm(outwards) + norm(along)) ** 2 + 1e-12
        if wrong.any():
            names = listing(np.array(scenario.names)[own][wrong].tolist())
            return f"the region of {names} is not convex, or `project` misses its nearest point"
    return None
