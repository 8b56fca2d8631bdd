"""The package as users get it: a wheel, a git URL, and colcon with the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.live import address_of, request
from support.running import ROOT, alive, recorded_time, saved, summary_in, wait_until
from support.teams import off_centre, points

from distopt_ros.ros.main import NODES
from distopt_ros.ros.processes.process_list import executable

pytestmark = pytest.mark.usefixtures("domain")
SOURCES = ("distopt_ros", "config", "launch", "resource", "scripts")
FILES = ("setup.py", "setup.cfg", "pyproject.toml", "package.xml", "README.md", "LICENSE")
PATIENT = "safety={pose_timeout: 2, manager_timeout: 2}"


def copy_of_the_source(folder):
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, folder)
    return folder


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_on_ros_outside_the_checkout(start, tmp_path, source):
    if not (find_spec("pip") and find_spec("wheel") and shutil.which("git")):
        pytest.skip("pip, wheel or git is not installed")
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    copy, prefix = copy_of_the_source(tmp_path / "copy"), tmp_path / "prefix"
    if source == "wheel":
        run(*pip, "wheel", *offline, "-w", "dist", copy)
        (package,) = Path("dist").glob("*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            run("git", *step, cwd=copy)
        package = f"git+{copy.as_uri()}"
    run(*pip, "install", *offline, "--ignore-installed", "--prefix", prefix, package)
    shutil.rmtree(copy)

    (module,) = prefix.glob("**/*-packages/distopt_ros")
    (program,) = prefix.glob("**/bin/distopt")
    assert list(prefix.glob("**/share/distopt_ros/launch/rendezvous.launch.py"))
    programs = [
        path.name for path in prefix.glob("**/lib/distopt_ros/*") if os.access(path, os.X_OK)
    ]
    assert sorted(programs) == sorted([*NODES, "distopt"])
    installed = {
        "env": {
            "PYTHONPATH": os.pathsep.join([str(module.parent), os.environ.get("PYTHONPATH", "")])
        }
    }
    start("init", "lab.yaml", program=[program], **installed).finish()
    assert prefix.as_uri() in Path("lab.yaml").read_text()  # so it is this copy that runs
    start("init", "store.yaml", "--like", "warehouse", program=[program], **installed).finish()
    assert "has a path" in start("check", "store.yaml", program=[program], **installed).finish()
    options = ["--set", "duration=1", "--vehicles-per-process", 8, "--json", "--out", "run"]
    assert start("ros", *options, program=[program], **installed).summary()["ticks"] == 20
    assert Path("run/report.html").exists()


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    if not (find_spec("launch.actions") if find_spec("launch") else None):
        pytest.skip("ROS 2's `launch` is not installed; it is not on PyPI")
    if not (shutil.which("ros2") and shutil.which("colcon")):
        pytest.skip("ros2 or colcon is not installed")
    folder = tmp_path_factory.mktemp("workspace")
    copy_of_the_source(folder / "src" / "distopt_ros")
    run("colcon", "build", cwd=folder)
    return folder


@pytest.fixture
def ros2(workspace, start):
    script = f'. {workspace}/install/setup.bash && exec ros2 "$@"'
    terminal, stdin = os.openpty()  # with one, `launch` does not pass a SIGINT on by itself
    program = ["bash", "-c", script, "-"]
    yield lambda *words: start(*words, program=program, stdin=stdin)
    os.close(terminal)
    os.close(stdin)


@pytest.fixture
def launch(ros2):
    return lambda *words: ros2("launch", "distopt_ros", "rendezvous.launch.py", *words)


def test_ros2_launch_with_no_arguments_brings_the_robots_together(launch):
    command = launch()
    command.wait_for("all 8 vehicles are ready")
    processes = command.descendants()
    assert "Converged" in command.finish() and "[ERROR]" not in command.output
    (folder,) = Path("runs").iterdir()
    assert summary_in(folder)["max_error"] < 0.2 and not any(map(alive, processes))


@pytest.mark.parametrize(
    ("target", "number", "status"),
    [
        ("launch", signal.SIGINT, "interrupted"),
        ("launch", signal.SIGTERM, "interrupted"),
        ("vehicle r2", signal.SIGKILL, "failed"),
    ],
)
def test_ros2_launch_ends_cleanly_however_it_is_ended(launch, target, number, status):
    command = launch(f"scenario:={saved(points([[0, 0], [2, 0]]))}", "out:=run", "duration:=600")
    command.wait_for(lambda: recorded_time("run") > 0.5, "the run to start")
    processes = command.descendants()
    victims = [pid for pid, line in processes.items() if f"main {target}" in line]
    os.kill(victims[0] if victims else command.process.pid, number)
    assert "escalating" not in command.finish(1 if status == "failed" else None)
    wait_until(lambda: not any(map(alive, processes)), "every process to end", 30)
    assert summary_in("run")["status"] == status
    folder = Path(
        next(line for line in processes.values() if ".params.yaml" in line).split()[-1]
    ).parent
    assert folder.name.startswith("distopt-") and not folder.exists()


def test_ros2_launch_refuses_bad_input_before_any_node_starts(launch):
    output = launch("law:=amdm").finish(2)
    assert "did you mean 'admm'" in output and "process started" not in output


def test_ros2_launch_says_when_it_takes_a_bundled_scenario_and_not_a_run_folder(launch, distopt):
    distopt("sim", "paper", "--set", "duration=1", "--out", "rendezvous")
    launch("duration:=1").wait_for("took the bundled scenario 'rendezvous', not the run folder")


PARENT = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare

def team(name, **more):
    file = PathJoinSubstitution([FindPackageShare("distopt_ros"), "launch", "rendezvous.launch.py"])
    given = {"scenario": "examples/primal_dual.yaml", "plugins": "examples/primal_dual.py"}
    given |= {"out": name, "vehicles_per_process": "3", "set": "'%s' network.stale_after=2"} | more
    ours = IncludeLaunchDescription(file, launch_arguments=given.items())
    return GroupAction([PushRosNamespace(name), ours])

def generate_launch_description():
    teams = team("a", duration="10"), team("b", namespace="b", duration="600")
    return LaunchDescription([ExecuteProcess(cmd=["sleep", "600"]), *teams])
"""


def test_a_parent_launch_pushes_two_teams_and_outlives_both(ros2, probe, examples):
    Path("lab.launch.py").write_text(PARENT % PATIENT)
    parent = ros2("launch", "lab.launch.py")
    parent.wait_for(lambda: recorded_time("a") > 0.2 and recorded_time("b") > 0.2, "both runs")
    assert all(probe.node.count_publishers(f"/{team}/a/cmd_vel") for team in "ab")
    os.kill(
        next(
            p
            for p, line in parent.descendants().items()
            if "vehicle a" in line and "--namespace /b" in line
        ),
        signal.SIGKILL,
    )
    parent.wait_for(lambda: list(parent.descendants().values()) == ["sleep 600"], "the runs to end")
    assert summary_in("a")["converged"] and summary_in("b")["status"] == "failed"
    assert "the run failed" in parent.output and parent.process.poll() is None
    parent.process.send_signal(signal.SIGINT)
    for pid in parent.descendants():
        os.kill(pid, signal.SIGINT)
    parent.finish()


def test_ros2_run_starts_a_node_in_a_teams_namespace(ros2, probe):
    node = ros2("run", "distopt_ros", "simulator", "--ros-args", "-r", "__ns:=/lab")
    node.wait_for(lambda: probe.node.count_publishers("/lab/r1/pose"), "its topics")
    os.killpg(node.process.pid, signal.SIGINT)
    node.finish()
    assert "paper" in ros2("run", "distopt_ros", "distopt", "list").finish()


@pytest.mark.parametrize("model", ["integrator", "unicycle"])
def test_eight_turtles_meet_in_turtlesim(launch, probe, model):
    if not executable("turtlesim", "turtlesim_node"):
        pytest.skip("turtlesim is not installed; it is not on PyPI")
    from distopt_ros.ros.nodes.turtlesim_adapter import interfaces

    kind = interfaces()[0].Pose
    turtles = [
        probe.record(kind, f"/turtlesim/r{i}/pose", 1, lambda p: (p.x, p.y)) for i in (1, 2, 8)
    ]
    changes = f"set:=robot.model={model} '{PATIENT}'"
    command = launch(
        "backend:=turtlesim", "scenario:=paper", "law:=admm", "duration:=20", changes, "out:=run"
    )
    command.wait_for(lambda: recorded_time("run") > 1, "the run to start")
    processes = command.descendants()
    assert not probe.node.count_publishers("/turtlesim/turtle1/pose")
    command.finish()
    assert summary_in("run")["converged"] and not any(map(alive, processes))
    for log in turtles:
        assert log[-1][1] == pytest.approx(turtles[0][-1][1], abs=0.05) != log[0][1]


def test_in_gazebo_a_stalled_vehicles_robot_is_stopped_and_the_team_forms_up(launch, probe):
    if not executable("ros_gz_bridge", "parameter_bridge"):
        pytest.skip("Gazebo and ros_gz are not installed; they are not on PyPI")
    from nav_msgs.msg import Odometry

    places = probe.record(Odometry, "/lab/world/odom", 10, lambda m: m.pose.pose.position.x)
    data = off_centre([[-1, 0], [1, 0]], law={"type": "admm"}, duration=25)
    data["robot"], data["agents"][0]["name"] = {"preset": "turtlebot3_burger"}, "world"
    options = ["backend:=gazebo", "headless:=true", "namespace:=lab", "out:=run"]
    command = launch(f"scenario:={saved(data)}", *options, f"set:='{PATIENT}'")
    command.wait_for(lambda: places and places[-1][1] > -0.7, "the robot to move")
    vehicle = next(pid for pid, line in command.descendants().items() if "vehicle world" in line)
    os.kill(vehicle, signal.SIGSTOP)
    seen = len(places)
    try:
        command.wait_for(lambda: len(places) > seen + 150, "three seconds of odometry")
    finally:
        os.kill(vehicle, signal.SIGCONT)
    assert places[seen + 150][1] - places[seen][1] < 0.2  # it would be 0.6 m with no watchdog
    command.finish()
    assert summary_in("run")["converged"]


def test_in_gazebo_the_warehouse_converges_untouched(launch):
    if not executable("ros_gz_bridge", "parameter_bridge"):
        pytest.skip("Gazebo and ros_gz are not installed; they are not on PyPI")
    options = ["backend:=gazebo", "headless:=true", "duration:=50", f"set:='{PATIENT}'"]
    launch("scenario:=warehouse", "out:=run", *options).finish()
    summary = summary_in("run")
    assert summary["converged"] and summary["min_clearance"] > 0


def test_ros2_launch_serves_the_page_and_outlives_a_vehicle_until_it_is_stopped(launch):
    pytest.importorskip("aiohttp", reason="aiohttp is not installed (extra `live`)")
    data = points([[0, 0], [2, 0]], law={"type": "admm"})
    data["safety"] = {"on_loss": "continue", "pose_timeout": 2, "manager_timeout": 1}
    options = ["live:=true", "duration:=null", "every:=5", "out:=run"]
    command = launch(f"scenario:={saved(data)}", *options)
    address = address_of(command)
    command.wait_for(lambda: recorded_time("run") > 0.5, "the run to start")
    os.kill(next(p for p, line in command.descendants().items() if "vehicle r2" in line), 9)
    command.wait_for("the team went on without r2")
    assert request(address, "/stop", "POST").status == 200
    command.finish(1)
    summary = summary_in("run")
    assert (summary["status"], summary["absent"], summary["record_every"]) == ("stopped", ["r2"], 5)
