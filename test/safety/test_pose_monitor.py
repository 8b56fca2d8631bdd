"""The pose checks, on one true robot that is driven by hand."""

import math

import numpy as np
import pytest
from support import true_robots as faults
from support.lab import tracked_vehicle
from support.teams import points
from support.true_robots import TrueRobot

from distopt_ros import build
from distopt_ros.control.pilot import Aim, Pilot
from distopt_ros.vehicle.config import vehicle_configs
from distopt_ros.world.surroundings import ALONE

BURGER = {"preset": "turtlebot3_burger", "pose_type": "pose_stamped"}


class Drive:
    """A robot that drives along x towards a wall, under the checks and the filter."""

    def __init__(self, wall=9.0, robot=None, safety=None, beside=9.0, **imperfections):
        data = points([[0, 0]], robot=BURGER | (robot or {}), safety=safety or {})
        scenario = build(data | {"arena": {"min": [-9, -9], "max": [wall + 0.1, beside + 0.1]}})
        (config,) = vehicle_configs(scenario, [0])
        self.pose = tracked_vehicle(config).pose
        self.pilot = Pilot([config.agent], config.control, "hardware")
        self.pilot.start(scenario.starts, gives_velocities=False)
        self.robot, self.now, self.codes = TrueRobot(0j, 0.0, **imperfections), 0.0, []
        self.run(1, speed=0, under_way=False)

    def run(self, seconds, speed=0.2, under_way=True):
        pose = self.pose
        for _ in range(round(seconds * 20)):
            self.now += 0.05
            self.robot.advance(self.now)
            seen = self.robot.report()
            pose.see(
                self.now, np.array([seen.place.real, seen.place.imag]), seen.heading, under_way
            )
            trust = pose.trust(self.now, math.inf)
            at, aim = pose.position[None], Aim(np.array([[speed, 0.0]]), False)
            around, facing = self.pilot.look(at, ALONE), np.zeros(1)  # so that it does not steer
            command = self.pilot.command(0, aim, (at, facing), around, trust)[0].tolist()
            command = [0.0, 0.0] if pose.cause(self.now) else command
            pose.commanded(self.now, np.array(command))
            self.robot.obey(*command)
            cause = pose.cause(self.now) or pose.hold_cause()
            if self.codes[-1:] != [code := cause and cause.code]:
                self.codes.append(code)
        return self


def test_a_pose_that_has_never_followed_lets_a_robot_drive_no_further_than_its_clearance():
    drive = Drive(beside=0.1)  # its commands run along the wall, but its heading may be wrong
    drive.robot.fault = faults.frozen()
    assert 0.01 < drive.run(1.2).robot.driven < 0.1


@pytest.mark.parametrize("model", ["unicycle", "integrator"])
@pytest.mark.parametrize("wall", [0.35, 0.6, 2])
def test_all_the_trials_of_a_frozen_pose_stay_inside_its_clearance(model, wall):
    drive = Drive(wall, {"model": model}).run(1.5)
    drive.robot.fault = faults.frozen()
    drive.run(200)
    assert drive.robot.driven < wall and drive.pose.doubt(drive.now) == "missing"


@pytest.mark.parametrize(
    "interruption",
    [
        faults.held_for(2),
        faults.held_for(40),
        faults.held_for(2, lambda *_: (0, 0)),
        faults.held_for(6, lambda v, w: (0, w)),
        faults.held_for(5, lambda v, w: (0.3 * v, 0.3 * w)),
        faults.held_for(0.6, lambda *_: (-0.15, 0.4)),
    ],
    ids=["a person", "for long", "a monitor", "forwards only", "slowed", "a bumper's reflex"],
)
def test_a_robot_that_is_held_up_waits_and_goes_on(interruption):
    drive = Drive(noise=0.002).run(2)
    drive.robot.fault = interruption
    drive.run(58, speed=0.1)
    assert set(drive.codes) == {None, "held_up"} and drive.codes[-1] is None
    assert drive.robot.speed == 0.1 and drive.pose.doubt(drive.now) is None


def test_a_short_move_that_the_pose_shows_at_once_is_no_hold_up():
    drive = Drive().run(0.05).run(2, speed=0)
    assert drive.codes == [None] and drive.pose.trust(drive.now, math.inf).blind < 0.001


def test_a_frozen_robot_that_can_turn_on_the_spot_drives_no_further_once_it_is_held():
    drive = Drive().run(2)
    drive.robot.fault = faults.frozen()
    driven = drive.run(2).robot.driven
    assert drive.run(60).robot.driven == driven and drive.codes == [None, "held_up"]


def test_a_correction_that_takes_two_poses_to_pass_the_tolerance_is_still_a_correction():
    drive = Drive(robot={"pose_type": "tf"}).run(2).run(3, speed=0)
    for shift in (0.14j, 0.16j):
        drive.robot.fault = faults.leaps_by(shift)
        drive.run(0.05, speed=0)
    assert drive.run(8).codes == [None, "held_up", None]


def test_with_resume_arm_it_waits_to_be_armed_and_makes_no_trial():
    drive = Drive(safety={"resume": "arm"}).run(2)
    drive.robot.fault = faults.held_for(1)
    assert drive.run(20).codes == [None, "held_up"] and drive.robot.heading == 0
    drive.pose.clear()
    assert drive.run(2).codes[-1] is None and drive.robot.speed == 0.2


@pytest.mark.parametrize(
    ("pose_type", "shifts", "codes"),
    [
        ("tf", [0.1j], [None]),
        ("tf", [-0.1], [None]),
        ("tf", [0.25j], [None, "held_up", None]),
        ("tf", [0.25j, 0], [None, "held_up", "wrong_pose"]),
        ("tf", [0.7j], [None, "wrong_pose"]),
        ("pose_stamped", [0.25j], [None, "wrong_pose"]),
    ],
    ids=["small", "small and back", "one", "two running", "beyond max_jump", "no localiser"],
)
def test_only_a_localiser_may_correct_itself_and_only_once(pose_type, shifts, codes):
    drive = Drive(robot={"pose_type": pose_type}).run(2)
    for shift in shifts:
        drive.robot.fault = faults.leaps_by(shift)
        drive.run(1)
    assert drive.run(8).codes == codes


@pytest.mark.parametrize("pose_type", ["pose_stamped", "tf"])
@pytest.mark.parametrize("turn", [math.pi, math.pi / 2], ids=["against", "across"])
def test_a_pose_that_never_follows_its_commands_needs_arming(turn, pose_type):
    drive = Drive(robot={"pose_type": pose_type})
    drive.robot.fault = faults.turned_by(turn)
    drive.run(1, speed=0, under_way=False).run(30)
    assert drive.codes[-1] == "wrong_pose" and drive.robot.driven < 0.1


def test_a_late_pose_lengthens_the_delay_that_is_allowed_for():
    drive = Drive(pose_delay=0.5).run(3)
    assert drive.pose.trust(drive.now, math.inf).delay == pytest.approx(0.5, abs=0.11)


def test_others_are_told_of_a_disc_that_holds_a_frozen_robot():
    drive = Drive().run(2)
    drive.robot.fault = faults.frozen()
    centre, doubt, is_lost = drive.run(2).pose.whereabouts(drive.now)
    off = abs(drive.robot.place - complex(*centre))
    assert 0.02 < off <= doubt + 0.01 < 0.2 and not is_lost
