"""The compiled kernels against the NumPy reference, and the choice between the two."""

import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from support.hard import HARD_REGIONS, hard_cost, hard_region
from support.problems import COSTS, REGIONS, random_cost, random_region
from support.running import ROOT
from support.teams import crowd

from distopt_ros import Cost, Region, RunError, ScenarioError, build, fast, load, simulate, swarm
from distopt_ros.control.saving import for_scenario
from distopt_ros.document.source import Source
from distopt_ros.problem import proximal
from distopt_ros.problem.batch import Regions
from distopt_ros.problem.costs import UserTerm
from distopt_ros.problem.regions import UserShape
from distopt_ros.scenario.parts import Parts

pytestmark = pytest.mark.skipif(not find_spec("numba"), reason="Numba is not installed")


@pytest.fixture
def both(monkeypatch):
    """Calls a function with the kernels, and then without."""

    def call(function):
        answers = []
        for setting in "10":
            monkeypatch.setenv("DISTOPT_FAST", setting)
            with fast.for_run(0, ["problem.kernels.local_step", "problem.kernels.polytope"]):
                assert fast.active() == (setting == "1")
                answers.append(function())
        return answers

    return call


@pytest.fixture(autouse=True)
def _automatic(monkeypatch):
    monkeypatch.delenv("DISTOPT_FAST", raising=False)


def built(costs, regions, r):
    parts = Parts(r, Source("test"))
    return [parts.cost(c, ()) for c in costs], [parts.region(g, ()) for g in regions]


def steps_and_projections(costs, regions, r):
    rng, step = np.random.default_rng(0), proximal.Proximal(costs, regions)
    answers = [rng.normal(0, 3, (len(costs), r))]
    for _ in range(3):
        anchor, stiffness = rng.normal(0, 5, (len(costs), r)), 10 ** rng.uniform(-6, 6, len(costs))
        answers.append(step(anchor, stiffness, answers[-1]))
    return np.array([*answers, Regions(regions).project(anchor)])


def python(code, **environment):
    environment = {**os.environ, "PYTHONPATH": f"{os.getcwd()}{os.pathsep}{ROOT}", **environment}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0 and not done.stderr, done.stderr.decode()
    return done.stdout.decode().splitlines()[-1]


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("cost", COSTS)
def test_kernels_equal_numpy_on_every_cost_and_region(cost, region, both):
    rng = np.random.default_rng([COSTS.index(cost), REGIONS.index(region)])
    for r in [2] if region == "polygon" else [1, 2, 4]:
        costs = [random_cost(rng, r, cost) for _ in range(12)]
        parts = built(costs, [random_region(rng, np.zeros(r), region) for _ in costs], r)
        compiled, reference = both(lambda parts=parts, r=r: steps_and_projections(*parts, r))
        np.testing.assert_allclose(compiled, reference, rtol=0, atol=1e-9)


@pytest.mark.parametrize("kind", HARD_REGIONS)
@pytest.mark.parametrize("r", [2, 3])
def test_kernels_equal_numpy_on_hard_problems(kind, r, both):
    rng = np.random.default_rng(HARD_REGIONS.index(kind))
    costs = [hard_cost(rng, r, spread) for spread in [3, 3, 5000] * 6]
    parts = built(costs, [hard_region(rng, rng.uniform(-2, 2, r), kind) for _ in costs], r)
    compiled, reference = both(lambda: steps_and_projections(*parts, r))
    # Sets that only touch fix the answer to the square root of the rounding error.
    tolerance = 1e-5 if kind in ("touching", "tangent") else 1e-9
    np.testing.assert_allclose(compiled, reference, rtol=1e-9, atol=tolerance)


def test_kernels_equal_numpy_on_distances(both):
    rng = np.random.default_rng(0)
    costs = [random_cost(rng, 2, "huber") for _ in range(12)]
    costs = [{"type": "distance", "center": c["center"], "weight": c["weight"]} for c in costs]
    parts = built(costs, [random_region(rng, np.zeros(2)) for _ in costs], 2)
    np.testing.assert_allclose(*both(lambda: steps_and_projections(*parts, 2)), rtol=0, atol=1e-9)


def test_far_along_a_slanted_strip_both_paths_still_solve(both):
    strip = {"type": "ellipsoid", "center": [0, 0], "matrix": [[0.36, 0.48], [0.48, 0.64]]}
    costs = [{"type": "huber", "center": [0, 0], "delta": 1}] * 20
    costs, regions = built(costs, [strip] * 20, 2)
    x = np.random.default_rng(0).normal(0, 1e6, (20, 2))

    def solve():
        return Regions(regions).project(x), proximal.Proximal(costs, regions)(x, np.ones(20), x)

    for projected, stepped in both(solve):
        np.testing.assert_allclose(np.abs(projected @ [0.6, 0.8]), 1, rtol=0, atol=1e-8)
        np.testing.assert_allclose(np.abs(stepped @ [0.6, 0.8]), 1, rtol=0, atol=1e-2)


def test_a_huge_multiplier_from_the_last_call_does_not_freeze_the_answer_on_a_map(both):
    middle = np.array([[4e6, 5e6]])
    cost = {"type": "quadratic", "center": [4e6, 5e6 + 3], "matrix": [[1, 0], [0, 1]]}
    parts = built([cost], [{"type": "ball", "center": [4e6, 5e6], "radius": 1}], 2)

    def solve():
        step = proximal.Proximal(*parts)
        pressed = step(middle + np.array([1e4, 0]), np.array([1e6]), middle)
        return step(middle, np.array([1e-3]), pressed) - middle

    np.testing.assert_allclose(both(solve), [[[0, 1]]] * 2, rtol=0, atol=1e-7)


class Bowl(Cost):
    def value(self, x):
        return np.cosh(x).sum()

    def gradient(self, x):
        return np.sinh(x)


class Quadrant(Region):
    def project(self, x):
        return np.minimum(x, 0.5)


def test_only_agents_with_their_own_python_take_the_numpy_path(both, monkeypatch):
    rng, sizes, minimise = np.random.default_rng(0), [], proximal.minimise
    costs = [random_cost(rng, 2, "huber") for _ in range(4)]
    costs, regions = built(costs, [random_region(rng, np.zeros(2)) for _ in costs], 2)
    costs[0], regions[1] = (UserTerm([Bowl()]),), UserShape([Quadrant()])
    monkeypatch.setattr(proximal, "minimise", lambda *a: sizes.append(len(a[2])) or minimise(*a))

    def solve():
        sizes.clear()
        anchor = np.arange(8.0).reshape(4, 2)
        return proximal.Proximal(costs, regions)(anchor, np.ones(4), anchor), sum(sizes)

    (compiled, few), (reference, more) = both(solve)
    np.testing.assert_allclose(compiled, reference, rtol=0, atol=1e-9)
    assert (few, more) == (1, 3)


def test_kernels_report_an_empty_region_and_hand_back_nan(both):
    cost = {"type": "power", "p": 3, "center": [1, 1]}
    empty = {"type": "polytope", "normals": [[1, 0], [-1, 0]], "bounds": [0, -1e-3]}

    def solve():
        origin = np.zeros((1, 2))
        with pytest.raises(RunError, match="region is empty"):
            proximal.Proximal(*built([cost], [empty], 2))(origin, np.ones(1), origin)
        free = proximal.Proximal(*built([cost], [None], 2))
        return [free(origin + far, np.ones(1), origin) for far in (np.inf, 1e200)]

    assert np.isnan(both(solve)).all()


@pytest.mark.parametrize("run", [simulate, swarm])
@pytest.mark.parametrize(
    ("name", "law"),
    [("charging", "admm"), ("charging", "continuous"), ("formation", "admm"), ("drones", "admm")],
)
def test_a_run_is_the_same_with_kernels(name, law, run, both, monkeypatch):
    scenario = load(name, {"law": {"type": law, "rho": 2}, "duration": 12})
    kernels, taken = fast.kernels, []
    monkeypatch.setattr(fast, "kernels", lambda module: taken.append(kernels(module)) or taken[-1])
    compiled, reference = both(lambda: run(scenario, force=True).positions)
    np.testing.assert_allclose(compiled, reference, rtol=0, atol=1e-9)
    assert taken[0] and not taken[-1]  # the first run had kernels, and the second had none


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_against_walls_moves_the_same_with_kernels(seed, both):
    data = crowd(20, seed, duration=10)
    starts = build(data).starts
    arena = {"min": (starts.min(axis=0) - 0.2).tolist(), "max": (starts.max(axis=0) + 0.2).tolist()}
    data |= {"arena": arena, "formation": {"type": "grid", "spacing": 0.3}}
    scenario = build(data, {"law.rho": 1})
    compiled, reference = both(lambda: simulate(scenario, force=True).positions)
    np.testing.assert_allclose(compiled, reference, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "overrides", "alone", "among_many"),
    [
        ("paper", {}, False, False),
        ("paper", {"law.type": "admm"}, True, True),
        ("paper", {"law.type": "admm", "duration": 15}, False, True),
        ("paper", {"law.type": "admm", "duration": 1}, False, False),
        ("charging", {}, True, True),
    ],
)
def test_kernels_are_used_when_they_repay_their_start_up(name, overrides, alone, among_many):
    scenario = load(name, overrides)
    with for_scenario(scenario):
        assert fast.active() == alone
    with fast.many_runs(), for_scenario(scenario):
        assert fast.active() == among_many
    assert not fast.active()


def test_a_mistyped_setting_is_refused(monkeypatch):
    monkeypatch.setenv("DISTOPT_FAST", "yes")
    with pytest.raises(ScenarioError, match="DISTOPT_FAST must be 0, 1 or auto, not 'yes'"):
        simulate(load("paper", {"duration": 1}))


def test_checks_and_short_runs_do_not_import_numba():
    code = """import sys
from distopt_ros.cli.main import main
assert main(["check", "paper"]) == 0
main(["sim", "paper", "--no-report"])
main(["sim", "charging", "--set", "duration=2", "--no-report"])
print("numba" in sys.modules)"""
    assert python(code) == "False"


def test_a_broken_numba_falls_back_quietly(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('built for another NumPy')")
    code = """from distopt_ros import load, simulate
print(simulate(load("charging", {"duration": 2})).positions[-1].tolist())"""
    assert python(code, DISTOPT_FAST="1") == python(code, DISTOPT_FAST="0")


def test_kernels_are_cached_and_also_run_with_a_damaged_or_missing_cache(tmp_path):
    code = """from distopt_ros.problem.kernels.polytope import _project as project
print(len(project.signatures), sum(project.stats.cache_hits.values()))"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [python(code, **cache), python(code, **cache)] == ["1 0", "1 1"]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert python(code, **cache) == "1 0"
    no_folder = """from numba.core import caching
def refuse(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
    assert python(no_folder + code) == "1 0"
