"""The programs of other projects that a plan may start: turtlesim, Gazebo and RViz."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError
from distopt_ros.resources import config_folder
from distopt_ros.ros import gazebo
from distopt_ros.ros.names import TURTLESIM
from distopt_ros.scenario.model import Scenario


@dataclass(frozen=True)
class Process:
    """The run ends as soon as a `required` process does."""

    name: str
    command: list[str]
    required: bool = True


def executable(package: str, name: str) -> str | None:
    """A program of an installed ROS package, as `ros2 run` would find it."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if os.access(path := Path(prefix, "lib", package, name), os.X_OK):
            return str(path)
    return None


class Programs:
    """Adds what each program needs to `environment`. If `optional`, none need be installed."""

    def __init__(self, environment: dict[str, str], optional: bool) -> None:
        self._environment, self._optional = environment, optional
        displays = map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
        self._screen = any(displays) or sys.platform == "darwin"

    def turtlesim(self) -> Process:
        if not self._screen:
            self._environment["QT_QPA_PLATFORM"] = os.environ.get("QT_QPA_PLATFORM", "offscreen")
        options = ["-r", f"__ns:={TURTLESIM}", "-p", "holonomic:=true", "--log-level", "warn"]
        program = self._find("turtlesim", "turtlesim_node")
        return _wrapped("turtlesim", [program, "--ros-args", *options])

    def gazebo(
        self, scenario: Scenario, extent: tuple[Array, Array], folder: Path, keep_discovery: bool
    ) -> list[Process]:
        """Server and window run apart: together they would escape their process group."""
        flavour = gazebo.installed_flavour()
        simulator = [self._find("ros_gz", flavour.command[0]), flavour.command[1]]
        bridge = self._find("ros_gz_bridge", "parameter_bridge")
        world, topics = folder / "world.sdf", folder / "bridge.yaml"
        world.write_text(gazebo.world(scenario, extent, flavour), encoding="utf-8")
        topics.write_text(gazebo.bridge_config(scenario, flavour), encoding="utf-8")
        self._environment |= gazebo.isolation(flavour, folder.name, keep_discovery)
        window = [_wrapped("gazebo_window", [*simulator, "-g"], False)] if self._screen else []
        return [
            _wrapped("gazebo", [*simulator, "-s", "-r", str(world)]),
            _wrapped("gazebo_bridge", [bridge, "--ros-args", "-p", f"config_file:={topics}"]),
            *window,
        ]

    def rviz(self, frame: str) -> Process:
        view = str(config_folder() / "rendezvous.rviz")
        return _wrapped("rviz", [self._find("rviz2", "rviz2"), "-d", view, "-f", frame], False)

    def _find(self, package: str, name: str) -> str:
        if (found := executable(package, name) or shutil.which(name)) or self._optional:
            return found or name
        wanted = f"ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-{package.replace('_', '-')}"
        raise ScenarioError(f"{name} is missing: install {wanted}, and source ROS 2")


def _wrapped(name: str, command: list[str], required: bool = True) -> Process:
    tether = [sys.executable, "-m", "distopt_ros.ros.tether", str(os.getpid())]
    return Process(name, [*tether, *command], required)
