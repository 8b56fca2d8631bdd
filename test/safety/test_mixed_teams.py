"""A sample of the teams of bench/budget.py."""

import pytest
from support.mixed import run_mixed


@pytest.mark.parametrize("seed", range(10))
def test_a_team_with_errors_within_its_budget_arrives_untouched(seed):
    outcome = run_mixed(seed)
    assert outcome.arrived and (outcome.least_gap > 0 or outcome.is_warned)
    assert outcome.summary["converged"] == (not outcome.summary["contacts"])
