"""The laws: the reference figures and the theorems' claims."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.problems import cvxpy_minimum
from support.teams import LAWS, points

from distopt_ros import RunError, ScenarioError, build, check, load, simulate
from distopt_ros.problem.batch import Regions

EXPECTED = (Path(__file__).parents[1] / "data" / "paper-expected.jsonl").read_text().splitlines()


@pytest.mark.parametrize(
    "row", list(map(json.loads, EXPECTED)), ids=lambda r: f"{r['law']}-{r['duration']}"
)
def test_sim_matches_the_reference_script(distopt, row):
    changes = ["--set", f"law={json.dumps(row['law'])}", "--set", f"duration={row['duration']}"]
    summary = json.loads(distopt("sim", "paper", "--json", "--no-report", *changes).stdout)
    for key, column in (("estimate", "estimates"), ("q", "q")):
        found = [agent[key] for agent in summary["agents"]]
        np.testing.assert_allclose(found, row[column], rtol=0, atol=1e-9)
    assert summary["estimate_error"] == pytest.approx(row["estimate_error"], abs=1e-9)


def theorem_run(seed, law, directed):
    """Five agents with their own q0 and unbounded regions, on random balanced graphs.

    The costs lie 2 m or so beyond the regions' edges, and the starts 6 m to one side. So the
    optimum is neither the costs' own, nor where agreement alone would take the team.
    """
    rng = np.random.default_rng(seed)
    data = points(rng.uniform(-2, 2, (5, 2)), seed=seed, duration=1000, tick=0.2)
    data["law"] = law | {"gradient_gain": 0.3}
    for agent in data["agents"]:
        agent["cost"]["center"] = rng.uniform([3, -1], [5, 1]).tolist()
        normal = [1, rng.uniform(-0.2, 0.2)]
        agent["region"] = {"type": "halfspace", "normal": normal, "bound": rng.uniform(1, 2)}
        agent["start"][1] += 6
        agent["q0"] = rng.uniform(0.5, 20)
    data["robot"] = {"max_speed": None}
    data["topology"] = {"type": "random", "dwell": 0.4, "max_dwell": 1.2, "directed": directed}
    scenario = build(data)
    regions = Regions([agent.region for agent in scenario.agents])
    for agent, start in zip(data["agents"], regions.project(scenario.starts)):
        agent["start"] = start.tolist()
    return simulate(build(data)), regions


@pytest.mark.parametrize(
    ("law", "directed"),
    [
        pytest.param({"type": "continuous"}, False, id="theorem 1"),
        pytest.param({"type": "continuous"}, True, id="theorem 2"),
        pytest.param({"type": "discrete", "gamma": 0.5}, True, id="theorem 3"),
        pytest.param({"type": "discrete", "gamma": 1}, True, id="theorem 4"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_states_tend_to_the_optimum_with_one_step_size(law, directed, seed):
    result, regions = theorem_run(seed, law, directed)
    x, q, agents = result.estimates, result.q, result.scenario.to_dict()["agents"]
    optimum = cvxpy_minimum([a["cost"] for a in agents], [a["region"] for a in agents], 2)

    # The error vanishes, since it stays within a multiple of the step size 1 / sqrt(q).
    error = np.linalg.norm(x - optimum, axis=2).max(axis=1)
    assert (error * np.sqrt(q.min(axis=1)))[len(q) // 10 :].max() < 20
    assert q[-1].min() > 1000 and error.max() == error[0] > 5

    ratio = q.max(axis=1) / q.min(axis=1) - 1
    assert ratio[-1] < 0.2 and ratio[-1] < ratio[0] / 4
    if law.get("gamma") == 1:
        assert max(np.abs(regions.project(frame) - frame).max() for frame in x) < 1e-12


@pytest.mark.parametrize("law", LAWS)
def test_the_step_clock_does_not_overflow_on_a_map(law):
    result = simulate(build(points([[5e5, 0], [5e5, 2]], law={"type": law}, duration=10)))
    assert np.abs(result.estimates[-1] - [5e5, 1]).max() < 0.5
    if law != "admm":
        assert result.q[-1] == pytest.approx(1 + 10 * np.pi / 2)


def test_an_agents_own_gamma_and_q0_are_used():
    data = points([[2, 0], [2, 0]], law={"type": "discrete"}, duration=0.1)
    for agent in data["agents"]:
        agent["region"] = {"type": "box", "max": [0, None]}
    data["agents"][1] |= {"gamma": 0.25, "q0": 9}
    result = simulate(build(data))
    assert result.estimates[1, :, 0].tolist() == [0, 1.5]
    assert result.q[0].tolist() == [1, 9]


def test_euler_tends_to_the_ode_as_the_tick_shrinks():
    exact = simulate(load("paper", {"duration": 8}), ode=True).estimates[-1]
    runs = [simulate(load("paper", {"duration": 8, "tick": tick})) for tick in (0.01, 0.001)]
    coarse, fine = (np.abs(run.estimates[-1] - exact).max() for run in runs)
    assert fine < 1e-3 and 8 < coarse / fine < 12


def test_the_ode_follows_a_known_solution_across_switches():
    """With no cost, the gap between two agents decays at rate 2a while their link is up."""
    data = points([[0], [1]], duration=4, robot={"max_speed": None})
    for agent in data["agents"]:
        agent["cost"]["weight"] = 0
    graphs = [{"links": [["r1", "r2", 0.5]]}, {}]
    data["topology"] = {"type": "sequence", "dwell": 1, "graphs": graphs}
    gaps = np.diff(simulate(build(data), ode=True).estimates[::10, :, 0]).ravel()
    np.testing.assert_allclose(gaps, np.exp([0, -1, -1, -2, -2]), rtol=1e-7)


def test_a_large_team_solves_the_same_ode_sparsely():
    data = points(np.random.default_rng(0).uniform(-1, 1, (120, 2)), duration=0.4)
    fine = simulate(build(data, {"tick": 0.0005})).estimates[-1]
    assert np.abs(simulate(build(data), ode=True).estimates[-1] - fine).max() < 1e-3


def test_the_ode_survives_the_stiffness_that_overflows_euler():
    scenario = load("paper", {"robot.max_speed": None, "duration": 30})
    assert "unstable" in check(scenario).findings[-1].message
    with pytest.raises(RunError, match=r"r7 diverged.*max_speed"):
        simulate(scenario)
    assert simulate(scenario, ode=True).summary["max_error"] < 1


def test_the_ode_is_refused_for_other_laws():
    with pytest.raises(ScenarioError, match="continuous law"):
        simulate(load("paper", {"law.type": "admm"}), ode=True)
