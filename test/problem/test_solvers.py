"""Projections, the local step and the central solver, far from the sizes of the examples."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.hard import HARD_REGIONS, hard_cost, hard_region, regular_polygon, touching_pair
from support.problems import cvxpy_minimum, moved, random_cost, random_region
from support.running import ROOT
from support.scaling import scaled

from distopt_ros import Region, RunError, check, load, simulate
from distopt_ros.document.source import Source
from distopt_ros.problem import newton
from distopt_ros.problem.batch import Regions
from distopt_ros.problem.central import NoCommonPoint, solve
from distopt_ros.problem.polytope import project_origin
from distopt_ros.problem.proximal import Proximal
from distopt_ros.problem.regions import UserShape
from distopt_ros.scenario.parts import Parts

FAULTS = ROOT / "test/data/faults"
# The unit of length, the distance from the origin, and the unit of cost.
FRAMES = [(1e3, 0, 1), (1e-3, 0, 1), (1, 5e5, 1), (1, 5e6, 1e6), (1, 0, 1e-6), (1e3, 5e6, 1e-6)]
frames = pytest.mark.parametrize("frame", FRAMES, ids=str)
METRES = (1, 0, 1)


@pytest.fixture(autouse=True)
def _reference_only(monkeypatch):
    monkeypatch.setenv("DISTOPT_FAST", "0")


@pytest.fixture
def steps(monkeypatch):
    """A list that gains an entry for each of Newton's steps."""
    taken, solve_quadratic = [], newton.solve_quadratic
    monkeypatch.setattr(
        newton, "solve_quadratic", lambda *a: taken.append(1) or solve_quadratic(*a)
    )
    return taken


def built(costs, regions, r, frame=METRES):
    length, offset, weight = frame
    parts, shift = Parts(r, Source("test")), np.full(r, float(offset))
    return (
        [parts.cost(moved(scaled(cost, length, weight), shift), ()) for cost in costs],
        [parts.region(moved(scaled(region, length), shift), ()) for region in regions],
    )


def local_step(costs, regions, r=2, frame=METRES):
    """The local step, worked out in another frame, with its arguments and answer in metres."""
    step, (length, offset, weight) = Proximal(*built(costs, regions, r, frame)), frame

    def in_metres(anchor, stiffness, guess):
        anchor, guess = (np.array(v, float) * length + offset for v in (anchor, guess))
        return (step(anchor, weight * np.array(stiffness, float), guess) - offset) / length

    return in_metres


def optimum(costs, regions, guess, frame=METRES):
    """The minimiser nearest to the guess, in metres, and whether it is the only one."""
    guess = guess * frame[0] + frame[1]
    found = solve(*built(costs, regions, len(guess), frame), guess)
    return (found.nearest(guess) - frame[1]) / frame[0], found.unique


def allowed(frame, touching=False):
    """The accuracy that docs/solvers.md states, in metres of the unscaled problem."""
    if touching:
        return 1e-3 if frame[1] else 1e-4
    return 1e-5 if frame[1] or frame[0] < 1 else 1e-8


def test_an_octagon_takes_no_more_steps_than_a_pentagon(steps):
    scenario = load(FAULTS / "polygon-slow.yaml")
    check(scenario)
    in_check = len(steps)
    simulate(scenario)
    assert len(steps) - 2 * in_check <= scenario.ticks


def test_balls_that_touch_in_millimetres_have_their_optimum(distopt):
    assert distopt("check", FAULTS / "touching-balls-mm.yaml").returncode == 0
    found = check(load(FAULTS / "touching-balls-mm.yaml")).optimum
    np.testing.assert_allclose(found / 1000, [0, 0], atol=1e-6)


def test_a_power_of_twenty_finishes_in_few_steps(steps):
    scenario = load(FAULTS / "power20-local-solver.yaml")
    check(scenario)
    in_check = len(steps)
    assert simulate(scenario).summary["converged"]
    assert in_check < 400 and len(steps) - 2 * in_check < 8 * scenario.ticks


def test_a_released_row_has_no_multiplier():
    sets = built([], [regular_polygon(8)], 2)[1][0].constraints()
    x = np.random.default_rng(0).uniform(-50, 50, (1000, 2))
    room, normals = sets.bounds - x @ sets.normals.T, np.tile(sets.normals, (1000, 1, 1))
    y, multipliers, _ = project_origin(normals, room, np.full_like(room, 1e-13))
    assert np.abs(room - y @ sets.normals.T)[multipliers > 0].max() < 1e-12


def test_a_row_that_joins_a_steep_and_a_flat_coordinate_has_an_exact_multiplier():
    """Minimise 1e60 (a - 1)^2 / 2 + b^2 / 2 subject to 0.8 a + 0.6 b <= 0."""
    model = np.diag([1e60, 1]), [-1e60, 0], [[0.8, 0.6]], [0.0], [0.0], [0.0]
    step, multiplier, _ = newton.solve_quadratic(*(np.array([part]) for part in model))
    np.testing.assert_allclose([*step[0], *multiplier[0]], [1, -4 / 3, 20 / 9], rtol=1e-12)


@pytest.mark.parametrize("corners", [6, 8, 12, 100, 360])
@pytest.mark.parametrize("frame", [METRES, *FRAMES[:4]], ids=str)
def test_a_polygon_of_many_corners_gives_the_nearest_point_at_once(corners, frame, steps):
    polygon, x = regular_polygon(corners), np.random.default_rng(0).uniform(2, 50, (40, 2))
    start = np.array(polygon["vertices"])
    edge = np.roll(start, -1, axis=0) - start
    share = (((x[:, None] - start) * edge).sum(axis=2) / (edge**2).sum(axis=1)).clip(0, 1)
    feet = start + share[:, :, None] * edge
    nearest = feet[range(40), np.linalg.norm(feet - x[:, None], axis=2).argmin(axis=1)]
    # Rounding a short edge's corners on a map turns it, which matters from 50 m away.
    tolerance = 1e-7 * corners if frame[1] else 1e-9
    for form in ({}, {"matrix": [[1, 0], [0, 1]]}):  # by projection, and by Newton's method
        costs = [{"type": "quadratic", "center": point.tolist(), **form} for point in x]
        found = local_step(costs, [polygon] * 40, 2, frame)(x, np.ones(40), x)
        np.testing.assert_allclose(found, nearest, rtol=0, atol=tolerance)
    assert len(steps) <= 4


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


@pytest.mark.parametrize("p", [1.001, 1.1, 6, 20])
@pytest.mark.parametrize("stiffness", [1e-6, 1, 1e6])
@pytest.mark.parametrize("high", [None, 10])
def test_a_power_on_a_box_equals_root_finding_in_each_coordinate(p, stiffness, high, steps):
    """With the bound, the two coordinates' gradients lie up to 68 digits apart."""
    center, anchor = [3710, 0.5], [-1510, 3]

    def root(c, a):
        return brentq(lambda x: np.sign(x - c) * abs(x - c) ** (p - 1) + stiffness * (x - a), c, a)

    truth = np.minimum([root(c, a) for c, a in zip(center, anchor)], [high or np.inf, np.inf])
    box = {"type": "box", "max": [high, None]}
    step = local_step([{"type": "power", "p": p, "center": center}], [box])
    np.testing.assert_allclose(step([anchor], [stiffness], [anchor])[0], truth, rtol=0, atol=1e-8)
    assert len(steps) <= 70


@frames
@pytest.mark.parametrize("kind", HARD_REGIONS)
def test_the_local_step_is_the_same_in_every_frame(kind, frame, steps):
    rng = np.random.default_rng([HARD_REGIONS.index(kind), FRAMES.index(frame)])
    r = 2 if kind == "corners" else int(rng.integers(1, 5))
    costs = [hard_cost(rng, r, spread) for spread in [3, 3, 5000] * 4]
    regions = [hard_region(rng, rng.uniform(-2, 2, r), kind) for _ in costs]
    plain, other = local_step(costs, regions, r), local_step(costs, regions, r, frame)
    x, y = rng.normal(0, 3, (2, 12, r))
    for _ in range(2):
        anchor, stiffness = rng.normal(0, 5, (12, r)), 10 ** rng.uniform(-6, 6, 12)
        x, y = plain(anchor, stiffness, x), other(anchor, stiffness, y)
        error = np.abs(x - y).max(axis=1) / np.maximum(np.abs(x).max(axis=1), 1)
        assert error.max() < allowed(frame, kind in ("touching", "tangent"))
    assert len(steps) < 4 * 120


@frames
@pytest.mark.parametrize("flat", [False, True])
def test_sets_that_touch_give_their_common_point_in_every_frame(flat, frame):
    rng = np.random.default_rng(FRAMES.index(frame))
    for r in (2, 3):
        point, guess = rng.uniform(-2, 2, (2, r))
        pair, costs = touching_pair(rng, point, flat), [random_cost(rng, r), hard_cost(rng, r)]
        found, unique = optimum(costs, pair, guess, frame)
        assert unique and np.abs(found - point).max() < allowed(frame, touching=True)
        both = Regions(built([], [{"type": "intersection", "regions": pair}], r, frame)[1])
        found = (both.project(guess[None] * frame[0] + frame[1])[0] - frame[1]) / frame[0]
        assert np.abs(found - point).max() < allowed(frame, touching=True)


@frames
@pytest.mark.parametrize(("gap", "meet"), [(4e-10, True), (1e-6, False)])
def test_a_gap_is_judged_against_the_problems_size(gap, meet, frame):
    rng = np.random.default_rng(0)
    pair, costs = touching_pair(rng, np.zeros(2)), [random_cost(rng, 2), random_cost(rng, 2)]
    pair[0]["radius"] -= gap
    if meet:
        assert np.abs(optimum(costs, pair, np.ones(2), frame)[0]).max() < allowed(frame, True)
        return
    with pytest.raises(NoCommonPoint):
        optimum(costs, pair, np.ones(2), frame)


@frames
def test_the_optimum_is_the_same_in_every_frame(frame):
    rng = np.random.default_rng(FRAMES.index(frame))
    for r, draw in [(1, hard_cost), (2, hard_cost), (3, hard_cost), (2, random_cost)]:
        inside, guess = rng.uniform(-2, 2, (2, r))
        costs = [draw(rng, r) for _ in range(3)]
        regions = [hard_region(rng, inside, rng.choice(HARD_REGIONS[:5])) for _ in costs]
        found, truth = optimum(costs, regions, guess, frame), optimum(costs, regions, guess)
        assert found[1] == truth[1] and np.abs(found[0] - truth[0]).max() < allowed(frame)


@frames
@pytest.mark.parametrize("r", [1, 2, 3])
def test_a_segment_of_minimisers_is_found_in_every_frame(r, frame):
    """Between two Huber centres 10 apart, the minimisers reach 4 each way from the middle."""
    along = np.arange(1.0, r + 1) / np.linalg.norm(np.arange(1, r + 1))
    costs = [{"type": "huber", "center": (s * along).tolist(), "delta": 1} for s in (5, -5)]
    for guess, nearest in ((0.7, 0.7), (9, 4)):
        found, unique = optimum(costs, [{"type": "box"}] * 2, guess * along, frame)
        assert not unique and np.abs(found - nearest * along).max() < 1e-6


class Quadrant(Region):
    def project(self, x):
        return np.minimum(x, 10)


@pytest.mark.parametrize("p", [1.01, 20])
def test_an_extreme_power_is_solved_on_a_users_region(p):
    cost = {"type": "power", "p": p, "center": [3710, 0.5]}
    costs, regions = built([cost], [{"type": "box", "max": [10, 10]}], 2)
    given = np.array([[-15.0, 3]]), np.array([1e-3]), np.zeros((1, 2))
    found = Proximal(costs, [UserShape([Quadrant()])])(*given)
    np.testing.assert_allclose(found, Proximal(costs, regions)(*given), rtol=0, atol=1e-8)


def test_a_failure_blames_the_region_only_if_it_is_empty(monkeypatch):
    cost = {"type": "power", "p": 20, "center": [3710, 0.5]}
    empty = {"type": "polytope", "normals": [[1, 0], [-1, 0]], "bounds": [0, -1e-3]}
    with pytest.raises(RunError, match="region is empty"):
        local_step([cost], [empty])([[0, 0]], [1], [[0, 0]])
    monkeypatch.setattr(newton, "MOST_STEPS", 2)
    with pytest.raises(RunError, match="did not converge") as failure:
        local_step([cost], [{"type": "box"}])([[0, 0]], [1], [[0, 0]])
    assert "region" not in str(failure.value)
