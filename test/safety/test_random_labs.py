"""A sample of the random labs of bench/poses.py."""

import pytest
from support.lab import FAULTS, run_lab


@pytest.mark.parametrize("seed", [*range(2 * len(FAULTS)), 223, 1202, 1298])
def test_random_faults_end_with_no_contact_and_no_false_verdict(seed):
    outcome = run_lab(seed, FAULTS[seed % len(FAULTS)])
    assert outcome.least_gap > 0 and outcome.least_room > 0
    assert set(outcome.summary["poses_in_doubt"]) <= {"r1"}
    assert outcome.true_error < 0.06 or not outcome.summary["converged"]


@pytest.mark.parametrize("seed", [*range(10), 71, 129, 209, 700])
def test_random_sound_robots_are_never_stopped(seed):
    assert run_lab(seed).summary["stops"] == []
