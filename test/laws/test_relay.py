"""`relay` on the batch engine and in a swarm."""

from itertools import islice

import numpy as np
import pytest
from support.arrival import since
from support.problems import cvxpy_minimum, random_problem
from support.radio import watching_ring
from support.relayed import RELAY, course, seeded_network
from support.running import ROOT
from support.teams import Bowl, off_centre, optimum_of, points

from distopt_ros import Region, RunError, ScenarioError, build, check, load, simulate, swarm
from distopt_ros.laws.relay import sums
from distopt_ros.problem import quadratic

FAULTS = ROOT / "test" / "data" / "faults"
CORNERS = [[0, 0], [2, 0], [2, 3], [0, 3]]
ONE_WAY = {
    "type": "sequence",
    "dwell": 0.3,
    "graphs": [
        {"arcs": [["r1", "r2"], ["r3", "r4"], ["r1", "r3"]]},
        {"arcs": [["r2", "r3"], ["r4", "r1"]]},
    ],
}


def errors(result, optimum=None):
    optimum = result.optima[:, None] if optimum is None else optimum
    away = np.linalg.norm(result.estimates - optimum, axis=2)
    return (away if result.present is None else away * result.present).max(axis=1)


def ball(center, radius):
    return {"type": "ball", "center": center, "radius": radius}


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("paper", 3),
        (FAULTS / "one-way-paper.yaml", 1.5),
        (FAULTS / "steep-costs.yaml", 3),
        (FAULTS / "advice-loop.yaml", 1),
    ],
    ids=["paper", "one-way", "steep", "unbalanced"],
)
def test_it_is_within_a_millimetre_in_seconds(name, seconds):
    run = course(load(name, RELAY))
    assert run.arrived <= seconds and run.agreed < 10 and run.claimed < 1e-3


@pytest.mark.parametrize(
    ("network", "seconds"), [({"loss": 0.3}, 6), ({"loss": 0.8, "delay": 0.7, "jitter": 1.3}, 35)]
)
def test_it_solves_the_papers_problem_under_loss(network, seconds):
    assert course(load("paper", RELAY | {"network": network})).arrived <= seconds


@pytest.mark.parametrize("harsh", [False, True], ids=["plain", "harsh"])
@pytest.mark.parametrize("seed", range(9))
def test_seeded_problems_arrive_and_nobody_says_so_too_soon(seed, harsh):
    run = course(seeded_network(seed, harsh))
    assert run.arrived <= run.agreed < np.inf and run.swing < 10 and run.claimed < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_cvxpy(seed):
    data = random_problem(seed) | {"law": {"type": "relay"}, "duration": 6}
    costs, regions = ([agent[key] for agent in data["agents"]] for key in ("cost", "region"))
    truth = cvxpy_minimum(costs, regions, len(data["agents"][0]["start"]))
    assert errors(simulate(build(data)), truth)[-1] < 1e-4


def test_quadratic_costs_are_exact_after_one_crossing_however_far_off_they_are():
    data = points([[0, 0]] * 4, topology=ONE_WAY, duration=3)
    for agent, center, weight in zip(data["agents"], CORNERS, (1, 2, 3, 4)):
        agent["cost"] |= {"center": np.add(center, 500).tolist(), "weight": weight}
    scenario = build(data, RELAY)
    arrived = since(errors(simulate(scenario), [501, 502.1]), 1e-4) * scenario.tick
    assert arrived == pytest.approx(check(scenario).crossing)


def test_a_cost_that_is_straight_far_out_does_not_fling_the_others_past_it():
    data = points([[9], [-1], [1]], duration=20, topology={"type": "split", "dwell": 3})
    data["agents"][0]["cost"] = {"type": "huber", "center": [0], "delta": 0.1, "weight": 1e4}
    run = course(build(data, RELAY))
    assert run.swing < 3 and run.arrived < 10


def test_nobody_says_agreed_too_soon_where_the_costs_are_flattest():
    data = points(CORNERS, duration=100)
    for agent in data["agents"]:
        agent["cost"] = {"type": "power", "p": 20, "center": [1, 1]}
    scenario = build(data, RELAY | {"tolerance": 0.01})
    result = simulate(scenario)
    assert errors(result, [1, 1])[round(result.summary["agreed"] * 10)] < 0.01


@pytest.mark.parametrize("weight", [0, 1])
def test_agents_choose_alike_among_many_optima(weight):
    data = points(CORNERS, duration=10)
    for agent in data["agents"]:
        agent["cost"] |= {"matrix": [[1, 1], [1, 1]], "weight": weight}
    data["agents"][2]["region"] = ball([3, 0], 1)
    summary = simulate(build(data, RELAY)).summary
    assert summary["agreed"] < 5 and summary["estimate_error"] < 1e-4


def test_it_takes_python_costs_and_regions():
    class LeftOf(Region):
        def project(self, x):
            return np.minimum(x, [optimum_of(CORNERS)[0], np.inf])

    data = off_centre(CORNERS, duration=4, topology=ONE_WAY)
    data["agents"][-1]["region"] = LeftOf()
    for agent in data["agents"]:
        agent["cost"] = Bowl(agent["cost"]["center"])
    assert errors(swarm(build(data, RELAY)), optimum_of(CORNERS))[-1] < 1e-6


def coming_and_going(topology):
    """While r2 is in the team, its region is in the way. r3's moves, and stops at 6 s."""
    data = points(CORNERS, duration=24, topology=topology)
    data["targets"] = {"cart": {"path": [[0, 3, 3], [6, 3, 1]]}}
    data["agents"][1] |= {"region": ball([2, -1], 1.5), "joins": 10, "leaves": 15}
    data["agents"][2] |= {"region": ball({"follow": "cart"}, 1.5)}
    data["agents"][3] |= {"leaves": 4.25, "joins": 19}
    return build(data, RELAY)


@pytest.mark.parametrize(
    "topology",
    [
        {"type": "split", "base": "complete", "dwell": 0.3},
        {"type": "range", "radius": 6, "keep_connected": False},
    ],
    ids=["scripted", "by range"],
)
def test_old_records_and_cuts_hold_nobody_back_and_a_swarm_does_the_same(topology):
    scenario = coming_and_going(topology)
    batch, tasks = simulate(scenario), swarm(scenario)
    assert errors(batch)[[99, 149, 189, 240]].max() < 1e-4 and 19 < batch.summary["agreed"] < 22
    assert np.abs(np.diff(batch.optima[[99, 149, 189, 240], 1])).min() > 0.2
    np.testing.assert_allclose(tasks.estimates, batch.estimates, rtol=0, atol=1e-6)
    assert tasks.summary["agreed"] == batch.summary["agreed"]


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7])
def test_a_swarm_takes_the_same_steps_as_the_batch_engine(seed):
    scenario = seeded_network(seed)
    scenario = build(scenario.to_dict(), {"duration": course(scenario).agreed})
    batch, tasks = simulate(scenario), swarm(scenario)
    # B is a difference over as little as 2.5e-6 m, which magnifies the rounding of a coordinate.
    rounding = np.spacing(np.abs(batch.estimates).max()) / 2.5e-6
    np.testing.assert_allclose(tasks.estimates, batch.estimates, rtol=0, atol=1e-6 + 2 * rounding)


@pytest.mark.parametrize(("weight", "region"), [(0, False), (1, False), (1, True)])
def test_estimates_keep_up_with_an_optimum_that_moves(weight, region):
    result = simulate(build(watching_ring(weight, region, duration=20), {"law.type": "relay"}))
    assert errors(result)[150:].max() < 0.02 and result.summary["agreed"] is None


def test_a_target_that_jumps_is_not_overshot():
    def drag(run):
        if run.time == 5:
            run.move_target("cart", [8, 0])

    data = watching_ring(0, duration=12, targets={"cart": {"start": [0, 0]}})
    result = simulate(build(data, RELAY), on_tick=drag)
    assert result.estimates[50:, :, 0].max() == pytest.approx(8, abs=1e-4)
    assert 5 < result.summary["agreed"] < 12


def test_a_team_catches_up_after_an_outage_that_it_had_gone_quiet_in():
    outages = [{"agent": "r3", "from": 0, "to": 20}]
    run = course(build(off_centre(CORNERS, network={"outages": outages}, duration=99), RELAY))
    assert 20 < run.arrived < run.agreed < 70


@pytest.mark.parametrize("run", [simulate, swarm])
def test_regions_with_no_common_point_are_found_by_the_agents(run):
    data = points(CORNERS, topology=ONE_WAY, safety={"on_loss": "continue"})
    for agent, region in zip(
        data["agents"], (ball([0, 0], 1), ball([0, 0], 9), ball([2, 0], 0.99))
    ):
        agent["region"] = region
    with pytest.raises(RunError, match="agents found that the regions of r1, r3 have no common"):
        run(build(data, RELAY), force=True)


def test_regions_that_only_touch_are_no_conflict():
    data = points(CORNERS, duration=30)
    data["agents"][0]["region"], data["agents"][2]["region"] = ball([0, 0], 1), ball([2, 0], 1)
    assert errors(simulate(build(data, RELAY)), [1, 0])[-1] < 1e-3


def test_old_cuts_of_regions_that_move_together_are_no_conflict():
    data = points(CORNERS, duration=12, topology={"type": "split", "dwell": 1})
    data["targets"] = {
        "cart": {"path": [[0, 1, 1], [1, 1, 1], [1.5, -9, 1], [4, -9, 1], [4.5, 9, 1]]}
    }
    for row in (0, 2):
        data["agents"][row]["region"] = ball({"follow": "cart"}, 0.2)
    assert errors(simulate(build(data, RELAY)))[-1] < 1e-4


def test_it_sends_less_than_admm_to_arrive_and_a_tenth_as_much_at_rest():
    def numbers(law, seconds):
        summary = swarm(load("paper", {"law.type": law, "duration": seconds})).summary
        return summary["messages"]["numbers"], summary["estimate_error"]

    (relay, error), (admm, still_off) = numbers("relay", 2.5), numbers("admm", 6)
    assert error < 1e-3 < still_off and relay < admm
    assert numbers("relay", 66)[0] - numbers("relay", 6)[0] < admm


def test_a_team_beyond_the_limit_is_refused_with_the_law_to_use():
    data = points([[0, 0]], law={"type": "relay"})
    assert len(build(data, {"agents.r1.count": 1000}).agents) == 1000
    with pytest.raises(ScenarioError, match=r"law\.type: .* at most 1,000 agents.* Use admm"):
        build(data, {"agents.r1.count": 1001})


@pytest.mark.parametrize("name", ["ring8-huber", "moving"])
def test_the_kernels_give_what_numpy_does_in_every_tick_of_a_run(name, monkeypatch):
    def compared(module, function):
        reference = getattr(module, function)

        def call(*given):
            wanted, found = reference(*given), getattr(kernel, function)(*given)
            # Of a program only the step is compared, as twin cuts may share a force in any way.
            pairs = [(wanted, found)] if function == "fading" else zip(wanted, found)
            for a, b in islice(pairs, 1 if module is quadratic else None):
                np.testing.assert_allclose(b, a, rtol=1e-7, atol=1e-7)
            calls.add(function)
            return wanted

        monkeypatch.setattr(module, function, call)

    kernel = pytest.importorskip("distopt_ros.laws.relay.kernel", reason="Numba is not installed")
    monkeypatch.setenv("DISTOPT_FAST", "0")
    calls, data = set(), watching_ring(1, True)
    if name != "moving":
        data = load(ROOT / f"test/data/arrive/{name}.yaml").to_dict()
    for function in ("models", "cuts", "fading", "spread"):
        compared(sums, function)
    compared(quadratic, "solve_quadratic")
    simulate(build(data, RELAY | {"duration": 5}))
    assert len(calls) == 5
