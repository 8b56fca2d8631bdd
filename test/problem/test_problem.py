"""Costs, regions and the central solver."""

import numpy as np
import pytest
from support.problems import COSTS, REGIONS, cvxpy_minimum, random_cost, random_region
from support.teams import points

from distopt_ros import build, check, simulate
from distopt_ros.document.source import Source
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.outline import Square, section
from distopt_ros.scenario.parts import Parts

drawn = pytest.mark.parametrize(("seed", "dimension"), [(seed, 1 + seed % 5) for seed in range(15)])


def region(spec, dimension=2):
    return Parts(dimension, Source("test")).region(spec, ())


def project(spec, rows):
    rows = np.array(rows, dtype=float)
    return Regions([region(spec, rows.shape[1])] * len(rows)).project(rows)


def ball(x, y, radius):
    return {"type": "ball", "center": [x, y], "radius": radius}


def draw(kind, seed, dimension):
    rng = np.random.default_rng(seed)
    inside = rng.uniform(-2, 2, 2 if kind == "polygon" else dimension)
    spread = rng.choice([1, 5, 100], (12, 1))
    return random_region(rng, inside, kind), inside + spread * rng.normal(size=(12, len(inside)))


@pytest.mark.parametrize("kind", REGIONS)
@drawn
def test_projections_are_idempotent_non_expansive_and_variational(kind, seed, dimension):
    spec, x = draw(kind, seed, dimension)
    p = project(spec, x)
    np.testing.assert_allclose(project(spec, p), p, rtol=0, atol=1e-9)
    before, after = (np.linalg.norm(y[:, None] - y[None], axis=2) for y in (x, p))
    assert (after <= before + 1e-9).all()
    assert np.einsum("ik,ijk->ij", x - p, p[None] - p[:, None]).max() <= 1e-7


@pytest.mark.parametrize("kind", REGIONS)
@drawn
def test_projections_equal_cvxpys(kind, seed, dimension):
    spec, x = draw(kind, seed, dimension)
    x = np.clip(x[:2], -10, 10)
    for point, found in zip(x, project(spec, x)):
        truth = cvxpy_minimum([{"type": "quadratic", "center": point}], [spec], len(point))
        np.testing.assert_allclose(found, truth, rtol=0, atol=2e-5)


@pytest.mark.parametrize("seed", range(15))
def test_a_mixed_batch_projects_as_each_region_does_alone(seed):
    rng = np.random.default_rng(seed)
    specs, x = [random_region(rng, np.zeros(2)) for _ in range(12)], rng.normal(0, 4, (12, 2))
    alone = [project(spec, [row])[0] for spec, row in zip(specs, x)]
    np.testing.assert_allclose(Regions(list(map(region, specs))).project(x), alone, atol=1e-9)


@pytest.mark.parametrize(
    ("spec", "point", "nearest", "tolerance"),
    [
        ({"type": "box", "min": [-0.5, 1]}, [3, 4], [3, 4], 0),
        (
            {"type": "polytope", "normals": [[-1, 0], [0, -1]], "bounds": [0.5, -1]},
            [3, 0],
            [3, 1],
            0,
        ),
        (ball(1, 2, 0), [5, 5], [1, 2], 0),
        (
            {"type": "ellipsoid", "center": [0, 0], "matrix": [[1, 0], [0, 0]]},
            [3, 9],
            [1, 9],
            1e-12,
        ),
        ({"type": "polygon", "vertices": [[0, 0], [1, 1], [2, 2]]}, [5, 3], [2, 2], 1e-12),
        (
            {"type": "polygon", "vertices": [[0, 0], [0, 1], [1, 0], [0, 0]]},
            [1, 1],
            [0.5, 0.5],
            1e-12,
        ),
        (
            {"type": "polytope", "normals": [[1, 1], [-1, -1], [2, 2]], "bounds": [1, -1, 2]},
            [0, 0],
            [0.5, 0.5],
            1e-12,
        ),
        (
            {"type": "intersection", "regions": [ball(-1, 0, 1), ball(1, 0, 1)]},
            [0, 3],
            [0, 0],
            1e-5,
        ),
    ],
    ids=["quadrant", "as rows", "point", "strip", "segment", "closed", "line", "touching"],
)
def test_unbounded_and_degenerate_sets_project_correctly(spec, point, nearest, tolerance):
    np.testing.assert_allclose(project(spec, [point])[0], nearest, rtol=0, atol=tolerance)


@pytest.mark.parametrize("kind", COSTS)
@drawn
def test_gradients_and_hessians_match_finite_differences(kind, seed, dimension):
    rng = np.random.default_rng(seed)
    parts = Parts(dimension, Source("test"))
    costs = Costs([parts.cost(random_cost(rng, dimension, kind), ()) for _ in range(4)])
    x, steps = rng.uniform(-4, 4, (4, dimension)), 1e-6 * np.eye(dimension)
    for function, derivative in ((costs.value, costs.gradient), (costs.gradient, costs.hessian)):
        slopes = np.stack([function(x + h) - function(x - h) for h in steps], axis=-1) / 2e-6
        np.testing.assert_allclose(derivative(x), slopes, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("radius", [2**0.5 - 1, 0.414213562])
def test_regions_that_only_touch_have_a_common_point(radius):
    data = points([[0, 3], [1, 1]])
    data["agents"][0]["region"], data["agents"][1]["region"] = ball(0, 0, 1), ball(1, 1, radius)
    np.testing.assert_allclose(check(build(data)).optimum, [0.5**0.5] * 2, atol=1e-5)


def test_a_team_is_not_blamed_for_choosing_another_minimiser():
    """Every point between two distant Huber centres is a minimiser."""
    data = points([[7, 1], [9, 2]], law={"type": "admm"})
    for agent, center in zip(data["agents"], ([0, 0], [10, 0])):
        agent["cost"] = {"type": "huber", "center": center, "delta": 1}
    data["agents"][0]["start"] = [-20, 1]
    scenario = build(data)
    summary = simulate(scenario).summary
    assert summary["converged"] and not summary["optimum_unique"]
    assert summary["max_error"] < 1e-4 and summary["time_to_tolerance"] < 40
    minimisers = check(scenario).minimisers
    for point, nearest in (([4, 3], [4, 0]), ([20, 1], [9, 0])):
        np.testing.assert_allclose(minimisers.nearest(np.array(point, float)), nearest, atol=1e-6)


def test_an_unbounded_region_is_drawn_up_to_the_edge_of_the_view():
    view = Square(np.zeros(2), (0, 1), 2)
    corners = section(region({"type": "box", "min": [0, 1]}).constraints(), view)
    assert sorted(map(tuple, corners.round(4))) == [(0, 1), (0, 2), (2, 1), (2, 2)]
    radii = np.linalg.norm(section(region(ball(0, 0, 1)).constraints(), view), axis=1)
    assert len(radii) > 30 and np.abs(radii - 1).max() < 1e-3
