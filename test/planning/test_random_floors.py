"""A sample of the seeded teams of bench/rooms.py."""

import numpy as np
import pytest
from support.crossings import cross


@pytest.mark.parametrize("seed", [1, 9, 14, 21, 23, 27, 30, 34, 38, 42, 48, 374])
def test_a_seeded_team_forms_up_untouched_by_a_short_way(seed):
    crossing = cross(seed)
    assert crossing.seconds < np.inf and crossing.least_gap > 0 and crossing.least_room > 0
    assert np.median(crossing.stretches or 1) <= 1.25
