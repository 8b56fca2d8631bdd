"""Whole runs of robots with noise, bias, delay and weak brakes."""

import numpy as np
import pytest
from support.floors import box, going
from support.running import ROOT
from support.teams import points

from distopt_ros import ScenarioError, build, check, load, simulate, swarm
from distopt_ros.planning.roadmap import roadmaps_for

FAULTS = ROOT / "test" / "data" / "faults"
BURGER = {"preset": "turtlebot3_burger"}


def warnings_of(scenario):
    return " ".join(f.message for f in check(scenario).findings if f.verdict != "ok")


def through_doors(robot, *doors, **rest):
    """One robot crosses a wall at x = 0, in which each door is (its middle, its width)."""
    edges = [-3, *(y + side * width / 2 for y, width in doors for side in (-1, 1)), 3]
    walls = [box(0, low, 0.2, high) for low, high in zip(edges[::2], edges[1::2])]
    room = {"obstacles": walls, "arena": {"min": [-3, -3], "max": [3, 3]}, "duration": 60}
    return build(going([([-1, -1], [1.2, -1])], robot, **room | rest))


def crossing(result):
    """Where the robot was half way through the wall, and how fast it went."""
    path = result.positions[:, 0]
    at = np.abs(path[:, 0] - 0.1).argmin()
    return path[at, 1], np.linalg.norm(path[at + 1] - path[at]) / 0.1


@pytest.mark.parametrize("approach", [0.1, 0.2, 1])
def test_the_brakes_are_allowed_for_whatever_the_approach_time(approach):
    summary = simulate(
        load(FAULTS / "cannot-brake.yaml", {"robot.approach_time": approach})
    ).summary
    assert summary["min_gap"] > 0.01 and summary["converged"]


@pytest.mark.parametrize("run", [simulate, swarm])
def test_noise_does_not_ratchet_a_point_through_a_wall(run):
    assert run(load(FAULTS / "noise-through-wall.yaml")).summary["min_clearance"] > 0.02


def test_a_robot_that_is_measured_inside_an_obstacle_backs_out():
    changes = {
        "agents.a.start": [-0.03, 0.3],
        "robot.pose_bias": [0.08, 0],
        "robot.pose_error": 0.1,
    }
    result = simulate(load(FAULTS / "noise-through-wall.yaml", changes | {"duration": 5}))
    assert result.summary["min_clearance"] > 0.02 and result.positions[-1, 0, 0] < -0.15


def test_noise_does_not_break_a_link():
    assert simulate(load(FAULTS / "noise-breaks-link.yaml")).summary["splits"] == []


def test_places_out_of_range_pull_a_noisy_link_taut_and_no_further():
    data = going([([0, 0], [-2, 0]), ([1, 0], [3, 0])], BURGER | {"pose_noise": 0.01}, duration=60)
    result = simulate(build(data | {"topology": {"type": "range", "radius": 1.5}}))
    assert 1.35 < np.ptp(result.positions[..., 0], axis=1).max() < 1.47


@pytest.mark.parametrize("bias", [[0, 0.1], [0, -0.1], [0.1, 0]])
def test_a_localiser_that_is_10_cm_off_touches_no_door_frame(bias):
    scenario = through_doors(BURGER | {"pose_type": "tf", "pose_bias": bias}, (0.5, 1))
    summary = simulate(scenario).summary
    assert summary["min_clearance"] > 0.024 + 0.02 and not summary["contact_possible"]


def test_a_robot_takes_the_middle_of_a_door_that_has_little_to_spare():
    result = simulate(through_doors({"preset": "turtlebot4"}, (0.5, 0.6)))
    assert crossing(result)[0] == pytest.approx(0.5, abs=0.03) and result.summary["converged"]


def test_a_door_without_room_for_the_errors_is_taken_slowly_and_warned_of():
    scenario = through_doors(BURGER | {"pose_error": 0.1}, (0, 0.36))
    result = simulate(scenario)
    assert "contact is possible: the way or the place of r1" in warnings_of(scenario)
    assert result.summary["converged"] and result.summary["contact_possible"]
    assert crossing(result) == pytest.approx((0, 0.11), abs=0.02)


def between_posts(start, bias):
    """Two posts leave a gap of 0.36 m round the origin, and the robot is bound to their left."""
    posts = [{"type": "ball", "center": [0, y], "radius": 0.05} for y in (-0.23, 0.23)]
    robot = BURGER | {"pose_error": 0.1, "pose_bias": bias}
    return build(going([(start, [-1.5, 0])], robot, obstacles=posts, duration=30))


@pytest.mark.parametrize(("start", "bias"), [([0.03, -0.02], [0, 0]), ([0.0, 0], [0.05, -0.03])])
def test_a_robot_that_starts_wedged_is_warned_of_and_gets_out(start, bias):
    scenario = between_posts(start, bias)
    assert "contact is possible: the start of r1" in warnings_of(scenario)
    path = simulate(scenario).positions[:, 0]
    assert path[-1] + bias == pytest.approx([-1.5, 0], abs=0.02) and path[:, 0].max() < 0.1


def test_a_start_is_warned_of_if_its_pose_error_could_make_it_seem_wedged():
    assert "the start of r1" in warnings_of(between_posts([-0.2, 0], [0, 0]))
    assert warnings_of(between_posts([-0.3, 0], [0, 0])) == ""


@pytest.mark.parametrize("start", [[-0.13, -2], [-0.13, -2.87]], ids=["by a wall", "in a corner"])
def test_a_start_from_which_a_robot_can_back_away_is_not_wedged(start):
    scenario = through_doors(BURGER | {"pose_error": 0.1}, (0.5, 1))
    wide = roadmaps_for(scenario.agents[0].robot, scenario.room, 0.02)[1]
    assert not wide.fits(np.array(start)) and not wide.may_be_wedged(np.array(start), 0.1)


def test_a_wide_door_is_taken_before_a_narrow_one_that_is_nearer():
    scenario = through_doors(BURGER | {"pose_error": 0.1}, (-1, 0.36), (1.5, 0.8))
    assert crossing(simulate(scenario))[0] > 1 and warnings_of(scenario) == ""


@pytest.mark.parametrize("obstacles", [[], [box(-2, 2, -1, 2.5)]], ids=["walls alone", "a room"])
def test_a_place_close_to_a_wall_is_reached_and_warned_of(obstacles):
    room = {"arena": {"min": [-3, -3], "max": [1, 3]}, "obstacles": obstacles, "duration": 20}
    scenario = build(going([([0, 0], [0.87, 0])], BURGER | {"pose_error": 0.1}, **room))
    summary = simulate(scenario).summary
    assert summary["max_error"] < 0.01 and summary["contact_possible"]


def test_a_tight_formation_still_loads_and_forms_and_is_warned_of():
    data = points([[0, 0], [2, 0], [1, 1]], robot=BURGER, law={"type": "admm"}, duration=30)
    scenario = build(data | {"formation": {"type": "line", "spacing": 0.23, "assign": "nearest"}})
    assert "contact is possible: the formation leaves 21%" in warnings_of(scenario)
    assert simulate(scenario).summary["converged"]


def test_a_bias_beyond_the_stated_error_is_warned_of():
    scenario = through_doors(BURGER | {"pose_bias": [0.1, 0]}, (0.5, 1))
    assert "robot.pose_bias of r1 is beyond its robot.pose_error" in warnings_of(scenario)


@pytest.mark.parametrize(
    ("preset", "corner", "track", "wheel"),
    [("turtlebot3_burger", 0.124, 0.16, 0.2), ("turtlebot3_waffle", 0.238, 0.287, 0.25)],
)
def test_a_turtlebot3_keeps_its_corners_clear_and_its_wheels_within_their_limit(
    preset, corner, track, wheel
):
    data = going([([-1, 1], [3, 0])], {"preset": preset}, duration=15)
    result = simulate(build(data | {"arena": {"min": [-3, -3], "max": [0, 3]}}))
    assert result.positions[-1, 0, 0] == pytest.approx(-corner - 0.02, abs=0.002)
    speeds = np.linalg.norm(np.diff(result.positions[:, 0], axis=0), axis=1) / 0.1
    turns = np.abs(np.diff(np.unwrap(result.headings[:, 0]))) / 0.1
    assert (speeds + turns * track / 2).max() == pytest.approx(wheel, abs=1e-4)


def test_a_preset_with_another_size_or_more_speed_is_another_robot():
    def robot(**keys):
        return build(points([[0, 0]], robot=BURGER | keys)).agents[0].robot

    assert (robot(radius=0.15).overhang, robot(max_speed=0.5).max_wheel_speed) == (0, None)
    assert robot(max_speed=0.1).max_wheel_speed == 0.2


@pytest.mark.parametrize(
    ("robot", "cause"),
    [
        ({"max_wheel_speed": 0.2}, "robot: max_wheel_speed needs a wheel_track"),
        ({"pose_bias": [0.1]}, "robot.pose_bias: mixed dimensions"),
        ({"pose_error": -1}, "robot.pose_error: -1 must be at least 0"),
    ],
)
def test_a_bad_budget_is_refused_with_its_place(robot, cause):
    with pytest.raises(ScenarioError, match=cause):
        build(points([[0, 0]], robot=robot))


def test_a_large_arena_makes_the_roadmap_hardly_larger():
    def nodes(**changes):
        scenario = load(FAULTS / "big-arena.yaml", changes)
        return len(roadmaps_for(scenario.agents[0].robot, scenario.room, 0.02)[0].nodes)

    assert nodes() < 1.5 * nodes(arena={"min": [-10, -10], "max": [10, 10]})
    assert all(
        finding.verdict == "ok" for finding in check(load(FAULTS / "big-arena.yaml")).findings
    )
