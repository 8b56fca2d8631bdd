"""The plan of processes, and the files that it writes. No ROS is needed."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from support.running import saved
from support.teams import points

from distopt_ros import ScenarioError, build, load
from distopt_ros.colours import palette
from distopt_ros.ros.backends import gazebo
from distopt_ros.ros.names import is_topic, ros_name
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.processes.isolation import DomainClaim, is_on_localhost, localhost_only
from distopt_ros.ros.request import Request

HOSTILE = ['</model><x a="', "1", "ロボ", "distopt", "é t'é", "__", "world", "robot_world"]


def plan(scenario="paper", **request):
    return Plan(load(scenario), Request(dry_run="plan", **request))


def names(of):
    return [process.name for process in of.processes]


def hostile_team():
    data = points([[i, 0] for i in range(len(HOSTILE))])
    for agent, name in zip(data["agents"], HOSTILE):
        agent["name"] = name
    return saved(data)


def test_each_vehicle_has_a_process_and_is_never_given_the_scenario():
    default = plan()
    vehicles = [f"vehicle_r{i}" for i in range(1, 9)]
    assert names(default) == ["monitor", "topology_manager", "simulator", *vehicles]
    assert "scenario" not in Path("plan/vehicle_r1.params.yaml").read_text().replace(
        str(Path.cwd()), ""
    )


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"agents": ["r2"]}, ["watchdog", "vehicle_r2"]),
        ({"agents": ["r1"]}, ["monitor", "topology_manager", "watchdog", "vehicle_r1"]),
        ({"agents": ["r1"], "station": False}, ["watchdog", "vehicle_r1"]),
        ({"agents": []}, ["monitor", "topology_manager"]),
        ({"agents": ["r2", "r3"], "vehicles_per_process": 2}, ["watchdog", "vehicle_r2_to_r3"]),
    ],
)
def test_agents_picks_the_vehicles_and_the_first_brings_the_station(choice, expected):
    hardware = plan(backend="hardware", **choice)
    assert names(hardware) == expected
    assert "ROS_AUTOMATIC_DISCOVERY_RANGE" not in hardware.environment


@pytest.mark.parametrize(
    ("environment", "confined"),
    [
        ({}, True),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, False),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_VERSION": "2"}, True),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT", "ROS_VERSION": "2"}, False),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "kilted"}, True),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DISTRO": "humble"}, True),
        ({"ROS_LOCALHOST_ONLY": "0", "ROS_VERSION": "2", "ROS_DISTRO": "humble"}, True),
    ],
)
def test_discovery_stays_on_localhost_unless_the_user_chose_otherwise(environment, confined):
    assert is_on_localhost(environment | localhost_only(environment)) == confined


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize(
    ("middleware", "xml", "left_out"),
    [
        ("cyclonedds", '<Interfaces><NetworkInterface name="lo"/></Interfaces>', True),
        ("cyclonedds", "<NetworkInterface multicast='true' address='127.0.0.1'/>", True),
        ("cyclonedds", "<NetworkInterfaceAddress>lo</NetworkInterfaceAddress>", True),
        ("cyclonedds", '<!-- <NetworkInterface name="lo"/> -->', False),
        ("cyclonedds", '<NetworkInterface name="wlo1"/>', False),
        ("fastrtps", '<NetworkInterface name="lo"/>', False),
    ],
)
def test_humbles_cyclone_is_not_given_the_loopback_twice(
    tmp_path, middleware, xml, left_out, in_a_file
):
    (file := tmp_path / "cyclone.xml").write_text(xml)
    shell = {"ROS_DISTRO": "humble", "RMW_IMPLEMENTATION": f"rmw_{middleware}_cpp"}
    shell["CYCLONEDDS_URI"] = f"file://{file}" if in_a_file else xml
    added = localhost_only(shell)
    assert ("ROS_LOCALHOST_ONLY" not in added) == left_out and is_on_localhost(shell | added)


def test_hardware_will_not_share_a_domain_with_a_simulated_run():
    simulated = DomainClaim(231, alone=True)
    with pytest.raises(ScenarioError, match="simulated run"):
        DomainClaim(231, alone=False)
    simulated.release()
    claims = [DomainClaim(231, alone) for alone in (False, False, True)]
    assert [claim.domain == 231 for claim in claims] == [True, True, False]
    for claim in claims:
        claim.release()


@pytest.mark.parametrize("name", HOSTILE)
def test_any_name_is_mapped_to_one_that_ros_takes(name):
    safe = ros_name(name)
    assert is_topic(f"/{safe}/pose") and "__" not in safe and safe != "distopt"


@pytest.mark.parametrize(
    ("changes", "backend", "cause"),
    [
        ({"agents.r1.name": "a b", "agents.r2.name": "a-b"}, "sim", "would both be /a_b"),
        ({"robot.cmd_topic": "/cmd_vel"}, "hardware", "r1 and r2 would both use /cmd_vel"),
        ({"robot.cmd_topic": "/{name}/cmd vel"}, "hardware", "not a valid ROS 2 topic"),
        ({"robot.pose_type": "odometry"}, "hardware", "cannot carry odometry"),
        ({"robot.max_speed": None}, "hardware", "needs a limit"),
        ({}, "gazbo", "did you mean 'gazebo'"),
    ],
)
def test_what_ros_cannot_run_is_refused_before_anything_starts(changes, backend, cause):
    with pytest.raises(ScenarioError, match=cause):
        Plan(build(points([[0, 0], [1, 1]]), changes), Request(backend=backend, dry_run="plan"))
    assert not Path("plan").exists()


@pytest.mark.parametrize("which", ["rendezvous", "charging", "hostile names"])
def test_the_gazebo_world_is_valid_sdf(which):
    if not shutil.which("ign"):
        pytest.skip("`ign sdf` is not installed (ignition-tools, libsdformat-dev)")
    plan(hostile_team() if which == "hostile names" else which, backend="gazebo")
    checked = subprocess.run(["ign", "sdf", "-k", "plan/world.sdf"], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout.strip()) == (0, "Valid.")
    assert "Error" not in checked.stderr and "Warning" not in checked.stderr


def test_gazebo_topics_join_up_from_the_plugins_through_the_bridge_to_the_vehicles():
    made = plan("rendezvous", backend="gazebo")
    world = ElementTree.parse("plan/world.sdf")
    bridged = {
        row["gz_topic_name"]: row for row in yaml.safe_load(Path("plan/bridge.yaml").read_text())
    }
    assert bridged["/clock"]["direction"] == "GZ_TO_ROS"
    for agent in made.scenario.agents:
        model = world.find(f".//model[@name='{agent.name}']")
        assert [float(v) for v in model.findtext("pose").split()[:2]] == agent.start.tolist()
        (node,) = json.loads(Path(f"plan/vehicle_{agent.name}.params.yaml").read_text()).values()
        settings = node["ros__parameters"]
        commands = model.findtext("plugin[@name='gz::sim::systems::DiffDrive']/topic")
        poses = model.findtext("plugin[@name='gz::sim::systems::OdometryPublisher']/odom_topic")
        assert bridged[commands]["ros_topic_name"] == settings["cmd_topic"]
        assert bridged[poses]["ros_topic_name"] == settings["pose_topic"]
        assert settings["use_sim_time"] and settings["odometry_origin"] == "world"
        assert agent.robot.model == "unicycle" and agent.robot.radius == gazebo.RADIUS
    paint = [
        v.findtext("material/diffuse") for v in world.findall(".//visual[@name='body_visual']")
    ]
    as_hex = ["#" + bytes(round(255 * float(c)) for c in p.split()[:3]).hex() for p in paint]
    assert as_hex == palette(8)  # as in the report
    painted = {v.get("name").partition("_")[0] for v in world.iter("visual")}
    assert {"region0", "region1", "region2", "region3"} <= painted


def parameters(process):
    (node,) = json.loads(Path(f"plan/{process}.params.yaml").read_text()).items()
    return node[0], node[1]["ros__parameters"]


def test_a_namespace_moves_a_robots_own_topics_but_not_a_shared_trackers():
    robot = {"pose_topic": "/vrpn_mocap/{name}/pose", "cmd_topic": "/{name}/cmd_vel"}
    Plan(
        load("paper", {"robot": robot}), Request(backend="hardware", namespace="/a", dry_run="plan")
    )
    node, settings = parameters("vehicle_r1")
    assert (node, settings["cmd_topic"]) == ("/a/r1/vehicle", "/a/r1/cmd_vel")
    assert settings["pose_topic"] == "/vrpn_mocap/r1/pose"


def test_a_bad_namespace_is_refused(distopt):
    done = distopt("ros", "--namespace", "team-a", "--dry-run", "plan")
    assert done.returncode == 2 and "namespace '/team-a'" in done.stderr


@pytest.mark.parametrize(
    ("shell", "strict"),
    [
        ({}, False),
        ({"CYCLONEDDS_URI": "file:///lab.xml"}, True),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, True),
        ({"ROS2_EASY_MODE": "127.0.0.1"}, True),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "peers.xml"}, True),
    ],
)
def test_every_simulated_vehicle_checks_who_listens(monkeypatch, shell, strict):
    for key, value in shell.items():
        monkeypatch.setenv(key, value)
    plan()
    settings = parameters("vehicle_r1")[1]
    assert (settings["simulated"], settings["sole_listener"]) == (True, strict)


@pytest.mark.parametrize(("per_process", "warned"), [(1, True), (None, False)])
def test_too_many_processes_for_localhost_get_a_warning_with_the_remedy(per_process, warned):
    team = build(points([[i, 0] for i in range(36)]))
    notes = Plan(team, Request(dry_run="plan", vehicles_per_process=per_process)).notes
    assert any("Raise vehicles_per_process" in note for note in notes) == warned


def test_every_robot_in_gazebo_has_a_watchdog_that_keeps_real_time():
    plan("formation", backend="gazebo", namespace="/lab")
    settings = parameters("watchdog")[1]
    assert settings["cmd_topics"] == [f"/lab/tb{i}/cmd_vel" for i in range(1, 7)]
    assert not settings["use_sim_time"]


def test_an_agent_named_world_keeps_its_topics_and_gets_a_model_that_gazebo_takes():
    plan(hostile_team(), backend="gazebo")
    models = [model.get("name") for model in ElementTree.parse("plan/world.sdf").iter("model")]
    assert "world" not in models and len(set(models)) == len(HOSTILE) + 1
    rows = {
        row["ros_topic_name"]: row for row in yaml.safe_load(Path("plan/bridge.yaml").read_text())
    }
    assert rows["/world/cmd_vel"]["gz_topic_name"].split("/")[2] in models


@pytest.mark.parametrize("headless", [False, True])
def test_headless_and_real_time_factor_reach_gazebo(distopt, monkeypatch, headless):
    monkeypatch.setenv("DISPLAY", ":0")
    options = ["--backend", "gazebo", "--real-time-factor", 2.5, *["--headless"] * headless]
    listing = distopt("ros", "formation", *options, "--dry-run", "plan").stdout
    assert ("gazebo_window: " in listing) != headless
    assert ElementTree.parse("plan/world.sdf").findtext(".//real_time_factor") == "2.5"
    assert "wrapper" not in listing and "--parent" not in listing  # both end with their parent


def test_real_time_factor_is_refused_where_no_clock_is_simulated():
    with pytest.raises(ScenarioError, match="real_time_factor needs"):
        plan(real_time_factor=2)
    plan(real_time_factor=2, use_sim_time=True)
    assert parameters("simulator")[1]["real_time_factor"] == 2
