"""What can be refused without building the team is refused before it is built."""

from pathlib import Path

import numpy as np
import pytest
from support.running import flags

from distopt_ros import ScenarioError, load
from distopt_ros.scenario import placement, team

FAULTS = Path(__file__).parents[1] / "data" / "faults"
COMPLETE, CROWDED = (
    FAULTS / "complete-late-refusal.yaml",
    FAULTS / "crowded-start-slow-refusal.yaml",
)
MANY = {"topology.base": "ring", "agents.r.count": 20_000}
SECOND = (
    "[{name: r, count: 20000, start: [0, 0], cost: {type: quadratic, center: [0, 0]}},"
    " {name: %s, start: [0, 0], cost: {type: quadratic, center: %s}}]"
)
REFUSED = {
    "complete": (COMPLETE, {}, "a complete graph is limited to 3,000 agents"),
    "crowded": (
        CROWDED,
        {},
        "yaml:7: agents[0].start: the robots' bodies need 64.9 times the room",
    ),
    "crowded on a floor": (
        CROWDED,
        {"agents.r.start.uniform": [[-5, -5, 1], [5, 5, 1]], "agents.r.cost.center": [0, 0, 0]},
        "need 3.02 times",
    ),
    "crowded by the arena": (
        COMPLETE,
        MANY | {"robot.radius": 0.1, "arena": {"min": [-5, -5], "max": [5, 5]}},
        "need 6.28 times",
    ),
    "all at one spot": (CROWDED, {"agents.r.start": [0, 0]}, "times the room"),
    "tight formation": (
        COMPLETE,
        MANY | {"robot.radius": 0.1, "formation": {"type": "grid", "spacing": 0.2}},
        "the slots of r1 and r2 overlap",
    ),
    "arena": (COMPLETE, MANY | {"arena": {"min": [0], "max": [1]}}, "mixed dimensions"),
    "outage": (COMPLETE, MANY | {"network.outages": [{"agent": "s"}]}, "unknown agent 's'"),
    "dwell": (COMPLETE, MANY | {"topology.type": "random", "topology.max_dwell": 0.1}, "at least"),
    "later name": (COMPLETE, {"agents": SECOND % ("r7", "[0, 0]")}, "duplicate name 'r7'"),
    "later cost": (
        COMPLETE,
        {"topology.base": "ring", "agents": SECOND % ("s", "[0]")},
        "mixed dimensions",
    ),
}


@pytest.fixture
def no_agents(monkeypatch):
    monkeypatch.setattr(team, "Agent", lambda **_: pytest.fail("an agent was built"))


@pytest.mark.parametrize("case", REFUSED)
def test_a_large_team_is_refused_before_any_agent_is_built(distopt, no_agents, case):
    file, changes, cause = REFUSED[case]
    done = distopt("check", file, *flags(changes))
    assert done.returncode == 2 and cause in done.stderr


def test_the_limit_on_ros_is_tested_before_any_agent_is_built(distopt, no_agents):
    done = distopt("ros", COMPLETE, "--set", "topology.base=ring")
    assert done.returncode == 2 and "the limit on ROS 2 is 256" in done.stderr


def test_a_crowd_that_could_fit_but_not_at_random_is_given_up_on_soon(monkeypatch):
    def counted(*arguments):
        rounds.append(None)
        return overlaps(*arguments)

    rounds, overlaps = [], placement.overlaps
    monkeypatch.setattr(placement, "overlaps", counted)
    with pytest.raises(ScenarioError, match="overlap at the start: widen the range"):
        load(CROWDED, {"agents.r.start.uniform": [[-11, -11], [11, 11]]})
    assert len(rounds) < placement.MOST_DRAWS / 5


def test_a_crowd_that_fits_is_placed_as_the_first_release_placed_it():
    changes = {"agents.r.count": 2000, "agents.r.start.uniform": [[-9, -9], [9, 9]]}
    starts = load(CROWDED, changes).starts
    np.testing.assert_allclose(
        starts.sum(axis=0), [414.7696595498046, 76.99626210403387], rtol=1e-12
    )
