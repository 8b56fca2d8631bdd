"""The advice after a run comes from its cause."""

import pytest
from support.floors import going
from support.teams import off_centre

from distopt_ros import build, load, simulate
from distopt_ros.report.wording import advice

STARTS = [[0, 0], [2, 0]]
ADMM = {"law": {"type": "admm"}}


@pytest.mark.parametrize(
    ("changes", "words", "falling"),
    [
        (ADMM | {"robot": {"max_speed": 0.01}}, "estimates have arrived", True),
        ({"law": {"type": "discrete"}, "duration": 10}, "law.type=admm", True),
        (ADMM | {"arena": {"min": [-1, -1], "max": [2.5, 0.5]}}, "the arena's walls", False),
        (ADMM | {"robot": {"model": "unicycle", "deadband": 0.9}}, "robot.deadband", False),
    ],
)
def test_a_longer_run_is_advised_only_while_the_error_falls(changes, words, falling):
    result = simulate(build(off_centre(STARTS) | changes))
    text = advice(result.summary, result.scenario)
    assert result.summary["error_falling"] is falling
    assert words in text and ("longer duration" in text) == falling


def test_a_slow_fall_under_a_switching_graph_counts_as_falling():
    assert simulate(load("paper")).summary["error_falling"]


def test_a_robot_on_a_detour_is_given_more_time():
    wall = {"type": "box", "min": [0, -3], "max": [0.1, 3]}
    result = simulate(build(going([([-0.5, 0], [0.6, 0])], duration=8) | {"obstacles": [wall]}))
    assert result.summary["error_falling"] is False
    assert "longer duration" in advice(result.summary, result.scenario)
