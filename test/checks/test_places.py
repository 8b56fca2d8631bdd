"""`check` warns of a wall that parts the formation, and of nothing less."""

import re
from pathlib import Path

import pytest
from support.floors import box

from distopt_ros import check, load

SPLIT = Path(__file__).parents[1] / "data" / "faults" / "split-by-wall.yaml"
AGENTS = [
    {"name": name, "start": [-2.5, 0.5 * row], "cost": {"type": "quadratic", "center": [0, 2]}}
    for row, name in enumerate("abcdef")
]
RING = {"agents": AGENTS, "formation": {"type": "ring", "spacing": 1.0}}


def partings(changes):
    return [f for f in check(load(SPLIT, changes)).findings if "parts the formation" in f.message]


def test_the_warning_names_the_groups_both_distances_and_the_remedy():
    (finding,) = partings({})
    said = re.search(
        r"\(west\), \(east\): they are 0.50 m .* about (.*) m by road", finding.message
    )
    assert 12.3 < float(said[1]) < 13.5  # the taut way round is 12.4 m
    assert finding.verdict == "warning" and "`spot: free`" in finding.message


def test_a_wall_with_no_way_round_is_named_as_such():
    (finding,) = partings({"obstacles": [box(-0.05, -1, 0.05, 7)]})
    assert "0.50 m apart by air, and no road joins them" in finding.message


def test_a_ring_that_a_wall_cuts_twice_falls_into_two_groups():
    (finding,) = partings(RING)
    assert "into (a, b, f), (c, d, e): they are 1.00 m apart" in finding.message


@pytest.mark.parametrize(
    ("obstacle", "changes"),
    [
        ({"type": "ball", "center": [0, 0], "radius": 0.02}, {}),
        (box(-0.5, -0.5, 0.5, 0.5), {"formation.spacing": 1.35}),
        (box(-0.3, 1.7, 0.3, 2.3), RING),
        (box(-0.05, -1, 0.05, 2), RING),
    ],
    ids=["a table leg", "a pillar", "a pillar in a ring", "a wall that ends in a ring"],
)
def test_what_leaves_the_formation_in_one_piece_is_not_warned_of(obstacle, changes):
    assert not partings(changes | {"obstacles": [obstacle]})
