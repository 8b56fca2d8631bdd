"""subgradient, pg_extra, diging and push_diging, against their equations in dense matrices."""

import numpy as np
import pytest
from support.teams import off_centre, points

from distopt_ros import RunError, build, check, load, simulate, swarm
from distopt_ros.laws import built_in_laws

STEP, TICKS = 0.07, 60
RANDOM = {"type": "random", "base": "grid", "dwell": 0.1, "max_dwell": 0.3, "directed": True}
UNBALANCED = {
    "type": "sequence",
    "dwell": 0.2,
    "graphs": [
        {"arcs": [["r1", "r2"], ["r1", "r3"], ["r1", "r4"], ["r4", "r5"]]},
        {"arcs": [["r2", "r3"], ["r3", "r4"], ["r5", "r1"]]},
    ],
}
TOPOLOGIES = {
    "subgradient": RANDOM,
    "pg_extra": {"type": "split", "base": "grid", "parts": 1, "dwell": 1},
    "diging": RANDOM,
    "push_diging": UNBALANCED,
}
RNG = np.random.default_rng(1)
STARTS, CENTERS, WEIGHTS = (
    RNG.uniform(-3, 3, (5, 3)),
    RNG.uniform(0, 4, (5, 3)),
    RNG.uniform(0.5, 2, 5),
)


def team(law, **rest):
    data = points(STARTS, law={"type": law, "step": STEP}, topology=TOPOLOGIES[law]) | rest
    for agent, center, weight in zip(data["agents"], CENTERS, WEIGHTS):
        agent["cost"] = {"type": "quadratic", "center": center, "weight": weight}
    if law in ("subgradient", "pg_extra"):
        data["agents"][2]["region"] = {"type": "box", "max": [1, None, None]}
    return build(data)


def g(x):
    return WEIGHTS[:, None] * (x - CENTERS)


def project(x):
    x = x.copy()
    x[2, 0] = min(x[2, 0], 1)
    return x


def by_the_equations(law, schedule):
    x, a, before = STARTS, STEP, None
    u, p, y = x, np.ones((5, 1)), g(x)
    for start, stop, graph in schedule.segments():
        weights = graph.matrix().toarray()
        w = weights + np.diag(1 - weights.sum(axis=1))
        c = (weights > 0) + np.eye(5)
        c /= c.sum(axis=0)
        for k in range(start, stop):
            yield x
            if law == "subgradient":
                new = project(w @ x - a / np.sqrt(k + 1) * g(w @ x))
            elif law == "pg_extra" and k == 0:
                new = project(y := w @ x - a * g(x))
            elif law == "pg_extra":
                y = y + w @ x - (before + w @ before) / 2 - a * (g(x) - g(before))
                new = project(y)
            elif law == "diging":
                new = w @ x - a * y
                y = w @ y + g(new) - g(x)
            else:
                u, p = c @ (u - a * y), c @ p
                new = u / p
                y = c @ y + g(new) - g(x)
            before, x = x, new


@pytest.mark.parametrize("run", [simulate, swarm])
@pytest.mark.parametrize("law", TOPOLOGIES)
def test_a_law_follows_its_equations(law, run):
    scenario = team(law, duration=TICKS / 10)
    expected = [x for x, _ in zip(by_the_equations(law, scenario.schedule), range(TICKS + 1))]
    np.testing.assert_allclose(run(scenario).estimates, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("law", TOPOLOGIES)
def test_a_law_reaches_the_optimum(law):
    optimum = WEIGHTS @ CENTERS / WEIGHTS.sum()
    optimum[0] = 1 if law in ("subgradient", "pg_extra") else optimum[0]
    slow = law == "subgradient"
    final = simulate(team(law, duration=1000 if slow else 100)).estimates[-1]
    assert np.abs(final - optimum).max() < (0.1 if slow else 1e-9)


def test_pg_extra_equals_tvopts():
    tvopt = pytest.importorskip("tvopt", reason="tvopt is not installed (extra `test`)")
    from tvopt import distributed_solvers, networks, sets

    scenario = team("pg_extra", duration=2)
    weights = scenario.schedule.sample_graphs()[0].matrix().toarray()
    costs = [
        tvopt.costs.Quadratic(w * np.eye(3), -w * c[:, None]) for w, c in zip(WEIGHTS, CENTERS)
    ]
    tops = np.full((5, 3, 1), np.inf)
    tops[2, 0] = 1
    boxes = [tvopt.costs.Indicator(sets.Box(np.full((3, 1), -np.inf), top)) for top in tops]
    problem = {
        "f": tvopt.costs.SeparableCost(costs),
        "g": tvopt.costs.SeparableCost(boxes),
        "network": networks.Network(
            1.0 * (weights > 0), weights + np.diag(1 - weights.sum(axis=1))
        ),
    }
    theirs = distributed_solvers.pg_extra(problem, STEP, STARTS.T[:, None], 20)
    np.testing.assert_allclose(simulate(scenario).estimates[-1], theirs[:, 0].T, atol=1e-10)


ARCS = [list(pair) for pair in ("ab", "bc", "cd", "de", "ef", "fa")]
ONE_WAY_RING = {"type": "sequence", "dwell": 1, "graphs": [{"arcs": ARCS}]}
CHORD = {"topology": ONE_WAY_RING | {"graphs": [{"arcs": [*ARCS, ["a", "d"]]}]}}
REGION = {"agents.c.region": {"type": "ball", "center": [0, 0], "radius": 9}}


@pytest.mark.parametrize(
    ("changes", "verdict", "cause", "laws"),
    [
        (CHORD, "broken", "unbalanced", ["subgradient", "pg_extra", "diging"]),
        ({"topology": ONE_WAY_RING}, "broken", "with the same weight", ["pg_extra"]),
        ({"topology.parts": 2}, "broken", "one graph that never switches", ["pg_extra"]),
        ({"topology.weight": 0.5}, "broken", "a_ii is not", ["subgradient", "pg_extra", "diging"]),
        (REGION, "broken", "there is one for c", ["diging", "push_diging"]),
        ({"network.loss": 0.1}, "warning", "is lost", ["pg_extra", "diging", "push_diging"]),
        ({"law.step": 0.4}, "warning", "law.step below", ["pg_extra", "diging", "push_diging"]),
        ({"law.step": 1}, "warning", "law.step below", list(TOPOLOGIES)),
    ],
)
def test_check_knows_each_laws_assumptions(changes, verdict, cause, laws):
    def objects(law):
        findings = check(load("comparison", changes | {"law.type": law})).findings
        return any(f.verdict == verdict and cause in f.message for f in findings)

    assert list(filter(objects, TOPOLOGIES)) == laws


@pytest.mark.parametrize("law", ["pg_extra", "diging", "push_diging"])
def test_a_lost_or_late_message_does_lose_the_optimum_for_good(law):
    outage = {"outages": [{"link": ["r1", "r2"], "from": 0.2, "to": 0.8}]}
    if law != "push_diging":  # a loss both ways keeps these two balanced
        outage = {"links": [{"from": "r1", "to": "r2", "delay": 0.1}]}
    data = off_centre([[0, 0], [4, 0], [0, 4]], law={"type": law}, network=outage, duration=100)
    del data["agents"][-1]["region"]
    summary = swarm(build(data, {"topology.parts": 1})).summary
    assert summary["disagreement"] < 1e-6 and summary["estimate_error"] > 1e-3


def test_one_sweep_draws_all_the_laws(start):
    names = ",".join(built_in_laws())
    rows = start("sweep", "comparison", "--vary", f"law.type={names}", "--json").summary()
    errors = {row["law.type"]: row["max_error"] for row in rows}
    assert len(errors) == 8 and max(errors.values()) < 1
    assert max(errors[law] for law in ("relay", "admm", "pg_extra", "diging", "push_diging")) < 1e-3


@pytest.mark.parametrize(("dwell", "stable"), [(0.2, True), (2, False)])
def test_check_foresees_that_push_diging_diverges_under_a_long_dwell(dwell, stable):
    graphs = [{"arcs": [["r1", "r2"], ["r2", "r3"]]}, {"arcs": [["r3", "r1"]]}]
    topology = {"type": "sequence", "dwell": dwell, "graphs": graphs}
    scenario = build(points([[0], [1], [5]], law={"type": "push_diging"}, topology=topology))
    assert ("shorter topology.dwell" not in check(scenario).findings[-1].message) == stable
    if stable:
        assert simulate(scenario).summary["converged"]
    else:
        with pytest.raises(RunError, match=r"shorten topology\.dwell"):
            simulate(scenario)
