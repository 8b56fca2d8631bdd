"""The checks before arming, against robots whose true poses are known."""

import time

import numpy as np
import pytest
from support import true_robots as faults

pytest.importorskip("rclpy", reason="rclpy is not installed (extra `ros`)")
from geometry_msgs.msg import PoseStamped
from support.burgers import Burgers

from distopt_ros.ros.nodes.polled_node import LATCHED
from distopt_ros.ros.nodes.vehicle import KEEP_ALIVE

pytestmark = pytest.mark.usefixtures("domain")


def in_frame(frames):
    def edit(name, message):
        message.header.frame_id = frames[name]
        return message

    return edit


def test_poses_in_different_frames_are_not_armed_and_both_are_named():
    with Burgers() as lab:
        lab.edit = in_frame({"tb1": "world", "tb2": "tb2/map"})
        assert "tb1 (in 'world'); tb2 (in 'tb2/map')" in lab.refusal("one frame")


@pytest.mark.parametrize(
    ("frames", "changes"),
    [
        ({"tb1": "map", "tb2": "/map"}, {}),
        ({"tb1": "world", "tb2": ""}, {}),
        ({"tb1": "world", "tb2": "tb2/map"}, {"agents.tb2.robot.world_frame": "tb2/map"}),
    ],
)
def test_frames_that_are_the_same_or_are_said_to_be_are_armed(frames, changes):
    with Burgers(changes) as lab:
        lab.edit = in_frame(frames)
        assert lab.arm() == "armed"


def test_odometry_that_is_said_to_be_in_the_world_frame_must_share_one_too():
    with Burgers({"robot.odometry_origin": "world"}, odometry=True) as lab:
        lab.zero = dict.fromkeys(lab.robots, (0j, 0.0))
        assert "tb1 (in 'tb1/odom'); tb2 (in 'tb2/odom')" in lab.refusal("one frame")


def test_a_frame_that_changes_in_mid_run_stops_the_robot():
    with Burgers() as lab:
        lab.arm()
        lab.run_for(1)
        lab.edit = in_frame({"tb1": "odom", "tb2": "world"})
        lab.run_for(0.1)
        assert "changed frame, to 'odom'" in lab.reason("tb1")


def test_an_occluded_body_is_not_armed():
    with Burgers() as lab:
        lab.robots["tb2"].fault = faults.blank()
        lab.refusal("tb2 (no pose: its tracker sends zeros")


def y_up(name, message):
    p, q = message.pose.position, message.pose.orientation
    p.y, p.z, q.y, q.z = 0.12, -p.y, q.z, 0.0
    return message


def millimetres(name, message):
    message.pose.position.x *= 1000
    message.pose.position.y *= 1000
    return message


@pytest.mark.parametrize(
    ("edit", "key", "value"), [(y_up, "pose_up", "y"), (millimetres, "pose_scale", 0.001)]
)
def test_another_convention_is_not_armed_and_the_remedy_that_is_named_works(edit, key, value):
    with Burgers() as lab:
        lab.edit = edit
        lab.refusal(f"set robot.{key}: {value}")
    with Burgers({f"robot.{key}": value}) as lab:
        lab.edit = edit
        lab.arm()
        summary = lab.finish()
    places = [[robot.place.real, robot.place.imag] for robot in lab.robots.values()]
    assert summary["converged"] and summary["stops"] == []
    np.testing.assert_allclose(np.mean(places, axis=0), [0, 0.25], atol=0.01)


def test_a_robot_far_from_its_start_is_named_or_with_a_tolerance_refused():
    with Burgers({"duration": 1}) as lab:
        lab.robots["tb1"].place += 0.8j
        assert lab.arm() == "armed; tb1 is measured 0.8 m from its start"
        assert lab.finish()["warnings"] == ["tb1 is measured 0.8 m from its start"]
    with Burgers({"safety.start_tolerance": 0.1}) as lab:
        lab.robots["tb1"].place += 0.15j
        lab.refusal("tb1 (it is over 0.1 m (safety.start_tolerance) from its start)")
        lab.robots["tb1"].place -= 2
        lab.refusal("outside the arena")


def test_a_localiser_that_latches_its_pose_is_called_too_rare():
    with Burgers({"agents.tb1.robot.pose_topic": "/tb1/amcl_pose"}) as lab:
        lab.node.create_publisher(PoseStamped, "/tb1/amcl_pose", LATCHED).publish(PoseStamped())
        lab.run_until(lambda: "too rare" in lab.reason("tb1"))
        assert "robot.pose_type: tf" in lab.refusal("too rare")


def test_so_is_one_that_sends_a_pose_each_second():
    with Burgers() as lab:
        lab.edit = lambda name, message: None if round(30 * lab.now) % 30 else message
        lab.run_until(lambda: "too rare" in lab.reason("tb1"))
        lab.run_for(0.3)
        for _ in range(5):  # whatever the moment between two poses
            assert "too rare" in lab.call("/distopt/arm").message
            lab.run_for(0.15)


def test_a_robot_can_be_driven_to_its_mark_before_arming_and_odometry_counts_from_there():
    with Burgers(odometry=True) as lab:
        robot = lab.robots["tb1"]
        robot.place, robot.heading = lab.zero["tb1"] = -1.3 + 0.4j, 1.0
        lab.run_until(lambda: len(lab.commands["tb1"]) >= 3)
        robot.place, robot.heading = -1 + 0j, 0.0
        quiet_since = time.monotonic()
        lab.run_until(
            lambda: time.monotonic() > quiet_since + 5 * KEEP_ALIVE
        )  # that goes by real time
        assert {command for _, command in lab.commands["tb1"]} == {(0, 0)}
        assert len(lab.commands["tb1"]) == 3
        note = "tb1 has odometry that is 0.5 m from zero, and is taken to be back at its start"
        assert lab.arm() == f"armed; {note}"
        summary = lab.finish()
    assert summary["converged"] and note in summary["warnings"]
    assumption = "is judged by its odometry, which assumes that it was armed at its start"
    for name in lab.robots:
        assert any(warning.startswith(f"{name} {assumption}") for warning in summary["warnings"])
    assert abs(robot.place - complex(*summary["agents"][0]["position"])) < 1e-6


def test_arming_in_mid_run_says_whom_it_does_not_free():
    with Burgers(odometry=True) as lab:
        assert lab.arm() == "armed"
        robot = lab.robots["tb1"]
        lab.run_until(lambda: robot.driven >= 0.2)
        assert lab.call("/distopt/arm").message.startswith("armed already")
        lab.zero["tb1"] = robot.place + 2, robot.heading
        lab.run_for(0.5)
        answer = lab.call("/distopt/arm")
        assert not answer.success and "does not free tb1 (its pose jumped" in answer.message
