"""The local step and the central solver, far from the sizes of the examples."""

import numpy as np
import pytest
from support.problems import cvxpy_minimum, random_cost, random_region

from distopt_ros.problem.proximal import Proximal
from distopt_ros.scenario.parts import Parts
from distopt_ros.scenario.source import Source


def local_step(costs, regions, dimension=2):
    parts = Parts(dimension, Source("test"))
    return Proximal([parts.cost(c, ()) for c in costs], [parts.region(r, ()) for r in regions])


@pytest.mark.parametrize("seed", range(3))
def test_the_stiffness_may_differ_between_agents_and_between_calls(seed):
    rng = np.random.default_rng(seed)
    costs = [{"type": "quadratic", "center": [1, 2]}] + [random_cost(rng, 2) for _ in range(3)]
    regions = [random_region(rng, np.zeros(2)) for _ in costs]
    step, x = local_step(costs, regions), np.zeros((4, 2))
    for _ in range(2):
        anchor, stiffness = rng.normal(0, 3, (4, 2)), 10 ** rng.uniform(-1, 1, 4)
        x = step(anchor, stiffness, x)
        for i, found in enumerate(x):
            penalty = {"type": "quadratic", "center": anchor[i], "weight": stiffness[i]}
            truth = cvxpy_minimum([costs[i], penalty], [regions[i]], 2)
            np.testing.assert_allclose(found, truth, rtol=0, atol=2e-5)
