"""Broken assumptions are refused, by cause, before anything starts."""

import json
from pathlib import Path

import pytest
from support.running import flags
from support.teams import points

from distopt_ros import Law, build, check, load
from distopt_ros.resources import bundled_scenarios

RING = [[f"r{i}", f"r{i % 8 + 1}"] for i in range(1, 9)]
BROKEN = {
    "unbalanced": (
        {"topology.graphs.1.arcs": [["r1", "r5"]]},
        "graphs[1] is unbalanced: r1 has in-weight 0.5 but out-weight 1",
    ),
    "disconnected": (
        {"topology.graphs.1.links": [["r2", "r3"], ["r6", "r7"]]},
        "never jointly connected: 2 groups do not all hear each other: r1, r2, r3, r4 | r5, r6",
    ),
    "no common point": (
        {"agents.r3.region": {"type": "box", "min": [1, 1]}},
        "the regions of r2, r3 have no common point",
    ),
    "mistyped key": ({"law.gradient_gian": 2}, "did you mean 'gradient_gain'"),
    "no own weight": (
        {"law.type": "discrete", "topology.graphs": [{"links": RING}]},
        "A5: the weights that r1 hears can sum to 1",
    ),
    "one-way admm": (
        {"law.type": "admm", "topology.graphs": [{"arcs": RING}]},
        "r2 hears r1 and r1 never hears r2",
    ),
    "no dwell": ({"topology.dwell": 0}, "topology.dwell: 0 must be more than 0"),
    "not convex": ({"agents.r5.cost.p": 0.5}, "convex"),
    "generated too heavy": (
        {"law.type": "discrete", "topology": {"type": "random", "dwell": 1, "weight": 0.6}},
        "A5",
    ),
}


@pytest.mark.parametrize("command", ["check", "sim", "swarm", "ros"])
@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_assumption_exits_2_with_its_cause(distopt, command, fault):
    changes, cause = BROKEN[fault]
    dry = ["--dry-run", "plan"] if command == "ros" else []
    done = distopt(command, "paper", *flags({k: json.dumps(v) for k, v in changes.items()}), *dry)
    assert done.returncode == 2 and cause in done.stderr
    assert not any(Path().iterdir())


@pytest.mark.parametrize("fault", ["unbalanced", "no common point"])
def test_force_runs_it_anyway_and_says_so(distopt, fault):
    changes = {key: json.dumps(value) for key, value in BROKEN[fault][0].items()}
    done = distopt("sim", "paper", "--force", *flags(changes | {"duration": 5}))
    assert done.returncode == 0 and "An assumption is broken" in done.stdout


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"law.consensus_gain": 30}, "Use a tick below 0.0645"),
        ({"law.type": "discrete"}, "ignores the cost of r7, r8"),
        ({"law.gradient_gain": 100}, "too sharp at the optimum"),
        ({"agents.r1.cost.matrix": [[1, 0], [0, 0]]}, "r1 has an unbounded set of minimisers"),
        ({"law.type": "discrete", "agents.r1.start": [9, 9]}, "outside: r1"),
    ],
)
def test_doubtful_settings_warn_but_run(changes, warning):
    assessment = check(load("paper", changes))
    assert assessment.ok
    assert any(f.verdict == "warning" and warning in f.message for f in assessment.findings)


def test_check_gives_the_dwell_the_window_and_the_optimum(distopt):
    answer = json.loads(distopt("check", "paper", "--json").stdout)
    assert (answer["ok"], answer["dwell"], answer["window"]) == (True, 0.5, 1)
    assert answer["optimum"] == pytest.approx([-0.5, 1], abs=1e-10)
    assert "Optimum (-0.5, 1)" in distopt("check", "paper").stdout


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenarios_keep_every_assumption(name):
    assert {finding.verdict for finding in check(load(name)).findings} == {"ok"}


def test_a_users_law_that_gives_velocities_is_warned_of_obstacles_as_continuous_is():
    class Pull(Law):
        def step(self, x, pull):
            return pull

    class Mix(Pull):
        def reset(self, batch):
            self.estimate = batch.start

    def is_warned(law):
        wall = {"type": "box", "min": [5, 5], "max": [6, 6]}
        findings = check(build(points([[0, 0], [1, 0]], law=law, obstacles=[wall]))).findings
        return any("plan no way round" in finding.message for finding in findings)

    assert is_warned({"type": "continuous"}) and is_warned(Pull()) and not is_warned(Mix())
