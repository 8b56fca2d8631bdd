"""Costs with kinks, and the worst cost: the central optimum, its minimisers, and the local step."""

import numpy as np
import pytest
from support.objectives import (
    cvxpy_optimum,
    distance,
    formula,
    random_objective,
    team,
    with_own_costs,
)
from support.problems import moved

from distopt_ros import Region, build, check
from distopt_ros.problem.proximal import Proximal


def minimisers(data, own=False):
    return check(build(with_own_costs(data) if own else data)).minimisers


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(("weight", "optimum"), [(1, [0, 3**-0.5]), (2, [0, 3])])
def test_three_distances_meet_at_the_fermat_point_unless_one_is_heavy(weight, optimum, own):
    found = minimisers(team(distance(-1, 0), distance(1, 0), distance(0, 3, weight)), own)
    assert found.unique
    np.testing.assert_allclose(found.point, optimum, atol=1e-6)


@pytest.mark.parametrize("own", [False, True])
def test_two_equal_distances_have_a_segment_of_optima_and_unequal_ones_its_end(own):
    found = minimisers(team(distance(0, 0), distance(3, 4)), own)
    assert not found.unique and found.value == pytest.approx(5)
    for point, nearest in [([-2.5, 5], [1.5, 2]), ([9, 9], [3, 4]), ([0, -1], [0, 0])]:
        np.testing.assert_allclose(found.nearest(np.array(point, float)), nearest, atol=1e-5)
    found = minimisers(team(distance(0, 0), distance(3, 4, 1.001)), own)
    assert found.unique
    np.testing.assert_allclose(found.point, [3, 4], atol=1e-6)


def test_the_worst_cost_leaves_free_what_only_better_costs_depend_on():
    found = minimisers(team(formula("abs(x) + 2"), distance(0, 1), objective="max"))
    assert not found.unique and found.value == pytest.approx(2)
    np.testing.assert_allclose(found.nearest(np.array([1.0, 9])), [0, 3], atol=1e-5)


def test_a_linear_formula_has_its_optima_on_a_side_of_a_region():
    data = team(formula("x"), formula("2*x"))
    data["agents"][1]["region"] = {"type": "box", "min": [-5, 1], "max": [9, 2]}
    found = minimisers(data)
    assert not found.unique
    np.testing.assert_allclose(found.nearest(np.array([0.0, 7])), [-5, 2], atol=1e-8)


class Disc(Region):
    def project(self, x):
        return x / max(np.linalg.norm(x), 1)


def test_the_worst_cost_is_minimised_on_a_users_region_and_on_map_coordinates():
    data = team(distance(3, 4), distance(4, 3), objective="max")
    far = minimisers(moved(data, [5e6, 4e5]))
    np.testing.assert_allclose(far.point - [5e6, 4e5], [3.5, 3.5], rtol=0, atol=1e-3)
    data["agents"][0]["region"] = Disc()
    np.testing.assert_allclose(minimisers(data).point, [0.5**0.5] * 2, atol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_cvxpy(seed):
    data, forms = random_objective(seed)
    found = minimisers(data)
    assert found.unique
    np.testing.assert_allclose(found.point, cvxpy_optimum(data, forms), atol=1e-5)


@pytest.mark.parametrize("kind", ["distance", "formula", "own", "own region"])
def test_the_local_step_shrinks_towards_a_distances_centre_and_stops_on_it(kind):
    data = team(*[formula("2*norm(x - 1, y)") if kind == "formula" else distance(1, 0, 2)] * 2)
    if kind == "own region":
        data = team(*[distance(0.5, 0, 2)] * 2)
        data["agents"] = [agent | {"region": Disc()} for agent in data["agents"]]
    agents = build(with_own_costs(data) if kind == "own" else data).agents
    centre = np.array([0.5 if kind == "own region" else 1, 0])
    step, x = Proximal([a.cost for a in agents], [a.region for a in agents]), np.zeros((2, 2))
    for lengths in ([1.9, 2.3], [2.001, 0.1]):
        rays, lengths = np.array([[0.6, 0.8], [-0.8, 0.6]]), np.array(lengths)[:, None]
        x = step(centre + lengths * rays, np.ones(2), x)
        np.testing.assert_allclose(x, centre + np.maximum(lengths - 2, 0) * rays, atol=1e-6)
