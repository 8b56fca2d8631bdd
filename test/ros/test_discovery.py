"""A simulated run never moves a real robot, and can be stopped however it confined itself."""

import sys
from pathlib import Path

import pytest
from support.hosts import ADDRESSES, two_hosts
from support.running import DISTOPT, recorded_time, saved
from support.teams import off_centre

from distopt_ros import build

pytestmark = pytest.mark.usefixtures("domain")
TEAM = off_centre([[0, 0], [2, 0]], law={"type": "admm"}, duration=600, robot={"max_speed": 0.01})
TEAM["safety"] = {"pose_timeout": 2, "manager_timeout": 2}
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# A real base, as far as ROS can tell: it listens, and says what it hears.
BASE = """
import rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("driver")
hear = lambda t: print("moved" if t.linear.x or t.linear.y else "zero", flush=True)
node.create_subscription(Twist, "/r1/cmd_vel", hear, 10)
print("listening", flush=True)
rclpy.spin(node)
"""
PROFILE = f"""<?xml version="1.0"?>
<profiles xmlns="http://www.eprosima.com"><participant profile_name="lab" is_default_profile="true">
<rtps><builtin><initialPeersList><locator><udpv4><address>{ADDRESSES[1]}</address></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>"""
PEER = {RANGE: "LOCALHOST", "ROS_STATIC_PEERS": ADDRESSES[0]}


@pytest.mark.parametrize(
    ("here", "there", "late"),
    [
        pytest.param({RANGE: None, "ROS_LOCALHOST_ONLY": "1"}, PEER, False, id="the old variable"),
        pytest.param({}, PEER, False, id="the base names us"),
        pytest.param({}, PEER, True, id="the base is switched on in mid-run"),
        pytest.param({"FASTDDS_DEFAULT_PROFILES_FILE": "peers.xml"}, PEER, False, id="a profile"),
    ],
)
def test_a_base_on_another_host_gets_no_moving_command(start, here, there, late):
    Path("peers.xml").write_text(PROFILE)
    with two_hosts() as (laptop, robot):

        def switch_on():
            base = start("-c", BASE, program=[*robot, sys.executable], env=there)
            base.wait_for("listening")
            return base

        base = None if late else switch_on()
        options = ["--out", "run", "--no-report", "--vehicles-per-process", 2]
        run = start("ros", saved(TEAM), *options, program=[*laptop, *DISTOPT], env=here)
        if late:
            run.wait_for(lambda: recorded_time("run") > 0.5, "the run to start")
            base = switch_on()
        run.wait_for("r1 (it is simulated, but a real robot may be listening on /r1/cmd_vel")
        base.wait_for("zero")  # so commands do reach it
        run.end()
        base.end()
    assert "moved" not in base.output


@pytest.mark.parametrize(
    "kind", ["a logger", "a base", "a driver", "a node in the robot's namespace"]
)
def test_on_this_host_a_logger_may_listen_but_not_what_looks_like_a_base(kind):
    import rclpy
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from support.stepped_ros import SteppedRos

    with SteppedRos(build(TEAM)) as ros:
        ros.run_for(2)
        namespace = "/r1" if "namespace" in kind else "/"
        node = rclpy.create_node(
            "motor_driver" if kind == "a driver" else "other",
            namespace=namespace,
            context=ros.node.context,
        )
        if kind == "a base":
            node.create_publisher(Odometry, "/odom", 1)
        node.create_subscription(Twist, "/r1/cmd_vel", lambda _: None, 1)
        ros.run_for(0.05)
        assert ros.nodes["r1"].vehicle.state == ("running" if kind == "a logger" else "held")
        node.destroy_node()


def test_the_setting_that_a_suspect_listener_is_named_with_lets_it_listen(monkeypatch):
    import rclpy
    from geometry_msgs.msg import Twist
    from support.stepped_ros import SteppedRos

    def vehicle_beside_a_plotter():
        with SteppedRos(build(TEAM)) as ros:
            ros.run_until(lambda: ros.nodes["r1"].vehicle.state == "running")
            node = rclpy.create_node("robot_plot", context=ros.node.context)
            node.create_subscription(Twist, "/r1/cmd_vel", lambda _: None, 1)
            ros.run_for(0.2)
            node.destroy_node()
            return ros.nodes["r1"].vehicle.cause

    setting = vehicle_beside_a_plotter().text.split()[-1]
    assert setting == "DISTOPT_ALLOW_LISTENERS=/robot_plot"
    monkeypatch.setenv(*setting.split("="))
    assert vehicle_beside_a_plotter() is None


def test_stop_finds_a_run_from_a_terminal_that_could_not_discover_it(start):
    options = ["--out", "run", "--no-report", "--vehicles-per-process", 2]
    run = start("ros", saved(TEAM), *options, env={RANGE: None})
    run.wait_for(lambda: recorded_time("run") > 0.2, "the run to start")
    assert f"export {RANGE}=LOCALHOST" in run.output
    assert "stopped" in start("stop", env={RANGE: "OFF"}).finish()
    run.wait_for("emergency stop")
