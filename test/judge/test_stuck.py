"""Who is called stuck, for what cause, and with what advice."""

import numpy as np
import pytest
from support.floors import going
from support.running import ROOT

from distopt_ros import build, check, load, simulate
from distopt_ros.judge.frames import Frame
from distopt_ros.record.recorder import Recorder
from distopt_ros.report.wording import advice

POINT, DISC = {"radius": 0}, {"radius": 0.1}
SECONDS = np.arange(400)[:, None, None] * 0.1


def door(width):
    walls = [((-0.5, width / 2), (0.5, 1)), ((-0.5, -1), (0.5, -width / 2))]
    boxes = [{"type": "box", "min": list(low), "max": list(high)} for low, high in walls]
    return {"obstacles": boxes, "arena": {"min": [-3, -1], "max": [3, 1]}}


def judged(data, moves=0.0, spots=0.0, stopped=(), noise=0.0):
    """The summary and the advice, for robots that are at their starts plus `moves`."""
    scenario = build(data | {"duration": 40})
    rest = np.zeros((len(SECONDS), *scenario.starts.shape))
    path = scenario.starts + moves + np.random.default_rng(1).normal(rest, noise)
    with Recorder(scenario, check(scenario), "ros", None) as run:
        run.note_stops([{"robot": r, "time": 0, "until": None, "cause": ""} for r in stopped], [])
        for tick, (position, spot) in enumerate(zip(path, rest + spots)):
            run.add(Frame(tick, position, scenario.headings, spot, None))
    return run.result().summary, advice(run.result().summary, scenario)


def causes(summary):
    return {robot["robot"]: (robot["cause"], robot.get("by")) for robot in summary["stuck"]}


def test_points_whose_places_are_beyond_radio_range_are_held_by_their_link():
    data = going([([-0.3, 0], [-2, 0]), ([0.3, 0], [2, 0])], POINT)
    scenario = build(data | {"topology": {"type": "range", "radius": 1.5}, "duration": 30})
    summary = simulate(scenario).summary
    assert causes(summary) == {"r1": ("link", ["r2"]), "r2": ("link", ["r1"])}
    assert advice(summary, scenario).endswith("try a larger topology.radius.")


@pytest.mark.parametrize("stated", [0, 0.03])
@pytest.mark.parametrize("speed", [0, 0.06])
def test_neither_noise_nor_a_moving_goal_hides_a_deadlock(stated, speed):
    trips = [([0, 0.25 * y], [0.5, 0.25 * y]) for y in range(8)]
    data = going(trips, DISC | {"pose_noise": stated})
    for agent in data["agents"]:  # so that these spots are not taken for a divergence
        agent["region"] = {"type": "ball", "center": [0, 0], "radius": 5}
        agent["cost"]["center"] = [2, 0]
    summary, _ = judged(data, spots=SECONDS * [speed, 0], noise=0.03)
    assert set(causes(summary)) == {f"r{i}" for i in range(1, 9)}


def test_a_parked_team_is_not_stuck_however_noisy():
    trips = [([0.7 * x, 0], [0.7 * x, 0]) for x in range(8)]
    summary, _ = judged(going(trips, DISC | {"pose_noise": 0.06}), moves=0.06, noise=0.06)
    assert not summary["converged"] and summary["stuck"] == []


def test_a_slow_robot_far_from_its_place_is_not_stuck():
    data = going([([0, 0], [50, 0])], POINT | {"max_speed": 0.002})
    assert judged(data, moves=SECONDS * [0.002, 0])[0]["stuck"] == []


def test_a_robot_whose_goal_has_only_just_moved_is_not_stuck():
    data = going([([0, 0], [0, 0]), ([0.25, 0], [0.25, 0])], DISC)
    summary, _ = judged(data | {"tolerance": 0.01}, moves=0.0, spots=(SECONDS > 38) * [1, 0])
    assert summary["stuck"] == []


def test_robots_in_each_others_way_on_an_open_floor_get_no_word_of_a_passage():
    summary, text = judged(going([([0, 0], [2, 0]), ([0.23, 0], [-2, 0])], DISC))
    assert causes(summary) == {"r1": ("robots", ["r2"]), "r2": ("robots", ["r1"])}
    assert text == "Other robots are in the way of r1, r2."


def test_a_stopped_robot_in_a_door_is_named_and_one_elsewhere_is_not():
    trips = [([-1.5, 0], [2, 0]), ([0, 0], [2, 0.5]), ([-2.5, 0.5], [2, -0.5])]
    summary, _ = judged(going(trips, DISC) | door(0.4), stopped=["r2", "r3"])
    assert causes(summary) == {"r1": ("standing_robot", ["r2"])}


@pytest.mark.parametrize(("width", "cause"), [(0.15, "no_path"), (0.8, "unknown")])
def test_a_passage_is_blamed_only_if_it_is_too_narrow(width, cause):
    summary, text = judged(going([([-1.5, 0], [2, 0])], DISC) | door(width))
    assert causes(summary) == {"r1": (cause, None)}
    assert "passage" in text if cause == "no_path" else text is None


def test_a_robot_that_waits_its_turn_at_an_aisle_is_held_by_the_queue():
    trips = [([-2, 0.7], [-0.2, 0]), ([-2.5, -0.7], [0.3, 0])]  # r2 must go in first
    summary, _ = judged(going(trips, DISC) | door(0.4))
    assert causes(summary) == {"r1": ("robots", ["r2"]), "r2": ("unknown", None)}


def test_a_taut_link_does_not_hold_a_robot_whose_way_shortens_it():
    trips = [([1.46, 0], [4, 0]), ([0, 0], [3, 0]), ([0.05, 0.23], [3, 1])]
    topology = {"type": "range", "radius": 1.5}
    summary, _ = judged(going(trips, DISC, topology=topology))
    assert causes(summary) == {
        "r1": ("link", ["r3"]),
        "r2": ("robots", ["r3"]),
        "r3": ("robots", ["r2"]),
    }


def test_a_robot_whose_place_a_leaver_has_is_displaced_by_it():
    result = simulate(load(ROOT / "test/data/faults/leaver-blocks-place.yaml"))
    assert [(r["robot"], r["by"]) for r in result.summary["displaced"]] == [("b", ["c"])]
    text = advice(result.summary, result.scenario)
    assert "taken by c" in text and "passage" not in text and result.summary["stuck"] == []
