"""A map that may be misread gets a warning, whose remedy works."""

import re

import numpy as np
import pytest
from support.maps import FREE, OCCUPIED, UNKNOWN, save_map
from support.teams import points

from distopt_ros import build, simulate
from distopt_ros.checks.maps import map_warnings


def scenario(patch=UNKNOWN, wall=OCCUPIED, width=10, robot=None, **keys):
    pixels = np.full((40, 40), FREE)
    pixels[0], pixels[1 : 1 + width, :10] = wall, patch
    path = save_map("m.yaml", 255 - pixels if keys.get("negate") else pixels, **keys)
    return build(points([[1, 1]], map=path, duration=1), robot or {})


def warnings(**changes):
    return [finding.message for finding in map_warnings(scenario(**changes))]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"patch": 203},
        {"patch": 245},
        {"patch": 215, "width": 2},
        {"origin": [0, 0, 0.1]},
        {"origin": [0, 0, 6.2832], "robot": {"robot.pose_type": "tf"}},
    ],
    ids=str,
)
def test_a_sound_map_gets_no_warning(changes):
    assert warnings(**changes) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"patch": 208},
        {"patch": 222, "free_thresh": 0.196},
        {"free_thresh": 0.3},
        {"negate": 1},
        {"mode": "scale", "free_thresh": 0.1},
        {"wall": 8, "patch": OCCUPIED, "mode": "scale", "occupied_thresh": 1},
    ],
    ids=str,
)
def test_greys_that_count_as_free_are_named_with_the_threshold_that_blocks_them(changes):
    (warning,) = warnings(**changes)
    key, value = re.search(r"lower (\w+) to ([\d.]+)", warning).groups()
    assert scenario(**changes | {key: float(value)}).room.grid.blocked.sum() == 140


def test_a_map_with_no_blocked_cell_is_named():
    (warning,) = warnings(patch=FREE, wall=FREE)
    assert "no cell of the map is blocked" in warning


@pytest.mark.parametrize("source", ["tf", "pose_with_covariance_stamped"])
def test_a_turned_map_is_named_under_a_localiser(source):
    (warning,) = warnings(origin=[0, 0, 0.1], robot={"robot.pose_type": source})
    assert "yaw of 0.1 rad" in warning and "AMCL" in warning


def test_the_warning_reaches_the_summary():
    assert warnings(patch=208)[0] in simulate(scenario(patch=208)).summary["warnings"]
