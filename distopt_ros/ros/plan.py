"""From a scenario to the list of processes. The launch file and `distopt ros` both start it."""

from __future__ import annotations

import json
import math
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.errors import ScenarioError
from distopt_ros.resources import config_folder
from distopt_ros.results.folder import write_scenario
from distopt_ros.ros import gazebo
from distopt_ros.ros.backends import BACKENDS, executable, is_real, require_fit, wiring
from distopt_ros.ros.isolation import DomainClaim, chosen_domain, localhost_only
from distopt_ros.ros.names import STATION, TURTLESIM, ros_names
from distopt_ros.scenario.checks import check
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.source import suggestion
from distopt_ros.vehicle.brief import briefs

MOST_PROCESSES = 12  # of vehicles, unless the user says otherwise
MONITOR = "monitor"
Parameters = dict[str, dict[str, Any]]  # by node


@dataclass(frozen=True)
class Request:
    """What the user asked for. `agents` is None for all, and may be empty."""

    backend: str = "sim"
    agents: Sequence[str] | None = None
    station: bool | None = None  # the manager and monitor; by default, with the first agent
    out: str | None = None
    report: bool = True
    force: bool = False
    rviz: bool = False
    use_sim_time: bool = False
    keep_discovery: bool = False
    vehicles_per_process: int | None = None
    bridged: bool = False  # the other agents, and the manager, are beyond a bridge
    announce: bool = True  # whether the monitor prints the verdict
    dry_run: str | None = None  # a folder for the files; nothing need be installed


@dataclass(frozen=True)
class Process:
    """The run ends as soon as a `vital` process does."""

    name: str
    command: list[str]
    vital: bool = True


class Plan:
    """Checks everything, then writes each process's files into a folder that `close` removes."""

    def __init__(self, scenario: Scenario, request: Request) -> None:
        if request.backend not in BACKENDS:
            hint = suggestion(request.backend, BACKENDS, "choose from")
            raise ScenarioError(f"backend: unknown value '{request.backend}'; {hint}")
        self.notes: list[str] = []
        if request.backend == "gazebo":
            scenario = gazebo.with_wheels(scenario, self.notes)
        self.scenario, self._request, self.names = scenario, request, ros_names(scenario.names)
        require_fit(scenario, request.backend)
        self.assessment = check(scenario).require(request.force)
        self.agents = [] if request.agents == [] else scenario.indices(request.agents)
        self._station = 0 in self.agents or not self.agents
        self._station = self._station if request.station is None else request.station
        self._sim_time = request.use_sim_time or request.backend == "gazebo"
        self._require_sense()
        self.notes += [
            f"warning: {f.message}" for f in self.assessment.findings if f.verdict != "ok"
        ]
        self.notes += [f"'{n}' is /{safe} on ROS 2" for n, safe in self.names.items() if n != safe]

        self.processes: list[Process] = []
        self.environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
        self._claim: DomainClaim | None = None
        self.folder = Path(request.dry_run or tempfile.mkdtemp(prefix="distopt-")).resolve()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._isolate()
            self._fill()
        except BaseException:
            self.close()
            raise

    def _require_sense(self) -> None:
        request = self._request
        if not request.dry_run and find_spec("rclpy") is None:
            raise ScenarioError(
                'rclpy is missing: source your ROS 2 installation, or pip install ".[ros]" in the '
                "checkout. `distopt sim` and `distopt swarm` run without it"
            )
        if not (self.agents or self._station):
            raise ScenarioError("with no agents and no station there is nothing to start")
        if request.use_sim_time and request.backend == "turtlesim":
            raise ScenarioError("use_sim_time: turtlesim has no simulated clock")
        if self._sim_time and request.bridged:
            raise ScenarioError("a bridge keeps real time, so it cannot use a simulated clock")
        partial = len(self.agents) < len(self.names) and not request.bridged
        if partial and request.backend in ("turtlesim", "gazebo"):
            raise ScenarioError(f"agents: the {request.backend} back end runs the whole team")

    def _isolate(self) -> None:
        request, wanted = self._request, chosen_domain(os.environ)
        simulated = request.backend != "hardware"
        if simulated and not request.keep_discovery:
            self.environment |= localhost_only(os.environ)
        if request.dry_run:
            return
        whole = request.bridged or (self._station and len(self.agents) == len(self.names))
        self._claim = DomainClaim(wanted, alone=simulated and whole)
        self.environment["ROS_DOMAIN_ID"] = str(domain := self._claim.domain)
        if domain != wanted:
            self.notes.append(f"another run has ROS domain {wanted}; using ROS_DOMAIN_ID={domain}")

    def _fill(self) -> None:
        scenario, request = self.scenario, self._request
        write_scenario(scenario, self.folder / "scenario.yaml")
        self._team = {"scenario": str(self.folder / "scenario.yaml")}
        if self._station:
            self._node(MONITOR, self._monitor())
            self._node("topology_manager", self._team)
        agents = [scenario.agents[index] for index in self.agents]
        real = [wiring(a, request.backend) for a in agents if is_real(a, request.backend)]
        others = [self.names[a.name] for a in agents if not is_real(a, request.backend)]
        if real:
            topics, types = [w.cmd_topic for w in real], [w.cmd_type for w in real]
            self._node("watchdog", {"cmd_topics": topics, "cmd_types": types})
        if request.backend == "turtlesim":
            self._turtlesim(others)
        elif request.backend == "gazebo":
            self._gazebo()
        elif others:
            owns_clock = self._sim_time and self._station and request.backend == "sim"
            self._node("simulator", self._team | {"robots": others, "publish_clock": owns_clock})
        self._vehicles()
        if request.rviz:
            frame, view = scenario.agents[0].robot.world_frame, config_folder() / "rendezvous.rviz"
            rviz = self._program(executable("rviz2", "rviz2"), "rviz2", "rviz2")
            self._program_process("rviz", [rviz, "-d", str(view), "-f", frame], vital=False)

    def _monitor(self) -> dict[str, Any]:
        request = self._request
        patient = request.backend == "hardware" or len(self.agents) < len(self.names)
        return self._team | {
            "out": os.path.abspath(os.path.expanduser(request.out or "runs")),
            "dated": request.out is None,
            "report": request.report,
            "announce": request.announce,
            "start_timeout": 0.0 if patient else 120.0,
            "launch_folder": str(self.folder),
        }

    def _vehicles(self) -> None:
        request, nodes = self._request, {}
        local = {self.scenario.names[index] for index in self.agents}
        for brief in briefs(self.scenario, self.agents):
            safe = self.names[brief.agent.name]
            (path := self.folder / f"{safe}.brief.json").write_text(brief.to_json())
            settings = asdict(wiring(brief.agent, request.backend)) | {
                "brief": str(path),
                "require_arming": request.backend == "hardware",
                "exit_when_done": not (self._station or request.bridged),
            }
            if request.bridged and (
                remote := [self.names[n] for n in brief.links if n not in local]
            ):
                settings["bridged_neighbours"] = remote
            nodes[safe] = settings
        size = request.vehicles_per_process or math.ceil(len(nodes) / MOST_PROCESSES) or 1
        for first in range(0, len(nodes), size):
            group = list(nodes)[first : first + size]
            name = f"vehicle_{group[0]}" + (f"_to_{group[-1]}" if len(group) > 1 else "")
            self._add(name, ["vehicle", *group], {f"/{n}/vehicle": nodes[n] for n in group})

    def _turtlesim(self, robots: list[str]) -> None:
        program = self._program(
            executable("turtlesim", "turtlesim_node"), "turtlesim_node", "turtlesim"
        )
        options = ["--ros-args", "-r", f"__ns:={TURTLESIM}", "-p", "holonomic:=true"]
        self._program_process("turtlesim", [program, *options, "--log-level", "warn"])
        if not _has_display():
            self.environment["QT_QPA_PLATFORM"] = os.environ.get("QT_QPA_PLATFORM", "offscreen")
        view = [float(value) for corner in self._extent() for value in corner]
        self._node("turtlesim_adapter", self._team | {"robots": robots, "view": view})

    def _gazebo(self) -> None:
        flavour = gazebo.installed_flavour()
        program = self._program(shutil.which(flavour.command[0]), flavour.command[0], "ros_gz")
        bridge = executable("ros_gz_bridge", "parameter_bridge")
        bridge = self._program(bridge, "parameter_bridge", "ros_gz")
        world, topics = self.folder / "world.sdf", self.folder / "bridge.yaml"
        world.write_text(gazebo.world(self.scenario, self._extent(), flavour), encoding="utf-8")
        topics.write_text(gazebo.bridge_config(self.scenario, flavour), encoding="utf-8")
        self.environment |= gazebo.isolation(
            flavour, self.folder.name, self._request.keep_discovery
        )
        options = ["-r", *([] if _has_display() else ["-s"]), str(world)]
        self._program_process("gazebo", [program, *flavour.command[1:], *options])
        self._program_process(
            "gazebo_bridge", [bridge, "--ros-args", "-p", f"config_file:={topics}"]
        )

    def _extent(self) -> tuple[Any, Any]:
        """The corners of a box round the starts, the final places and the arena."""
        scenario, optimum = self.scenario, self.assessment.optimum
        goals = [] if optimum is None else [optimum + scenario.offsets]
        points = np.vstack([scenario.starts, *goals, *(scenario.arena or ())])
        margin = 0.1 * np.ptp(points, axis=0).max() + 2 * scenario.radii.max() + 0.1
        return points.min(axis=0) - margin, points.max(axis=0) + margin

    def _program(self, found: str | None, name: str, package: str) -> str:
        if found or self._request.dry_run:
            return found or name
        distro = os.environ.get("ROS_DISTRO", "DISTRO")
        raise ScenarioError(
            f"{name} is missing: install ros-{distro}-{package.replace('_', '-')}, and source ROS 2"
        )

    def _program_process(self, name: str, command: list[str], vital: bool = True) -> None:
        tether = [sys.executable, "-m", "distopt_ros.ros.tether", str(os.getpid())]
        self.processes.append(Process(name, [*tether, *command], vital))

    def _node(self, role: str, settings: dict[str, Any]) -> None:
        self._add(role, [role], {f"{STATION}/{role}": settings})

    def _add(self, name: str, arguments: list[str], nodes: Parameters) -> None:
        # The watchdog must act even when a simulated clock has stopped.
        clock = {"use_sim_time": self._sim_time and name != "watchdog"}
        content = {node: {"ros__parameters": values | clock} for node, values in nodes.items()}
        path = self.folder / f"{name}.params.yaml"
        path.write_text(json.dumps(content, indent=2, ensure_ascii=False), encoding="utf-8")
        parent = [] if self._request.dry_run else ["--parent", str(os.getpid())]
        command = [sys.executable, "-m", "distopt_ros.ros.main", *arguments, *parent]
        self.processes.append(Process(name, [*command, "--ros-args", "--params-file", str(path)]))

    def blame(self, name: str, code: int) -> str | None:
        """Why the run has failed, given the first vital process to end; None if it has not.

        The monitor finds the answer when it is told to stop, and puts it in the summary.
        """
        if code == 0 and (name == MONITOR or not self._station):
            return None
        how = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        (self.folder / "failure").write_text(reason := f"the process {name} {how}")
        return reason

    def run_folder(self) -> Path | None:
        """Where the monitor recorded the run, if it got that far."""
        note = self.folder / "run_folder"
        return Path(note.read_text(encoding="utf-8")) if note.exists() else None

    def close(self) -> None:
        if self._claim:
            self._claim.release()
            self._claim = None
        if not self._request.dry_run:
            shutil.rmtree(self.folder, ignore_errors=True)


def _has_display() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))) or sys.platform == "darwin"
