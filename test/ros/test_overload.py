"""Poses that are late for this machine's sake are not blamed on a tracker."""

import signal
import time

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed (extra `ros`)")
from support.rig import Rig
from support.stepped_ros import SteppedRos
from support.teams import points

from distopt_ros import build

pytestmark = pytest.mark.usefixtures("domain")


def test_a_slow_simulators_robots_are_not_told_to_use_tf():
    with SteppedRos(build(points([[0, 0], [1, 0]], duration=60))) as ros:
        vehicle = ros.nodes["r1"].vehicle
        ros.run_until(lambda: vehicle.state == "running")
        for _ in range(3):
            simulator = ros.nodes.pop("simulator")
            ros.run_for(0.5)
            ros.nodes["simulator"] = simulator
            ros.run_for(0.01)
        assert "Its simulator is overloaded" in vehicle.reason and "tf" not in vehicle.reason


def test_a_vehicle_that_gets_no_processor_time_names_the_load(probe, tmp_path):
    with Rig(probe, tmp_path) as rig:
        rig.drive()
        rig.error = None
        rig.signal("vehicle_r1", signal.SIGSTOP)
        time.sleep(0.5)  # the fault itself: longer than safety.pose_timeout
        rig.signal("vehicle_r1", signal.SIGCONT)
        probe.diagnosis("r1", "this machine is overloaded")
