"""The package as users get it: a wheel, a git URL, and colcon with the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.running import ROOT, alive, recorded_time, saved, summary_in, wait_until
from support.teams import points

from distopt_ros.ros.processes.process_list import executable

pytestmark = pytest.mark.usefixtures("domain")
SOURCES = ("distopt_ros", "config", "launch", "resource")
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
    installed = {
        "env": {
            "PYTHONPATH": os.pathsep.join([str(module.parent), os.environ.get("PYTHONPATH", "")])
        }
    }
    start("init", "lab.yaml", program=[program], **installed).finish()
    assert prefix.as_uri() in Path("lab.yaml").read_text()  # so it is this copy that runs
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
def launch(workspace, start):
    script = f'. {workspace}/install/setup.bash && exec ros2 launch distopt_ros "$@"'
    terminal, stdin = os.openpty()  # with one, `launch` does not pass a SIGINT on by itself
    program = ["bash", "-c", script, "-", "rendezvous.launch.py"]
    yield lambda *words: start(*words, program=program, stdin=stdin)
    os.close(terminal)
    os.close(stdin)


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


def test_ros2_launch_refuses_bad_input_before_any_node_starts(launch):
    output = launch("law:=amdm").finish(2)
    assert "did you mean 'admm'" in output and "process started" not in output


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
