"""The generated world in the real `gz sim`, with no ROS."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.maps import FREE, OCCUPIED, save_map
from support.running import saved
from support.teams import points

from distopt_ros import load
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.request import Request

RADIUS, SPEED = 0.12, 0.3


class Server:
    """Gazebo as a plan starts it, reached through the topics that the plan gives the bridge."""

    def __init__(self, start, scenario):
        self._start = start
        plan = Plan(load(scenario), Request(backend="gazebo", headless=True, dry_run="plan"))
        rows = yaml.safe_load(Path("plan/bridge.yaml").read_text())
        self.scenario, self.bridged = plan.scenario, {row["ros_topic_name"]: row for row in rows}
        self._env = plan.environment | {"GZ_PARTITION": f"{os.getpid()}-{Path.cwd().name}"}
        (command,) = (process.command for process in plan.processes if process.name == "gazebo")
        self.server = start("-v", 2, program=command, env=self._env)  # 2 shows warnings too
        self.server.wait_for(lambda: "/world_odometry" in self.topic("-l"), "the world to load")

    def topic(self, *words):
        return self._start("topic", *words, program=["gz"], env=self._env).finish()

    def watch(self, name):
        """A function that gives the robot's odometry so far, as rows of t, x, y and yaw."""
        topic = self.bridged[f"/{name}/odom"]["gz_topic_name"]
        echo = self._start(
            "topic", "-e", "--json-output", "-t", topic, program=["gz"], env=self._env
        )
        rows = []

        def so_far():
            rows.extend(map(odometry_row, echo.stdout.split("\n")[len(rows) : -1]))
            return np.array(rows)

        echo.wait_for(lambda: len(so_far()), f"{name}'s odometry")
        return so_far

    def command(self, name, speed, turn, obeyed):
        """`gz topic` sends once, perhaps before Gazebo has found it, so this may send again."""
        row = self.bridged[f"/{name}/cmd_vel"]
        twist = f"linear: {{x: {speed}}}, angular: {{z: {turn}}}"

        def send():
            self.topic("-t", row["gz_topic_name"], "-m", row["gz_type_name"], "-p", twist)
            return obeyed()

        self.server.wait_for(send, f"{name} to obey")

    def next_seconds(self, track, seconds):
        first = len(track()) - 1
        self.server.wait_for(lambda: np.ptp(track()[first:, 0]) >= seconds, "simulated time")
        return track()[first:]


def odometry_row(line):
    message = json.loads(line)  # it leaves out whatever is zero
    stamp, pose = message["header"]["stamp"], message["pose"]
    x, y = (pose["position"].get(axis, 0) for axis in "xy")
    yaw = 2 * math.atan2(pose["orientation"].get("z", 0), pose["orientation"].get("w", 0))
    return int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9, x, y, yaw


@pytest.fixture
def gazebo(start, monkeypatch):
    commands = shutil.which("gz") and subprocess.run(["gz", "--commands"], capture_output=True)
    if not (commands and b"sim" in commands.stdout.split()):
        pytest.skip("`gz sim` is not installed (Gazebo Harmonic or later); it is not on PyPI")
    monkeypatch.setenv("GZ_VERSION", "harmonic")
    return lambda scenario: Server(start, scenario)


def test_the_warehouse_loads_without_complaint_and_has_the_bridges_topics(gazebo):
    world = gazebo("warehouse")
    for row in world.bridged.values():
        side = "Publishers" if row["direction"] == "GZ_TO_ROS" else "Subscribers"
        listed = rf"{side} \[.*\n.*, {re.escape(row['gz_type_name'])}\n"
        world.server.wait_for(
            lambda row=row, listed=listed: re.search(
                listed, world.topic("-i", "-t", row["gz_topic_name"])
            ),
            row,
        )
    oak = world.scenario.agents[-1]
    track = world.next_seconds(world.watch(oak.name), 1)
    assert track[-1, 1:] == pytest.approx([*oak.start, oak.heading], abs=1e-3)
    world.server.process.send_signal(signal.SIGINT)
    assert not re.search(r"(?i)\[(err|wrn)|error|warning", world.server.finish())


def test_a_robot_drives_turns_and_stops_as_told(gazebo):
    world = gazebo(saved(points([[0, 0], [0, -5]])))
    track = world.watch("r1")
    world.command("r1", SPEED, 0.5, lambda: track()[-1, 3] != pytest.approx(0, abs=0.1))
    t, x, y, yaw = world.next_seconds(track, 2).T
    steps = np.diff(x + 1j * y) * np.exp(-1j * yaw[1:])  # in the robot's frame
    assert steps.real.sum() / np.ptp(t) == pytest.approx(SPEED, rel=0.03)
    assert np.diff(np.unwrap(yaw)).sum() / np.ptp(t) == pytest.approx(0.5, rel=0.03)
    world.command("r1", 0, 0, lambda: np.ptp(track()[-5:, 1:], axis=0).max() < 1e-3)
    assert np.ptp(world.next_seconds(track, 1)[:, 1:], axis=0).max() < 1e-3


def one_cell():
    pixels = np.full((60, 80), FREE)
    pixels[30, 40] = OCCUPIED
    return {"map": os.path.abspath(save_map("cell.yaml", pixels, origin=[-1.5, -1.475, 0]))}


SQUARE = [[0.5, -0.5], [1.5, -0.5], [1.5, 0.5], [0.5, 0.5]]
ROOMS = {  # each has a face at x = 0.5, straight ahead of the robot
    "box": lambda: {"obstacles": [{"type": "box", "min": [0.5, -0.5], "max": [1, 0.5]}]},
    "ball": lambda: {"obstacles": [{"type": "ball", "center": [1, 0], "radius": 0.5}]},
    "polygon": lambda: {"obstacles": [{"type": "polygon", "vertices": SQUARE}]},
    "clockwise polygon": lambda: {"obstacles": [{"type": "polygon", "vertices": SQUARE[::-1]}]},
    "map cell": one_cell,
}


@pytest.mark.parametrize("kind", ROOMS)
def test_a_robot_driven_at_an_obstacle_is_stopped_at_its_face(gazebo, kind):
    robot = {"model": "unicycle", "radius": RADIUS, "max_speed": SPEED}
    world = gazebo(saved(points([[0, 0], [-1, 0]], robot=robot, **ROOMS[kind]())))
    track = world.watch("r1")
    world.command("r1", SPEED, 0, lambda: track()[:, 1].max() > 0.01)
    world.next_seconds(track, 3)
    t, x, *_ = track().T
    # Enough to go 0.9 m. Pushing for much longer, it would slide round the ball.
    rim = x[t < t[x > 0.01][0] + 3] + RADIUS
    assert (rim.max(), rim[-1]) == pytest.approx((0.5, 0.5), abs=0.01)
