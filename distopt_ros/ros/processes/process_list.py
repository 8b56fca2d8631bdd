"""The list of a run's processes, to which the plan and its back end add."""

import json
import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distopt_ros.errors import ScenarioError
from distopt_ros.plugins import loaded_files
from distopt_ros.ros.names import STATION
from distopt_ros.ros.request import Request

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Process:
    """The run ends as soon as a `required` process does."""

    name: str
    command: list[str]
    required: bool = True

    @property
    def exit_timeout(self) -> float:
        """Seconds from asking it to end until it is killed. The monitor has files to write."""
        return 20.0 if self.name == "monitor" else 10.0


def executable(package: str, name: str) -> str | None:
    """A program of an installed ROS package, as `ros2 run` would find it."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if os.access(path := Path(prefix, "lib", package, name), os.X_OK):
            return str(path)
    return None


def has_screen() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))) or sys.platform == "darwin"


class ProcessList:
    """The processes to start, with their `environment`, and `notes` for the user.

    Their files go into `folder`. In a `dry_run`, no program need be installed.
    """

    def __init__(self, folder: Path, request: Request, sim_time: bool, own_clock: bool) -> None:
        """With `own_clock`, the run's own simulator publishes /clock, which then moves with it."""
        self._team = team = request.namespace
        self._remapping = ["-r", f"/clock:={team}/clock"] if team and own_clock else []
        self.folder, self._sim_time, self._dry_run = folder, sim_time, bool(request.dry_run)
        self.processes: list[Process] = []
        self.environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
        self.notes: list[str] = []
        self.scenario_parameter: Parameters = {"scenario": str(folder / "scenario.yaml")}

    def add_node(self, node: str, parameters: Parameters) -> None:
        """One of this package's nodes, other than a vehicle or the watchdog."""
        nodes = {f"{STATION}/{node}": parameters}
        command = self._command(node, [node, *_plugins()], nodes, self._sim_time)
        self.processes.append(Process(node, command))

    def add_vehicles(self, vehicles: Mapping[str, Parameters], required: bool) -> None:
        """One process for these vehicles, which are given by their ROS names."""
        first, *others = vehicles
        name = f"vehicle_{first}" + (f"_to_{others[-1]}" if others else "")
        nodes = {f"/{vehicle}/vehicle": parameters for vehicle, parameters in vehicles.items()}
        command = self._command(name, ["vehicle", *vehicles, *_plugins()], nodes, self._sim_time)
        self.processes.append(Process(name, command, required))

    def add_watchdog(self, topics: list[str], types: list[str]) -> None:
        """It keeps real time, since it must act even when a simulated clock has stopped."""
        parameters = {"cmd_topics": topics, "cmd_types": types, "wait_for_arming": True}
        nodes = {f"{STATION}/watchdog": parameters}
        command = self._command("watchdog", ["watchdog"], nodes, sim_time=False)
        self.processes.append(Process("watchdog", command))

    def _command(
        self, name: str, arguments: list[str], nodes: Mapping[str, Parameters], sim_time: bool
    ) -> list[str]:
        """Write the nodes' parameters to a file, and give the command that starts them."""
        clock = {"use_sim_time": sim_time}
        content = {
            self._team + node: {"ros__parameters": values | clock} for node, values in nodes.items()
        }
        path = self.folder / f"{name}.params.yaml"
        path.write_text(json.dumps(content, indent=2, ensure_ascii=False), encoding="utf-8")
        parent = [] if self._dry_run else ["--parent", str(os.getpid())]
        team = ["--namespace", self._team] if self._team else []
        command = [sys.executable, "-m", "distopt_ros.ros.main", *arguments, *parent, *team]
        return [*command, "--ros-args", *self._remapping, "--params-file", str(path)]

    def add_program(self, name: str, command: list[str], required: bool = True) -> None:
        """Another project's program, inside a wrapper that ends it when the launch ends."""
        wrapper = [sys.executable, "-m", "distopt_ros.ros.processes.wrapper", str(os.getpid())]
        self.processes.append(
            Process(name, command if self._dry_run else wrapper + command, required)
        )

    def find(self, package: str, name: str) -> str:
        """The path of a ROS package's program."""
        if (found := executable(package, name) or shutil.which(name)) or self._dry_run:
            return found or name
        wanted = f"ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-{package.replace('_', '-')}"
        raise ScenarioError(f"{name} is missing: install {wanted}, and source ROS 2")


def _plugins() -> list[str]:
    return [f"--plugin={file}" for file in loaded_files()]
