"""Trackers that lie, against robots whose true poses are known. The nodes are the real ones."""

import math
from dataclasses import replace

import pytest
from support import true_robots as faults

pytest.importorskip("rclpy", reason="rclpy is not installed (extra `ros`)")
from support.burgers import Burgers

from distopt_ros.report.terminal import result_text

pytestmark = pytest.mark.usefixtures("domain")
SIMULATED = -1.8e9  # the `clock` of a robot whose stamps are the time of /clock
ROUGH = {
    "gain": 0.7,
    "acceleration": 0.5,
    "command_delay": 0.07,
    "pose_delay": 0.15,
    "noise": 0.004,
}
# The fault, how far tb1 drives before it, how far it may drive after, and what is said.
CASES = {
    "frozen": (faults.frozen, 0.3, 0.1, "its pose is frozen"),
    "frozen from the start": (faults.frozen, 0, 0.2, "its pose is frozen"),
    "backwards": (lambda: faults.turned_by(math.pi), 0, 0.15, "against its commands"),
    "sideways": (lambda: faults.turned_by(math.pi / 2), 0, 0.15, "across its commands"),
    "flipped": (lambda: faults.turned_by(math.pi), 0.3, 0.03, "its heading jumped"),
    "a small leap": (lambda: faults.leaps_by(0.1j), 0.3, 0.03, "its pose jumped 0.10 m"),
    "3 s behind": (lambda: faults.falls_behind(100), 0.3, 0.03, "their stamps went back"),
    "falling behind": (lambda: faults.falls_behind(0.5), 0.3, 0.2, "behind their stamps"),
    "stuck": (faults.stuck, 0.3, 0.01, "stuck"),
    "carried": (lambda: faults.carried(0.2j), 0.3, 0.2, "across its commands"),
    "occluded": (faults.blank, 0.3, 0.03, "no pose: its tracker sends zeros"),
    "gone for good": (faults.silent, 0.3, 0.1, "stale"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_robot_with_a_wrong_pose_is_stopped_and_named_before_it_touches_anything(case):
    fault, before, most_after, words = CASES[case]
    with Burgers({"duration": 7}) as lab:
        robot = lab.robots["tb1"]
        if before:
            lab.arm()
            lab.run_until(lambda: robot.driven >= before)
        driven, robot.fault = robot.driven, fault()
        if not before:
            lab.arm()
        summary = lab.finish()
    assert robot.driven - driven <= most_after and robot.speed == 0
    assert lab.least_gap > 0 and lab.least_room > 0
    assert summary["poses_in_doubt"] == ["tb1"] and not summary["converged"]
    stop = next(stop for stop in summary["stops"] if stop["robot"] == "tb1")
    assert words in stop["cause"] and stop["until"] is None and stop["time"] < 3


def test_odometry_that_is_zeroed_after_less_than_max_jump_is_a_leap():
    with Burgers({"duration": 7}, odometry=True) as lab:
        robot = lab.robots["tb1"]
        lab.arm()
        lab.run_until(lambda: robot.driven >= 0.45)
        lab.zero["tb1"] = robot.place, robot.heading
        lab.run_for(1)
        lab.call("/distopt/arm")  # its frame stays wrong, so arming does not free it
        summary = lab.finish()
    assert robot.driven < 0.48 and not summary["converged"]
    assert "its pose jumped 0.4" in summary["stops"][0]["cause"]


def test_the_terminal_and_the_report_list_the_stop_and_advise_on_its_cause(capsys):
    with Burgers({"duration": 5}, report=True) as lab:
        lab.arm()
        lab.run_for(2.3)
        lab.robots["tb2"].fault = faults.silent()
        lab.finish()
    result = lab.result()
    for text in (result_text(result), (result.folder / "report.html").read_text()):
        assert "Not converged: the poses of tb2 are in doubt" in text
        assert "tb2 was stopped at 2." in text and "for good: its pose is stale" in text
        assert "Mend the tracking of tb2" in text and "longer duration" not in text
    assert "moving again" not in capsys.readouterr().err


def test_a_team_that_has_arrived_is_not_called_converged_once_a_pose_is_wrong():
    with Burgers({"duration": 14}) as lab:
        lab.arm()
        lab.run_for(12)
        lab.robots["tb1"].fault = faults.leaps_by(0.2)
        lab.run_for(0.2)
        lab.robots["tb1"].fault = None
        lab.run_for(0.2)
        assert "tb1 is trusted again, after: its pose jumped" in lab.call("/distopt/arm").message
        summary = lab.finish()
    assert summary["max_error"] < 0.02 and not summary["converged"]
    assert summary["stops"][0]["until"] is not None  # arming freed it


def test_poses_that_pause_and_return_leave_a_stop_but_no_doubt():
    with Burgers({"duration": 20}) as lab:
        lab.arm()
        lab.run_for(2)
        lab.robots["tb1"].fault = faults.silent()
        lab.run_for(1.5)
        lab.robots["tb1"].fault = None
        summary = lab.finish()
    stop = summary["stops"][0]
    assert summary["converged"] and stop["until"] - stop["time"] == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize("odometry", [False, True])
def test_robots_with_noise_lag_and_slow_wheels_are_never_stopped(odometry):
    with Burgers({"duration": 20}, odometry=odometry, **ROUGH) as lab:
        lab.arm()
        summary = lab.finish()
    assert summary["stops"] == [] and summary["converged"] and lab.least_gap > 0


@pytest.mark.parametrize(
    "stamp", [lambda _: 0, lambda _: 7, math.floor], ids=["zero", "fixed", "whole seconds"]
)
def test_stamps_that_say_little_stop_no_robot(stamp):
    with Burgers({"duration": 4}) as lab:
        lab.robots["tb1"].fault = lambda robot, now, sound: replace(sound, stamp=stamp(sound.stamp))
        lab.arm()
        assert lab.finish()["stops"] == []


@pytest.mark.parametrize("delay", [0.4, 0.6])
def test_poses_that_are_late_from_the_start_make_robots_drive_more_gently(delay):
    with Burgers({"duration": 15}, pose_delay=delay) as lab:
        lab.arm()
        summary = lab.finish()
    assert lab.least_gap > 0 and (summary["stops"] or summary["max_error"] < 0.2)


@pytest.mark.parametrize(("noise", "tolerance"), [(0.005, 0.03), (0.001, 0.15)])
def test_a_frozen_pose_that_keeps_its_noise_is_caught_as_soon(noise, tolerance):
    with Burgers({"duration": 6, "safety.pose_tolerance": tolerance}, noise=noise) as lab:
        robot = lab.robots["tb1"]
        lab.arm()
        lab.run_until(lambda: robot.driven >= 0.15)  # before it gives way to the other
        robot.fault = faults.frozen(noisy=True)
        summary = lab.finish()
    assert robot.driven < 0.35 and lab.least_gap > 0 and summary["poses_in_doubt"] == ["tb1"]


@pytest.mark.parametrize(
    "until", [math.inf, 3.04], ids=["a clock is set back", "one stamp is ahead"]
)
def test_a_step_in_the_stamps_alone_stops_no_robot(until):
    def stepped(robot, now, sound):
        step = (-0.5 if until == math.inf else 5) * (3 <= now < until)
        return replace(sound, stamp=sound.stamp + step)

    with Burgers({"duration": 5}) as lab:
        lab.robots["tb1"].fault = stepped
        lab.arm()
        assert lab.finish()["stops"] == [] and lab.now > 5


@pytest.mark.parametrize("driven", [0, 0.3], ids=["at the start", "under way"])
@pytest.mark.parametrize("clocks", [1, 2], ids=["by one message", "by two"])
def test_poses_that_overtake_the_simulated_clock_stop_no_robot(driven, clocks):
    patient = {"duration": 6, "safety.pose_timeout": 2, "safety.manager_timeout": 2}
    with Burgers(patient, clock=SIMULATED) as lab:
        lab.arm()
        lab.run_until(lambda: lab.robots["tb1"].driven >= driven)
        before, lab.now = lab.now, lab.now + 0.8
        lab.report_ahead_of_the_clock()
        if clocks == 2:
            report, lab.before_polls, after = lab.before_polls, lambda: None, lab.now
            lab.step(before + 0.01)
            lab.now, lab.before_polls = after, report
        summary = lab.finish()
    assert summary["poses_in_doubt"] == [], summary["stops"]
    assert lab.robots["tb1"].driven > driven + 0.3


def test_stamps_that_always_lead_the_simulated_clock_stop_no_robot():
    with Burgers({"duration": 4}, clock=SIMULATED + 1) as lab:
        lab.arm()
        assert lab.finish()["stops"] == [] and lab.robots["tb1"].driven > 0.5


def test_odometry_is_checked_from_the_moment_of_arming():
    with Burgers(odometry=True) as lab:
        lab.arm()
        lab.run_for(0.1)
        lab.robots["tb1"].fault = faults.leaps_by(0.45)
        lab.run_for(1)
        assert "its pose jumped 0.45 m" in lab.reason("tb1") and not lab.robots["tb1"].driven


def test_a_robot_that_is_measured_outside_the_arena_is_stopped():
    with Burgers({"safety.pose_tolerance": None}) as lab:  # so that only the arena can catch it
        lab.arm()
        lab.run_until(lambda: lab.robots["tb1"].driven)
        lab.robots["tb1"].fault = faults.carried(-0.9)
        lab.run_for(2)
        assert "it is measured outside the arena" in lab.reason("tb1")
