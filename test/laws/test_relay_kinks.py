"""`relay` on costs with kinks, and on the worst cost."""

import numpy as np
import pytest
from support.objectives import distance, formula, random_objective, team, with_own_costs
from support.relayed import course

from distopt_ros import build, read_run, simulate, swarm
from distopt_ros.report.metrics import measure

TEAMS = {
    "heavy": (distance(0.5, 1.5), distance(3, -1.3, 3), distance(-2, 0)),
    "barely heavier": (distance(0, 2), distance(3, -1.3, 1.001)),  # the first starts on its kink
    "slanted ridge": (formula("5*abs(x - 2*y)"), formula("0.01*((x - 4)^2 + (y - 2.5)^2)")),
}


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("name", TEAMS)
def test_the_team_arrives_on_a_kink_and_nobody_agrees_before(name, own):
    data = team(*TEAMS[name], duration=30)
    run = course(build(with_own_costs(data) if own else data))
    assert run.arrived <= run.agreed < (30 if own else 3) and run.claimed < 1e-3


@pytest.mark.parametrize("seed", [2, 3, 4, 5])  # each objective: on one-way graphs, and with loss
def test_seeded_distances_and_formulas_arrive(seed):
    run = course(build(random_objective(seed)[0]))
    assert run.arrived <= run.agreed < 20 * run.crossing and run.claimed < 1e-3


@pytest.mark.parametrize("law", ["relay", "admm"])
def test_a_team_arrives_from_where_an_exponential_is_1e39(law):
    costs = map(formula, ["exp(x) + y^2", "exp(-x) + abs(y - 1)", "log(exp(x - 1) + exp(-x))"])
    data = team(*costs, law={"type": law}, duration=12)
    data["agents"][0]["start"] = [90, 40]
    data["agents"][1]["start"] = [-30, 3]
    assert simulate(build(data)).summary["estimate_error"] < 1e-3


def test_the_worst_cost_follows_joins_leaves_and_a_target_alike_in_a_swarm():
    follower = {"type": "distance", "center": {"follow": "cart"}}
    data = team(follower, distance(4, 0), distance(0, 9), distance(-2, 0), objective="max")
    data["agents"][2]["leaves"], data["agents"][3]["joins"] = 2, 1
    data |= {"targets": {"cart": {"path": [[0, 0, 0], [3, 0, 0], [4, 8, 0]]}}, "duration": 7}
    data |= {"robot": {"max_speed": 9}, "topology": data["topology"] | {"base": "complete"}}
    batch, apart = simulate(build(data)), swarm(build(data))
    assert batch.summary["converged"] and batch.summary["objective"] == pytest.approx(5)
    np.testing.assert_allclose(batch.summary["optimum"], [3, 0], atol=1e-6)
    np.testing.assert_allclose(batch.estimates[29, [0, 1, 3]], [[1, 0]] * 3, atol=1e-3)
    np.testing.assert_allclose(apart.estimates, batch.estimates, atol=1e-6)


@pytest.mark.parametrize(
    ("objective", "law"), [("sum", "admm"), ("sum", "relay"), ("max", "relay")]
)
def test_a_run_of_formulas_reopens_with_the_cost_gap_of_its_objective(objective, law):
    costs = formula("abs(x - y) + exp(x)"), formula("(x - 2)^2 + (y - 2)^2")
    data = team(*costs, objective=objective, law={"type": law}, duration=4, tolerance=0.01)
    summary = swarm(build(data), out="run").summary
    assert summary["converged"]
    x, y = 0.5, 1.5  # the mean of the starts
    first = {"sum": sum, "max": max}[objective]([1 + np.exp(x), (x - 2) ** 2 + (y - 2) ** 2])
    gaps = measure(read_run("run")).values["gap"]
    assert gaps[0] == pytest.approx(abs(first - summary["objective"])) and gaps[-1] < 1e-2
