"""Whole runs on real nodes, over DDS."""

import itertools
import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.running import alive, flags, recorded_time, saved, summary_in, wait_until
from support.teams import OPTIMUM, off_centre, points

from distopt_ros import build, read_run

pytestmark = pytest.mark.usefixtures("domain")
PATIENT = {"pose_timeout": 2, "manager_timeout": 2}  # a busy test machine is not under test
PAIR = off_centre([[0, 0], [2, 0]], law={"type": "admm"}, duration=5, safety=PATIENT)
PAIR["robot"] = {"max_speed": 3}
PAIR["topology"]["parts"] = 1


def test_eight_vehicle_processes_converge_and_switch_no_sooner_than_the_dwell(start, probe):
    from visualization_msgs.msg import MarkerArray

    beacons = probe.beacons()
    changes = {"law.type": "admm", "duration": 30, "safety": json.dumps(PATIENT)}
    run = start("ros", "paper", *flags(changes), "--json", "--out", "run")
    run.wait_for("all 8 vehicles are ready")
    processes = run.descendants()
    pictures = probe.record(MarkerArray, "/distopt/markers", 1)
    summary = run.summary()

    assert sum(" vehicle r" in line for line in processes.values()) == 8
    assert not any(map(alive, processes))
    positions = np.array([agent["position"] for agent in summary["agents"]])
    assert np.linalg.norm(positions - OPTIMUM, axis=1).max() < 0.01
    assert summary["runtime"] == "ros" and Path("run/report.html").exists()

    running = [beacon for _, beacon in beacons if (beacon["time"] or 0) > 0]
    spans = {graph["start"]: graph for beacon in running for graph in beacon["graphs"]}
    assert len(spans) > 55 and all(s["stop"] - s["start"] >= 5 for s in spans.values())
    assert all(spans[s]["arcs"] != spans[s + 5]["arcs"] for s in spans if s + 5 in spans)
    for beacon in (beacon for beacon in running if beacon["time"] < 30):
        assert beacon["graphs"][0]["start"] == 5 * int(beacon["time"] / 0.5 + 1e-6)
    groups = {marker.ns for _, array in pictures for marker in array.markers}
    assert groups == {"robots", "names", "trails", "regions", "edges", "optimum"}


def test_a_pose_on_a_downed_arc_has_no_effect_and_commands_switch_with_the_graph(start, probe):
    """Both robots are puppets. r1 has no cost, so its command is its pull towards r2."""
    from geometry_msgs.msg import PoseStamped, Twist

    data = points([[0, 0], [2, 0]], duration=9, safety=PATIENT)
    data["safety"] = PATIENT | {"max_jump": 1000, "pose_tolerance": None}  # puppets do not move
    data["robot"], data["agents"][0]["cost"]["weight"] = {"max_speed": 1000}, 0
    data["network"] = {"stale_after": 9}
    graphs = [{"links": [["r1", "r2", 0.5]]}, {}]
    data["topology"] = {"type": "sequence", "dwell": 1.5, "graphs": graphs}
    beacons = probe.beacons()
    commands = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)
    probe.record(Twist, "/r2/cmd_vel")
    own, other = (probe.node.create_publisher(PoseStamped, f"/{n}/pose", 1) for n in ("r1", "r2"))

    def publish():
        heard, beacon = beacons[-1] if beacons else (0, {"time": None})
        phase = -1 if beacon["time"] is None else (beacon["time"] + time.monotonic() - heard) % 3
        pose = PoseStamped()
        own.publish(pose)
        # While the arc is down r2 claims to be far away. It then says nothing until the arc has
        # been up a while, so a vehicle that had kept the claim would use it.
        if not (phase > 2.4 or 0 <= phase < 0.3):
            pose.pose.position.x = -100.0 if phase > 1.9 else 2.0
            other.publish(pose)

    probe.node.create_timer(0.02, publish)
    run = start("ros", saved(data), "--backend", "hardware", "--no-report")
    run.wait_for("waiting to be armed")
    wait_until(lambda: probe.call("/distopt/arm").success, "arming")
    run.finish()

    assert {speed for _, speed in commands} == {0, 1}
    stops = [b[0] for a, b in itertools.pairwise(commands) if a[1] and not b[1]]
    np.testing.assert_allclose(np.diff(stops), [3, 3], atol=0.4)


def test_a_run_follows_the_simulators_clock_and_its_nodes_have_described_parameters(start, probe):
    from rcl_interfaces.srv import DescribeParameters, ListParameters
    from rosgraph_msgs.msg import Clock

    clock = probe.record(Clock, "/clock", 1)
    data = PAIR | {"duration": 6, "tick": 0.05}
    run = start("ros", saved(data), "--use-sim-time", "--json", "--no-report")
    for node in ("/r1/vehicle", "/distopt/simulator", "/distopt/monitor"):
        names = probe.ask(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        own = set(names.result.names) - {"use_sim_time", "start_type_description_service"}
        request = DescribeParameters.Request(names=list(own))
        described = probe.ask(DescribeParameters, f"{node}/describe_parameters", request)
        assert len(own) > 4 and all(entry.description for entry in described.descriptors)
    assert run.summary()["converged"]
    assert 6 < clock[-1][1].clock.sec < 200


@pytest.mark.parametrize(
    ("target", "number", "code", "status"),
    [
        ("launch", signal.SIGINT, 130, "interrupted"),
        ("launch", signal.SIGTERM, 143, "interrupted"),
        ("launch", signal.SIGTSTP, 130, "interrupted"),
        ("launch", signal.SIGKILL, -9, "interrupted"),
        ("vehicle r2", signal.SIGKILL, 1, "failed"),
    ],
)
def test_any_end_stops_the_robots_keeps_the_record_and_leaves_nothing(
    start, probe, target, number, code, status
):
    from geometry_msgs.msg import Twist

    speeds = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)
    run = start(
        "ros", saved(PAIR | {"duration": 600, "robot": {"max_speed": 0.01}}), "--out", "run"
    )
    run.wait_for(lambda: recorded_time("run") > 0.5 and speeds and speeds[-1][1], "motion")
    processes = run.descendants()
    os.kill(next((p for p, line in processes.items() if target in line), run.process.pid), number)
    output = run.finish(code)
    wait_until(lambda: not any(map(alive, processes)), "every process to end", 30)

    wait_until(lambda: speeds[-1][1] == 0, "a last zero", 5)
    assert summary_in("run")["status"] == status and read_run("run").times[-1] > 0.5
    folder = Path(
        next(line for line in processes.values() if ".params.yaml" in line).split()[-1]
    ).parent
    assert folder.name.startswith("distopt-") and not folder.exists()
    assert "Traceback" not in output
    assert status != "failed" or "vehicle_r2 was killed by SIGKILL" in output


def test_a_diverging_run_exits_1_and_names_the_agent(start):
    data = PAIR | {"law": {"type": "continuous"}, "robot": {"max_speed": None}, "duration": 60}
    changes = {"agents.r2.cost": "{type: power, p: 4, center: [30, 0]}"}
    output = start("ros", saved(data), *flags(changes)).finish(1)
    assert "r2 diverged. Set robot.max_speed" in output and "Traceback" not in output


def test_two_runs_in_one_domain_do_not_disturb_each_other(start):
    files = (
        saved(PAIR, "a.yaml"),
        saved(
            off_centre([[0, 5], [2, 5]]) | {k: v for k, v in PAIR.items() if k != "agents"},
            "b.yaml",
        ),
    )
    runs = [
        start("ros", file, "--json", "--no-report", "--vehicles-per-process", 2) for file in files
    ]
    assert all(run.summary()["converged"] for run in runs)
    assert sum("using ROS_DOMAIN_ID" in run.output for run in runs) == 1


def test_the_monitor_names_who_is_missing_and_starts_when_they_come(start):
    data = json.loads(json.dumps(PAIR).replace('"r2"', '"2nd robot"'))
    station = start("ros", saved(data), "--agents", "r1", "--json", "--no-report")
    station.wait_for("waiting for 2nd robot (not heard from)")
    robot = start("ros", "scenario.yaml", "--agents", "2nd robot")
    assert station.summary()["converged"]
    assert "'2nd robot' is /robot_2nd_robot" in robot.finish()


def test_a_simulation_on_the_open_network_will_not_drive_what_may_be_a_real_robot(start, probe):
    from geometry_msgs.msg import Twist

    speeds = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)
    start("ros", saved(PAIR), env={"ROS_STATIC_PEERS": "127.0.0.1"})
    probe.diagnosis("r1", "a real robot may be listening on /r1/cmd_vel")
    assert not any(speed for _, speed in speeds)


def test_a_bridges_stop_reaches_the_swarm_once_the_broker_is_back(start, mosquitto, probe):
    common = [saved(PAIR | {"duration": 600}), "--broker", mosquitto.start(), "--no-report"]
    swarm = start("swarm", *common, "--agents", "r1", "--out", "run")
    bridge = start("bridge", *common, "--agents", "r2")
    swarm.wait_for(lambda: recorded_time("run") > 0.2, "the run to start")
    mosquitto.kill()
    bridge.wait_for("retrying")
    assert probe.call("/distopt/stop").success
    mosquitto.start()
    assert "Stopped at" in swarm.finish(1)


def test_the_simulator_stops_a_robot_whose_commands_cease(start, probe):
    from geometry_msgs.msg import PoseStamped, Twist

    poses = probe.record(PoseStamped, "/r1/pose", read=lambda message: message.pose.position.x)
    commands = probe.node.create_publisher(Twist, "/r1/cmd_vel", 1)
    node = [sys.executable, "-m", "distopt_ros.ros.main", "simulator", "--ros-args"]
    start("-p", f"scenario:={saved(PAIR)}", "-p", "command_timeout:=1", program=node)
    twist = Twist()
    twist.linear.x = 0.5
    wait_until(lambda: poses and (poses[-1][1] or commands.publish(twist)), "motion")
    wait_until(lambda: len({x for _, x in poses[-10:]}) == 1, "rest")
    assert 0.5 <= poses[-1][1] + 1e-9 < 1.5


def test_three_vehicles_and_five_mqtt_agents_reach_the_papers_optimum(start, mosquitto):
    changes = {"law.type": "admm", "duration": 15, "safety": json.dumps(PATIENT)}
    common = ["paper", *flags(changes), "--broker", mosquitto.start(), "--json", "--no-report"]
    parts = [
        start("bridge", *common, "--agents", "r2,r3,r7"),
        start("swarm", *common, "--agents", "r1,r4,r5,r6,r8"),
    ]
    for summary in (part.summary() for part in parts):
        positions = np.array([agent["position"] for agent in summary["agents"]])
        assert np.linalg.norm(positions - OPTIMUM, axis=1).max() < 0.02
        assert summary["messages"]["old"] == 0  # an echo would show as duplicates


def test_robots_in_separate_domains_meet_through_their_bridges(start, mosquitto, domain):
    data = PAIR | {"robot": {"radius": 0.1, "max_speed": 1}, "duration": 10}
    common = [saved(data), "--broker", mosquitto.start(), "--json", "--no-report"]
    parts = [
        start("bridge", *common, "--agents", name, env={"ROS_DOMAIN_ID": str(domain + index)})
        for index, name in enumerate(build(data).names)
    ]
    for summary in (part.summary() for part in parts):
        assert summary["converged"] and summary["min_separation"] > 0.2


def test_two_teams_share_a_domain_in_their_namespaces_and_are_stopped_apart(start, probe):
    from geometry_msgs.msg import PointStamped

    estimates = probe.record(PointStamped, "/team_a/r1/estimate", read=lambda m: m.point)
    file, options = saved(PAIR), ["--json", "--no-report", "--vehicles-per-process", 2]
    slow = ["--set", "duration=600", "--out", "b", "--use-sim-time"]
    second = start("ros", file, "--namespace", "/lab/b/", *options, *slow)
    second.wait_for(lambda: recorded_time("b") > 0.2, "the run to start")
    assert "there is a run in /lab/b" in start("stop").finish(1)
    first = start(
        "ros", file, "--namespace", "team_a", *options, "--set", "duration=8", "--out", "a"
    )
    first.wait_for(lambda: recorded_time("a") > 0.2, "the run to start")

    graph = [*probe.node.get_topic_names_and_types(), *probe.node.get_service_names_and_types()]
    outside = {name for name, _ in graph if not name.startswith(("/team_a/", "/lab/b/", "/probe/"))}
    assert outside <= {"/rosout", "/parameter_events", "/diagnostics", "/tf"}
    start("stop", "--namespace", "lab/b").finish()
    second.wait_for("emergency stop")
    assert first.summary()["converged"] and "using ROS_DOMAIN_ID" not in first.output
    assert (estimates[-1][1].x, estimates[-1][1].y) == pytest.approx((2, 1), abs=0.01)


@pytest.mark.parametrize(
    ("package", "command"),
    [("visualization_msgs", "ros"), ("std_srvs", "stop"), ("nav_msgs", "watchdog /a --type twist")],
)
def test_a_missing_message_package_is_named_in_one_line(start, package, command):
    hidden = f"import sys; sys.modules['{package}'] = None; import distopt_ros.__main__ as m"
    program = [sys.executable, "-c", f"{hidden}; sys.exit(m.main())"]
    output = start(*command.split(), program=program).finish(2)
    assert f"package {package} is missing" in output.splitlines()[-1] and "Traceback" not in output


def test_a_node_that_hangs_on_its_way_out_is_ended_all_the_same(start):
    script = """
import sys
from distopt_ros.ros import main
from distopt_ros.ros.nodes import watchdog
def hang(self, error):
    print("closing", flush=True)
    sum(range(10**18))  # holds the interpreter's lock, so no Python handler can run
watchdog.WatchdogNode.poll = lambda self, now: print("polled", flush=True) or now + 1
watchdog.WatchdogNode.close, main.EXIT_TIMEOUT = hang, 2
sys.exit(main.main(["watchdog"]))
"""
    node = start("-c", script, program=[sys.executable])
    node.wait_for("polled")
    node.process.terminate()
    assert "in hang" in node.finish(-signal.SIGALRM, timeout=30)


def test_the_commands_of_a_dry_run_can_be_pasted(start):
    listing = start("ros", saved(PAIR), "--dry-run", "plan", "--out", "run", "--no-report").finish()
    commands = dict(line.split(": ", 1) for line in listing.splitlines())
    running = {name: start("-c", f"exec {line}", program=["sh"]) for name, line in commands.items()}
    running["monitor"].finish()
    assert summary_in("run")["converged"]
