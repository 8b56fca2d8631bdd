"""`admm`: where and how soon it arrives, what it survives, and what a number for rho does."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.arrival import Team, arrival, seeded_scenario
from support.problems import cvxpy_minimum, moved, random_problem
from support.teams import OPTIMUM, points

from distopt_ros import Cost, RunError, ScenarioError, build, check, fast, load, simulate, swarm
from distopt_ros.laws.admm import rule
from distopt_ros.laws.neighbours import Messages

DATA = Path(__file__).parents[1] / "data"
FAR = np.array([400e3, -300e3, 0, 0])
SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
ADMM = {"law": {"type": "admm"}}


def error(estimates, optimum):
    return np.linalg.norm(estimates - optimum, axis=-1).max()


@pytest.mark.parametrize(
    ("rho", "duration", "bound"), [("auto", 8, 1e-3), ("auto", 30, 1e-6), (1, 20, 1e-3)]
)
def test_the_papers_problem_is_solved_in_seconds(rho, duration, bound):
    result = simulate(load("paper", {"law": {"type": "admm", "rho": rho}, "duration": duration}))
    assert error(result.estimates[-1], OPTIMUM) < bound


@pytest.mark.parametrize("seed", range(50))
def test_admm_and_the_central_solver_agree_with_cvxpy_near_and_far(seed):
    data = random_problem(seed) | ADMM | {"duration": 120}
    agents, dimension = data["agents"], len(data["agents"][0]["start"])
    truth = cvxpy_minimum([a["cost"] for a in agents], [a["region"] for a in agents], dimension)
    for shift in (np.zeros(dimension), FAR[:dimension] * (1.25 if dimension == 1 else 1)):
        scenario = build(moved(data, shift))
        assert error(check(scenario).optimum, truth + shift) < 1e-4
        assert arrival(scenario, 1e-4, truth + shift).seconds <= 120


def test_ordinary_problems_arrive_untuned():
    names = ("paper-light", "paper-heavy", "ring8-huber", "star12-mixed", "ring30-quad")
    times = [arrival(load(DATA / "arrive" / f"{name}.yaml")).seconds for name in names]
    assert np.exp(np.log(times).mean()) < 20 and max(times) < 60


@pytest.mark.parametrize(("seed", "harsh"), [(s, h) for h in (False, True) for s in range(8)])
def test_seeded_problems_arrive_in_the_time_allowed(seed, harsh):
    run = arrival(seeded_scenario(seed, harsh))
    assert run.seconds < np.inf and run.peak < 5 * run.first


def test_a_long_ring_of_agents_with_no_weight_does_not_swing_wide():
    data = load(DATA / "arrive" / "ring100-quad.yaml").to_dict()
    for agent in data["agents"][2:]:
        agent["cost"]["weight"] = 0
    run = arrival(build(data))
    assert run.last < run.first / 20 and run.peak < 2 * run.first


@pytest.mark.parametrize("seed", [134, 135])
def test_regions_that_overlap_by_a_millimetre_do_not_make_rho_run_away(seed):
    assert arrival(seeded_scenario(seed, harsh=True)).seconds < np.inf


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_a_common_factor_on_the_costs_changes_nothing(factor):
    data = load("paper", ADMM | {"duration": 5}).to_dict()
    plain = simulate(build(data)).estimates
    for agent in data["agents"]:
        agent["cost"]["weight"] = factor
    assert np.abs(simulate(build(data)).estimates - plain).max() < 1e-8


def test_the_schedule_on_which_a_fixed_rho_diverges(distopt):
    file = DATA / "faults" / "admm-diverges.yaml"
    summary = json.loads(distopt("sim", file, "--json", "--no-report").stdout)
    assert error(np.array([agent["estimate"] for agent in summary["agents"]]), 1.9996) < 1e-6
    assert summary["converged"] and not summary["warnings"]
    fixed = distopt("sim", file, "--no-report", "--set", "law.rho=1")
    assert fixed.returncode and "Set law.rho to auto" in fixed.stderr


@pytest.mark.parametrize(
    ("network", "duration"),
    [({"loss": 0.3}, 30), ({"loss": 0.8, "delay": 0.7, "jitter": 1.3}, 100), ({"delay": 0.7}, 40)],
)
def test_the_papers_problem_is_solved_on_a_bad_network(network, duration):
    result = swarm(load("paper", ADMM | {"network": network, "duration": duration}))
    assert error(result.estimates[-1], OPTIMUM) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_swarm_equals_the_batch_engine(seed):
    scenario = build(seeded_scenario(seed, harsh=True).to_dict() | {"duration": 20})
    assert np.abs(swarm(scenario).estimates - simulate(scenario).estimates).max() < 1e-9


@pytest.mark.parametrize(("seed", "harsh"), [(2991, False), (1, True), (2, True), (3, True)])
def test_the_kernels_equal_numpy(seed, harsh, monkeypatch):
    pytest.importorskip("numba", reason="Numba is not installed (extra `fast`)")
    data, runs = seeded_scenario(seed, harsh).to_dict(), []
    scenario = build(moved(data, -np.array(data["agents"][0]["start"])))  # where rounding is finest
    for setting in "01":
        monkeypatch.setenv("DISTOPT_FAST", setting)
        with fast.for_run(0):
            assert (fast.kernels("laws.admm.kernel") is None) == (setting == "0")
            team = Team(scenario)
        runs.append(np.array([team.run(1) for _ in range(300)]))
    assert error(*runs) < 1e-9


def test_the_safety_net_stops_a_divergence(monkeypatch):
    monkeypatch.setenv("DISTOPT_FAST", "0")  # the kernels have the constants built in
    scenario = seeded_scenario(2991)
    assert arrival(scenario).seconds < np.inf
    monkeypatch.setattr(rule, "PACE_CUT", 1.0)
    with pytest.raises(RunError, match="diverged"):
        arrival(scenario)


@pytest.mark.parametrize("shift", [0, 5e5])
def test_rho_and_the_estimates_rest_once_they_have_arrived(shift):
    team = Team(build(moved(points([*SQUARE, [7, 1]]) | ADMM, np.full(2, shift))))
    team.run(600)
    ends = team.law.iteration.ends
    rho = ends.rho.copy()
    assert error(team.run(3000) - shift, [3, 1.8]) < 1e-8
    assert np.abs(np.log(ends.rho / rho)).max() < 0.01 and ends.pace.min() == 1


def test_a_rho_too_high_for_any_movement_to_show_comes_down():
    data = points(SQUARE) | ADMM
    team = Team(build(data | {"agents": [agent | {"start": [9, 9]} for agent in data["agents"]]}))
    team.law.iteration.ends.rho[:] = 1e13
    team.law.iteration.advance(0)
    assert error(team.run(600), 2) < 1e-3


@pytest.mark.parametrize("cost", [{"type": "power", "p": 4}, {"type": "huber", "delta": 0.01}])
def test_an_agent_with_no_neighbour_finds_its_own_minimum(cost):
    data = points([[0]]) | ADMM
    data["agents"][0]["cost"] = cost | {"center": [30]}
    assert error(Team(build(data)).run(300), 30) < 1e-3


def test_the_team_recovers_when_an_agent_restarts():
    scenario = load("paper", ADMM)
    team, fresh = Team(scenario), Team(scenario)
    team.run(300)
    team.law.iteration.ends.table[:2] = fresh.law.iteration.ends.table[:2]  # the edges of r1
    assert error(team.run(10), OPTIMUM) > 0.01
    assert error(team.run(300), OPTIMUM) < 1e-3


@pytest.mark.parametrize(
    ("field", "value"),
    [("rho", v) for v in (0, -1, 1e-20, 1e20, 1e30)]
    + [(field, v) for field in ("x", "g", "round") for v in (1e4, 1e30, -1e30)],
)
@pytest.mark.parametrize("saving", [0, np.inf], ids=["numpy", "kernels"])
def test_the_team_recovers_from_a_wild_message(field, value, saving):
    with fast.for_run(saving):
        team = Team(build(points(SQUARE) | ADMM))
    team.run(8)
    fields = {"x": np.ones((1, 2)), "g": np.ones((1, 2)), "rho": np.ones(1), "round": np.ones(1)}
    fields[field][:] = value
    first = np.zeros(1, dtype=int)
    team.law.receive(Messages(first, first, np.ones(1), fields.get))
    assert error(team.run(600), 2) < 1e-3


class Follower(Cost):
    """A quadratic cost whose centre is a target plus an offset."""

    def __init__(self, target, offset):
        self.target, self.offset = target, offset

    def value(self, x):
        return self.gradient(x) @ self.gradient(x) / 2

    def gradient(self, x):
        return x - self.target - self.offset


def test_a_moving_optimum_is_tracked_and_a_region_can_stop_it():
    target, offsets = np.zeros(1), np.arange(8) - 3.5
    data = points(offsets[:, None], topology={"type": "split", "dwell": 0.5}) | ADMM
    for agent, offset in zip(data["agents"], offsets):
        agent["cost"] = Follower(target, offset)
    data["agents"][0]["region"] = {"type": "box", "max": [12]}
    team, lags = Team(build(data)), []
    for _ in range(1600):
        target += 0.01  # 0.1 m/s
        lags.append(error(team.run(1), np.minimum(target, 12)))
    assert max(lags[200:1200]) < 0.1 and max(lags[1400:]) < 0.25


def test_a_number_for_rho_runs_the_published_iteration():
    rho, centers = 0.7, np.array([0.0, 3, 9, 4])
    scenario = build(points(centers[:, None], law={"type": "admm", "rho": rho}, duration=3))
    z = {(i, (i + side) % 4): rho * centers[i] for i in range(4) for side in (1, -1)}
    for tick, found in enumerate(simulate(scenario).estimates[1:]):
        x = [(centers[i] + z[i, (i + 1) % 4] + z[i, (i - 1) % 4]) / (1 + 2 * rho) for i in range(4)]
        assert found.ravel() == pytest.approx(x, abs=1e-12)
        up = scenario.schedule.graphs[tick // 2 % 2].arcs()
        z |= {(i, j): (z[i, j] + 2 * rho * x[j] - z[j, i]) / 2 for j, i, _ in up}


@pytest.mark.parametrize(
    ("rho", "topology", "warned"),
    [
        (1, {"type": "split"}, True),
        ("auto", {"type": "split"}, False),
        (1, {"type": "split", "parts": 1}, False),
        (1, {"type": "random"}, False),
    ],
)
def test_check_warns_of_a_fixed_rho_on_a_periodic_schedule(rho, topology, warned):
    data = points(SQUARE, law={"type": "admm", "rho": rho}, topology=topology | {"dwell": 1})
    warnings = [f.message for f in check(build(data)).findings if f.verdict != "ok"]
    assert ["rho: auto" in message for message in warnings] == [True] * warned


@pytest.mark.parametrize(("rho", "cause"), [("atuo", "did you mean 'auto'"), (0, "more than 0")])
def test_rho_is_auto_or_a_positive_number(rho, cause):
    with pytest.raises(ScenarioError, match=f"law.rho.*{cause}"):
        load("paper", {"law.rho": rho})
