"""What a vehicle makes of the other robots' messages."""

import numpy as np
import pytest

from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Arcs, Beacon, Body, Span
from distopt_ros.vehicle.bodies import BodyTracker


def hearing(**news):
    """`a` hears at 10 s of `b`, which is at the origin, and drives at up to 0.2 m/s."""
    beacons, tracker = BeaconListener(1), BodyTracker({"a": (0.1, 0.2), "b": (0.1, 0.2)}, 2, 0.3)
    beacons.hear(10, Beacon("run", "running", "", 10, []))
    tracker.hear(10, Body("run", "b", **{"time": 10, "position": np.zeros(2)} | news), beacons)
    return tracker


def doubt(tracker, now):
    return tracker.team(now, "a", Span(0, 1, Arcs([]))).bodies.doubt[1]


def is_held(tracker, now, x):
    return tracker.cause(now, "a", np.array([x, 0]), reach=0.5) is not None


def test_a_position_is_as_old_as_when_it_was_measured_and_grows_with_its_age():
    assert doubt(hearing(), 10) == 0
    assert doubt(hearing(time=8.75), 10) == doubt(hearing(), 11.25) == pytest.approx(0.2)


def test_a_silent_robot_holds_those_that_it_could_have_come_near():
    assert [is_held(hearing(), 12, x) for x in (1, 1.2)] == [True, False]


def test_a_robot_with_a_wrong_pose_holds_only_those_that_could_be_touching_it():
    tracker = hearing(lost=True, doubt=0.6)
    assert [is_held(tracker, 10.1, x) for x in (0.7, 0.9)] == [True, False]
    assert doubt(tracker, 10.1) == 0.6
