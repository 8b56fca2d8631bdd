"""Costs with kinks, and the worst cost: the central optimum, and its set of minimisers."""

import numpy as np
import pytest

from distopt_ros import build, check


def team(*costs, **more):
    agents = [{"name": f"a{i}", "start": [i, 2 - i * i], "cost": c} for i, c in enumerate(costs)]
    topology = {"type": "split", "parts": 1, "dwell": 0.1}
    return build({"law": {"type": "relay"}, "agents": agents, "topology": topology} | more)


def distance(x, y, weight=1):
    return {"type": "distance", "center": [x, y], "weight": weight}


@pytest.mark.parametrize(("weight", "optimum"), [(1, [0, 3**-0.5]), (1.5, [0, 3])])
def test_three_distances_meet_at_the_fermat_point_unless_one_is_heavy(weight, optimum):
    found = check(team(distance(-1, 0), distance(1, 0), distance(0, 3, weight**2))).minimisers
    assert found.unique
    assert np.allclose(found.point, optimum, atol=1e-7)
