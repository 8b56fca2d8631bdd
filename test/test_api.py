"""Users' own costs, regions and laws."""

import numpy as np
import pytest
from support.teams import LAWS, points

import distopt_ros
from distopt_ros import Cost, Law, Region, RunError, ScenarioError, build, check, simulate, swarm


class Bowl(Cost):
    def __init__(self, center, sign=1):
        self.center, self.sign = np.array(center), sign

    def value(self, x):
        return self.sign * np.sum((x - self.center) ** 2) / 2

    def gradient(self, x):
        return self.sign * (x - self.center)


class UnitDisc(Region):
    def project(self, x):
        return x / max(np.linalg.norm(x), 1)


class Consensus(Law):
    name = "consensus"

    def step(self, x, pull):
        return pull


def team(law):
    return points([[3, 0], [0, 4], [2, 2]], law={"type": law}, duration=10)


@pytest.mark.parametrize("law", LAWS)
def test_objects_give_what_the_built_in_equivalents_do(law):
    plain, own = team(law), team(law)
    plain["agents"][0]["region"] = {"type": "ball", "center": [0, 0], "radius": 1}
    own["agents"][0]["region"], own["agents"][1]["cost"] = UnitDisc(), Bowl([0, 4])
    expected, found = simulate(build(plain)), simulate(build(own))
    np.testing.assert_allclose(found.estimates, expected.estimates, atol=1e-7)
    np.testing.assert_allclose(found.summary["optimum"], expected.summary["optimum"], atol=1e-5)


def test_both_objects_at_once_on_one_agent_reach_the_optimum():
    data = team("admm") | {"duration": 30}
    data["agents"][0] |= {"cost": Bowl([3, 0]), "region": UnitDisc()}
    np.testing.assert_allclose(
        simulate(build(data)).estimates[-1], [[5, 6] / np.hypot(5, 6)] * 3, atol=1e-4
    )


def test_a_law_of_ones_own_runs_on_both_engines_and_its_folder_opens():
    scenario = build(
        team("admm") | {"law": Consensus(), "duration": 60, "robot": {"max_speed": None}}
    )
    batch, tasks = simulate(scenario, out="run"), swarm(scenario)
    np.testing.assert_allclose(batch.positions[-1], [[5 / 3, 2]] * 3, atol=1e-6)
    np.testing.assert_allclose(tasks.positions, batch.positions, atol=1e-9)
    assert distopt_ros.read_run("run").summary["law"] == "consensus"
    with pytest.raises(ScenarioError, match="rerun it from Python"):
        distopt_ros.load("run")


def test_a_concave_cost_is_refused():
    data = team("admm")
    data["agents"][1]["cost"] = Bowl([0, 0], sign=-1)
    assert not check(build(data)).ok
    with pytest.raises(ScenarioError, match="cost of r2 is not convex"):
        simulate(build(data))


@pytest.mark.parametrize(
    ("method", "slip", "cause"),
    [
        ("gradient", lambda x: 3 * x, "gradient of r2 is not that of its value"),
        ("gradient", lambda x: -x, "gradient of r2 is not that of its value"),
        ("gradient", lambda x: None, r"Bowl.gradient\(.*\) gave None; it must give 2 finite"),
        ("gradient", lambda x: x * np.nan, "it must give 2 finite numbers"),
        ("value", lambda x: x, "Bowl.value.*one finite number"),
    ],
)
def test_a_slip_in_a_cost_of_ones_own_is_named(method, slip, cause):
    data = team("admm")
    data["agents"][1]["cost"] = cost = Bowl([0, 0])
    setattr(cost, method, slip)
    with pytest.raises(ScenarioError, match=cause):
        simulate(build(data))


@pytest.mark.parametrize(
    ("project", "is_right"),
    [
        (lambda x: x / max(np.linalg.norm(x), 1), True),
        (lambda x: np.round(np.clip(x, -1, 1), 9), True),
        (lambda x: np.array([x[0], 0.0]), True),
        (lambda x: x / max(np.abs(x).max(), 1), False),
        (lambda x: x * max(1, 3 / np.linalg.norm(x)), False),
    ],
    ids=["disc", "rounded box", "line", "shrunk into a box", "outside a disc"],
)
@pytest.mark.parametrize("in_intersection", [False, True])
def test_a_region_of_ones_own_is_sampled_for_being_a_projection(project, is_right, in_intersection):
    data = team("admm")
    data["agents"][2]["region"] = region = UnitDisc()
    region.project = project
    if in_intersection:
        box = {"type": "box", "min": [-50, -50], "max": [50, 50]}
        data["agents"][2]["region"] = {"type": "intersection", "regions": [box, region]}
    doubts = [f.message for f in check(build(data)).findings if f.verdict != "ok"]
    assert len(doubts) == (not is_right) and all("region of r3 is not convex" in d for d in doubts)


def test_a_name_is_not_yet_a_scenario():
    with pytest.raises(ScenarioError, match="make one with load"):
        simulate("paper")


def test_a_law_that_gives_nothing_is_explained():
    class Mute(Law):
        def step(self, x, pull):
            return None

    with pytest.raises(RunError, match="must set `estimate`"):
        simulate(build(team("admm") | {"law": Mute()}))


def test_numpy_arrays_will_do_for_vectors():
    data = team("admm")
    data["agents"][0]["start"] = np.array([1, 2], dtype=np.int64)
    assert simulate(build(data)).positions[0, 0].tolist() == [1, 2]


def test_every_exported_name_exists():
    assert all(getattr(distopt_ros, name).__doc__ for name in distopt_ros.__all__)
