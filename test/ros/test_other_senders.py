"""Another node publishes on a robot's command topic."""

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed (extra `ros`)")
import rclpy
from geometry_msgs.msg import TwistStamped
from support.burgers import Burgers

pytestmark = pytest.mark.usefixtures("domain")
UNCHECKED = {"safety.pose_tolerance": None}  # so that no check of the pose stops the robot first


def sender(lab, name):
    """A function that has a node of this name send tb1 a speed, at each step for some seconds."""
    node = rclpy.create_node(name, context=lab.node.context)
    publisher, message = node.create_publisher(TwistStamped, "/tb1/cmd_vel", 10), TwistStamped()

    def send(speed, seconds):
        message.twist.linear.x, end = speed, lab.now + seconds
        while lab.now < end:
            publisher.publish(message)
            lab.run_for(1 / 30)

    return send


def armed_beside_a_keyboard(lab):
    send = sender(lab, "teleop")
    lab.wait_for(lambda: lab.nodes["tb1"]._commands.others.names)
    assert lab.arm() == "armed; tb1 shares /tb1/cmd_vel with /teleop, which must not send"
    lab.run_until(lambda: lab.robots["tb1"].driven > 0.2)
    return send


def test_a_silent_keyboard_is_named_and_neither_it_nor_a_watchdog_stops_the_robot():
    with Burgers(UNCHECKED | {"duration": 4}) as lab:
        watchdog = sender(lab, "watchdog_tb1_cmd_vel")
        armed_beside_a_keyboard(lab)
        watchdog(0.0, 0.25)
        assert lab.finish()["stops"] == []


@pytest.mark.parametrize(("speed", "seconds"), [(-0.05, 0.1), (0.0, 1.2)])
def test_one_that_sends_is_the_cause_of_the_stop(speed, seconds):
    with Burgers(UNCHECKED) as lab:
        armed_beside_a_keyboard(lab)(speed, seconds)
        cause = "/teleop is sending commands on /tb1/cmd_vel too: end it"
        assert lab.nodes["tb1"].vehicle.cause == ("other_sender", cause)
        assert not lab.call("/distopt/arm").success
        if speed:
            lab.run_until(lambda: lab.nodes["tb1"].vehicle.state == "running")


def test_a_robot_that_it_drove_away_does_not_blame_its_tracker():
    with Burgers() as lab:
        armed_beside_a_keyboard(lab)(-0.2, 2)
        lab.run_for(2)
        assert "/teleop sent commands on /tb1/cmd_vel" in lab.reason("tb1")
        assert lab.call("/distopt/arm").success
        lab.run_until(lambda: lab.nodes["tb1"].vehicle.state == "running")
