"""A sample of the random labs of bench/poses.py."""

import pytest
from support.lab import FAULTS, INTERRUPTIONS, run_lab


@pytest.mark.parametrize("seed", [*range(len(FAULTS)), 223, 1202, 1298, 1444])
def test_random_faults_end_with_no_contact_and_no_false_verdict(seed):
    outcome = run_lab(seed, FAULTS[seed % len(FAULTS)])
    assert outcome.least_gap > 0 and outcome.least_room > 0
    assert set(outcome.summary["poses_in_doubt"]) <= {"r1"}
    assert outcome.true_error < 0.06 or not outcome.summary["converged"]


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_detected_in_a_robot_that_is_on_its_way(fault):
    stops = run_lab(4, fault, at=2.5).summary["stops"]
    assert stops and stops[0]["robot"] == "r1"


@pytest.mark.parametrize("seed", [*range(5), 71, 129, 209, 700])
def test_random_sound_robots_are_never_stopped(seed):
    assert run_lab(seed).summary["stops"] == []


@pytest.mark.parametrize("seed", range(len(INTERRUPTIONS)))
def test_an_interrupted_team_finishes_with_nobodys_help(seed):
    outcome = run_lab(seed, INTERRUPTIONS[seed], at=2.5)
    assert outcome.is_done and min(outcome.least_gap, outcome.least_room) > 0
