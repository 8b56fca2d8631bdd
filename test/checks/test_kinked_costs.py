"""What `check` says of kinks, and a run for which the central solver finds no optimum."""

import pytest
from support.objectives import distance, formula, team, with_own_costs

from distopt_ros import build, check, simulate
from distopt_ros.changes import moments
from distopt_ros.problem.newton import SolverError
from distopt_ros.report.wording import advice, verdict

BOWL = {"type": "quadratic", "center": [5, 5]}


def on_kinks(data, law):
    findings = check(build(data | {"law": {"type": law}})).findings
    return {f.assumption: f for f in findings if f.verdict != "ok"}


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(
    ("cost", "fixed_step"),
    [
        (distance(1, 1, 9), "broken"),
        (distance(1, 1), "warning"),
        (formula("abs(x + y - 2) + x^2"), "warning"),
        (formula("max(0, x)^2 + sqrt(1 + y^2)"), None),
    ],
)
def test_a_fixed_step_is_refused_a_kink_at_the_optimum_and_warned_of_others(cost, fixed_step, own):
    data = with_own_costs(team(cost, BOWL)) if own else team(cost, BOWL)
    finding = on_kinks(data, "diging").get("kinks")
    assert (finding and finding.verdict) == fixed_step
    if finding:
        assert "a0 has a kink" in finding.message and "suits relay or admm" in finding.message


def test_only_the_laws_that_assume_a_gradient_mind_a_kink():
    data = team(distance(1, 1, 9), BOWL)
    laws = ("pg_extra", "push_diging", "continuous", "discrete")
    verdicts = [on_kinks(data, law)["kinks"].verdict for law in laws]
    assert verdicts == ["broken", "broken", "warning", "warning"]
    assert not any(on_kinks(data, law) for law in ("relay", "admm", "subgradient"))


def test_a_cost_that_falls_without_end_is_warned_of():
    (finding,) = on_kinks(team(formula("x"), formula("y^2")), "relay").values()
    assert finding.verdict == "warning" and "fall without end" in finding.message


@pytest.mark.parametrize("changes", [False, True])
def test_a_run_goes_on_unjudged_if_only_the_central_solver_fails(monkeypatch, changes):
    def fail(*_):
        raise SolverError("it did not converge")

    monkeypatch.setattr(moments, "solve", fail)
    data = team(distance(1, 1, 9), BOWL, duration=2)
    data["agents"][1] |= {"joins": 0.5} if changes else {}
    summary = simulate(scenario := build(data)).summary
    assert summary["status"] == "finished" and summary["agreed"] and not summary["converged"]
    assert summary["optimum"] is summary["objective"] is None
    assert "it did not converge" in summary["warnings"][0]
    assert verdict(summary).startswith("Not judged") and "common" not in verdict(summary)
    assert "central solver" in advice(summary, scenario)
