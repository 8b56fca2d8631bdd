"""Every stop, on real nodes. How long each takes is measured by bench/stops.py."""

import signal
import time
from pathlib import Path

import pytest
from support.running import DISTOPT, recorded_time, saved, summary_in, wait_until
from support.teams import off_centre, points

pytest.importorskip("rclpy", reason="rclpy is not installed (extra `ros`)")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from rclpy.time import Time
from support.rig import SCENARIO, Rig

from distopt_ros.ros.nodes.polled_node import best_effort


@pytest.fixture
def rig(probe, tmp_path):
    with Rig(probe, tmp_path) as running:
        yield running


def test_hardware_is_still_until_armed_and_on_every_bad_pose(rig, start):
    rig.probe.diagnosis("r1", "waiting to be armed")
    assert rig.stays_still() and not any(speed for _, speed in rig.speeds)
    assert "armed" in start("arm").finish()

    for cause, words in (("stale pose", "stale"), ("non-finite pose", "not finite")):
        rig.stop_by(cause)
        rig.probe.diagnosis("r1", words)
        assert rig.stays_still()
        rig.error = 0.0

    rig.stop_by("pose jump")
    rig.probe.diagnosis("r1", "its pose jumped 3.0")
    assert rig.stays_still()  # though good poses keep coming
    assert rig.probe.call("/distopt/arm").success
    rig.wait_for_speed(moving=True)

    rig.stop_by("lost topology manager")
    rig.probe.diagnosis("r1", "lost the topology manager")
    assert rig.stays_still()


@pytest.mark.parametrize(("cause", "code"), [("SIGINT", 0), ("SIGTERM", 0), ("exception", 1)])
def test_the_last_message_of_a_vehicle_is_zero(rig, cause, code):
    rig.drive()
    rig.stop_by(cause)
    rig.processes["vehicle_r1"].finish(code)
    wait_until(lambda: not rig.probe.node.count_publishers("/r1/cmd_vel"), "the vehicle to go")
    assert rig.speeds[-1][1] == 0
    if code:
        assert "r1 failed: ZeroDivisionError" in rig.processes["monitor"].finish(1)


def test_the_watchdog_stops_a_killed_vehicles_base_and_a_restart_needs_arming(rig):
    rig.drive()
    rig.guard()
    rig.stop_by("SIGKILL, by the watchdog")
    rig.processes["watchdog"].wait_for("commands on /r1/cmd_vel ceased")
    assert rig.speeds[-1][1] == 0
    killed = len(rig.speeds)
    rig.start("vehicle_r1")
    assert rig.stays_still(20) and not any(speed for _, speed in rig.speeds[killed:])


@pytest.mark.parametrize("cause", ["stop service", "stop topic", "distopt stop"])
def test_the_emergency_stop_is_latched(rig, cause):
    rig.drive()
    rig.stop_by(cause)
    rig.probe.diagnosis("r1", "emergency stop")
    wait_until(lambda: "latched" in rig.probe.call("/distopt/arm").message, "the monitor's refusal")
    assert rig.stays_still()
    if cause == "stop service":  # for a vehicle that comes later, too
        rig.processes["vehicle_r1"].end()
        rig.start("vehicle_r1")
        assert rig.stays_still()
        rig.probe.diagnosis("r1", "emergency stop")
    rig.processes["monitor"].end()
    assert summary_in("run")["status"] == "stopped"


def test_odometry_is_not_trusted_after_a_restart_mid_run(probe, tmp_path):
    from nav_msgs.msg import Odometry

    odometry = probe.node.create_publisher(Odometry, "/r1/odom", 1)

    def publish():
        message = Odometry()
        message.pose.pose.position.x = rig.x
        odometry.publish(message)

    with Rig(probe, tmp_path, {"robot.pose_topic": "odom", "robot.pose_type": "odometry"}) as rig:
        probe.node.create_timer(0.02, publish)
        rig.drive()
        rig.processes["vehicle_r1"].end()
        rig.start("vehicle_r1")
        probe.diagnosis("r1", "joined mid-run")
        probe.call("/distopt/arm")
        assert rig.stays_still()


def test_a_second_vehicle_for_one_robot_is_refused(rig):
    rig.probe.diagnosis("r1", "waiting to be armed")
    rig.processes["first"] = rig.processes["vehicle_r1"]
    rig.start("vehicle_r1")
    rig.probe.diagnosis("r1", "another vehicle of this name")
    wait_until(lambda: not rig.probe.call("/distopt/arm").success, "a refusal")
    assert rig.stays_still()


def test_stop_works_without_the_monitor(rig):
    rig.drive()
    rig.processes["monitor"].process.kill()
    rig.stop_by("distopt stop")
    rig.probe.diagnosis("r1", "emergency stop")
    rig.processes["stop"].finish()


def test_wrong_types_and_missing_topics_are_named_and_block_arming(start, probe):
    data = points([[0, 0], [1, 0], [2, 0], [3, 0]], robot={"pose_topic": "/mocap/{name}"})
    for agent in data["agents"][:2]:
        agent["robot"] = {"pose_type": "pose_with_covariance_stamped"}
    node, kind = probe.node, PoseWithCovarianceStamped
    sources = [node.create_publisher(kind, f"/mocap/r{i}", best_effort()) for i in (1, 2, 3)]
    node.create_timer(0.05, lambda: [source.publish(kind()) for source in sources])
    probe.record(TwistStamped, "/r1/cmd_vel")
    start("ros", saved(data), "--backend", "hardware", "--vehicles-per-process", 4)

    probe.diagnosis(
        "r1", "listens for geometry_msgs/msg/TwistStamped, not Twist; set robot.cmd_type"
    )
    probe.diagnosis("r2", "nothing listens on /r2/cmd_vel")
    probe.diagnosis("r3", "set robot.pose_type: pose_with_covariance_stamped")
    probe.diagnosis("r4", "no pose on /mocap/r4")
    probe.record(Twist, "/r2/cmd_vel")
    probe.diagnosis("r2", "waiting to be armed")
    assert "r4 (no pose on /mocap/r4)" in start("arm").finish(1)


def test_turtlebots_in_mujoco_form_up_with_a_simulated_robot(start, probe):
    pytest.importorskip("mujoco", reason="MuJoCo is not installed (extra `test`)")
    from support.turtlebots import RADIUS, TurtleBots

    import distopt_ros

    poses = {"r1": (-0.8, 0.1, 2.5), "r2": (0.9, -0.2, -1.0), "r3": (0.2, 0.8, 0.3)}
    data = off_centre([*(pose[:2] for pose in poses.values()), (0, -0.9)], law={"type": "admm"})
    data |= {"robot": {"preset": "turtlebot3_burger"}, "duration": 30}
    data["safety"] = {"pose_timeout": 1, "manager_timeout": 1}
    for agent, pose in zip(data["agents"], poses.values()):
        agent["heading"] = pose[2]
    data["agents"][3]["robot"] = {"simulated": True}
    robots = TurtleBots(probe.node, poses)
    run = start("ros", saved(data), "--backend", "hardware", "--json", "--out", "run")
    run.wait_for("waiting to be armed")
    wait_until(lambda: probe.call("/distopt/arm").success, lambda: run.output)
    summary = run.summary()

    scenario = distopt_ros.load(Path("run"))
    for name, place in zip(poses, summary["optimum"] + scenario.offsets):
        assert abs(robots.position(name) - place).max() < 0.05
    assert summary["converged"] and min(robots.closest, summary["min_separation"]) > 2 * RADIUS
    assert not robots.data.ctrl.any()


@pytest.mark.parametrize("nohup", [True, False])
def test_the_watchdog_outlives_its_terminal_only_under_nohup(start, probe, nohup):
    speeds = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)
    commands, forward = probe.node.create_publisher(Twist, "/r1/cmd_vel", 1), Twist()
    forward.linear.x = 0.5
    program = ["nohup", *DISTOPT] if nohup else DISTOPT
    watchdog = start("watchdog", "/r1/cmd_vel", "--type", "twist", program=program)
    watchdog.wait_for(lambda: commands.publish(Twist()) or "guarding" in watchdog.output)
    watchdog.process.send_signal(signal.SIGHUP)
    if nohup:
        commands.publish(forward)
        watchdog.wait_for("ceased: stopping the base")
        wait_until(lambda: any(speed for _, speed in speeds) and speeds[-1][1] == 0, "its zero")
        watchdog.process.terminate()
    watchdog.finish(0)


def test_a_clock_that_goes_back_ends_the_run_and_is_named(start, probe):
    from rosgraph_msgs.msg import Clock

    clock, origin = probe.node.create_publisher(Clock, "/clock", 1), [time.monotonic() - 100]
    poses = probe.node.create_publisher(PoseStamped, "/r1/pose", 1)
    speeds = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)

    def publish():
        clock.publish(Clock(clock=Time(seconds=time.monotonic() - origin[0]).to_msg()))
        poses.publish(PoseStamped())

    probe.node.create_timer(0.02, publish)
    data = SCENARIO | {"safety": {"pose_tolerance": None, "pose_timeout": 2, "manager_timeout": 2}}
    run = start("ros", saved(data), "--backend", "hardware", "--use-sim-time", "--out", "run")
    run.wait_for("waiting to be armed")
    wait_until(lambda: probe.call("/distopt/arm").success, "arming")
    run.wait_for(lambda: recorded_time("run") > 0.3 and speeds[-1][1], "motion")
    origin[0] = time.monotonic()
    assert "Traceback" not in run.finish(1) and "/clock went back" in summary_in("run")["reason"]
    wait_until(lambda: speeds[-1][1] == 0, "a last zero", 5)


def test_the_launchs_watchdog_leaves_a_keyboard_alone_until_arming(rig):
    keyboard, key = rig.probe.node.create_publisher(Twist, "/r1/cmd_vel", 1), Twist()
    key.linear.x = 0.01
    rig.start("watchdog")
    watchdog = rig.processes["watchdog"]
    watchdog.wait_for(lambda: keyboard.publish(key) or "guarding" in watchdog.output)
    rig.probe.diagnosis("r1", "waiting to be armed")
    rig.stays_still()  # for over a second, which is four of the watchdog's time-outs
    assert "ceased" not in watchdog.output
    keyboard.publish(Twist())
    rig.drive()
    rig.signal("vehicle_r1", signal.SIGKILL)
    watchdog.wait_for("commands on /r1/cmd_vel ceased")
