"""Tests users' own costs at random points, for convexity and for the right gradient."""

import numpy as np

from distopt_ros.arrays import dot, norm
from distopt_ros.errors import listing
from distopt_ros.problem.batch import Costs
from distopt_ros.scenario.model import Scenario

STEP = 1e-5


def find_cost_error(scenario: Scenario, own: list[int]) -> str | None:
    """What random points show to be wrong with the costs of these agents."""
    costs = Costs([scenario.agents[index].cost for index in own])
    stream, near = np.random.RandomState(0), (scenario.starts - scenario.offsets)[own]
    names = np.array(scenario.names)[own]
    for spread in np.repeat([0.1, 1.0, 10.0], 10):
        a, b = near + spread * stream.standard_normal((2, *near.shape))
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
