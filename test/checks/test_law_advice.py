"""`check` names only laws that can run a scenario, and foresees a cost that is ignored."""

import re

import numpy as np
import pytest
from support.running import ROOT

from distopt_ros import check, load, simulate
from distopt_ros.laws import built_in_laws
from distopt_ros.report.wording import advice

FAULTS = ROOT / "test" / "data" / "faults"
CYCLE = {"topology.graphs": [{"arcs": [["a", "b"], ["b", "c"], ["c", "a"]]}]}


@pytest.mark.parametrize("changes", [{}, {"agents.a.region": None}, CYCLE], ids=str)
def test_a_refusal_names_laws_that_run_the_scenario_if_there_are_any(changes):
    found = {
        law: check(load(FAULTS / "advice-loop.yaml", changes | {"law.type": law}))
        for law in built_in_laws()
    }
    running = {law for law in found if found[law].ok}
    for law in found.keys() - running:
        text = " ".join(f.message for f in found[law].findings if f.verdict == "broken")
        named = set(re.findall(r"\w+", text)) & found.keys() - {law}
        assert named <= running and bool(named) == bool(running)


def test_admm_is_not_advised_on_one_way_edges():
    changes = CYCLE | {"law.type": "subgradient", "duration": 1}
    result = simulate(load(FAULTS / "advice-loop.yaml", changes))
    text = advice(result.summary, result.scenario)
    assert "law.step" in text and "admm" not in text


@pytest.mark.parametrize(
    ("changes", "ignored"),
    [
        ({}, "a, b"),
        ({"law.gradient_gain": 0.1}, None),
        ({"law.q0": 1e5}, None),
        ({"agents.b.cost.center": [-3, 1], "agents.b.cost.weight": 0.1}, "a"),
        (
            {
                "agents.b.cost.weight": 0.5,
                "agents.b.cost.center": [3, 0],
                "law.gradient_gain": 0.15,
            },
            None,
        ),
    ],
    ids=str,
)
def test_discrete_warns_of_the_costs_that_it_ignores_from_the_start(changes, ignored):
    scenario = load(FAULTS / "discrete-never-starts.yaml", changes | {"duration": 60})
    (switch,) = (f for f in check(scenario).findings if f.assumption == "switch")
    assert (switch.verdict == "warning") == bool(ignored)
    assert not ignored or f"the cost of {ignored} for" in switch.message
    result = simulate(scenario)  # the run bears it out
    half, gain = result.times <= 30, scenario.document["law"]["gradient_gain"]
    slopes = gain * 2 * np.linalg.norm(result.estimates[half, 0] - [3, 0], axis=1)
    assert (np.sqrt(result.q[half, 0]) <= slopes**2).all() == bool(ignored)
