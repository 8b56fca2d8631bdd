"""`check` foresees a robot that joins out of radio range."""

from pathlib import Path

import pytest
import yaml

from distopt_ros import build, check, simulate

LATE = Path(__file__).parents[1] / "data" / "faults" / "range-late-joiner.yaml"


@pytest.mark.parametrize(
    ("changes", "is_out"),
    [
        ({}, True),
        ({"joins": 2}, False),
        ({"start": [4, -1]}, False),
        ({"start": [4, -1], "joins": 2}, True),
        ({"leaves": 1}, True),
    ],
    ids=str,
)
def test_check_warns_of_a_joiner_just_if_the_run_finds_it_out_of_range(changes, is_out):
    data = yaml.safe_load(LATE.read_text()) | {"duration": 16}
    data["agents"][2] |= changes
    scenario = build(data)
    said = [f.message for f in check(scenario).findings if f.verdict != "ok"]
    time = data["agents"][2]["joins"]
    expected = [f"c may be out of range on joining at {time} s"] * is_out
    assert [text.partition(":")[0] for text in said] == expected
    assert [split["time"] for split in simulate(scenario).summary["splits"]] == [time] * is_out
