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
from distopt_ros.plugins import loaded_files
from distopt_ros.results.folder import write_scenario
from distopt_ros.ros import gazebo
from distopt_ros.ros.backends import BACKENDS, is_real, require_fit, robot_topics, view_of
from distopt_ros.ros.isolation import (
    DomainClaim,
    chosen_domain,
    localhost_only,
    reaches_other_hosts,
)
from distopt_ros.ros.names import STATION, ros_names
from distopt_ros.ros.programs import Process, Programs
from distopt_ros.scenario.checks import check
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.source import suggestion
from distopt_ros.vehicle.config import vehicle_configs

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
        real = [robot_topics(a, request.backend) for a in agents if is_real(a, request.backend)]
        others = [self.names[a.name] for a in agents if not is_real(a, request.backend)]
        if real:
            topics, types = [w.cmd_topic for w in real], [w.cmd_type for w in real]
            self._node("watchdog", {"cmd_topics": topics, "cmd_types": types})
            self.notes.append(
                "a base with no command time-out, such as a TurtleBot3, drives on if the network "
                "fails: run `distopt watchdog` on the robot itself"
            )
        programs = Programs(self.environment, optional=bool(request.dry_run))
        extent = view_of(scenario, self.assessment.optimum)
        if request.backend == "turtlesim":
            self.processes.append(programs.turtlesim())
            self._node("turtlesim_adapter", self._team | {"view": np.ravel(extent).tolist()})
        elif request.backend == "gazebo":
            self.processes += programs.gazebo(scenario, extent, self.folder, request.keep_discovery)
        elif others:
            owns_clock = self._sim_time and self._station and request.backend == "sim"
            self._node("simulator", self._team | {"robots": others, "publish_clock": owns_clock})
        self._vehicles()
        if request.rviz:
            self.processes.append(programs.rviz(scenario.agents[0].robot.world_frame))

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
        exposed = reaches_other_hosts(os.environ | self.environment)
        local = {self.scenario.names[index] for index in self.agents}
        for config in vehicle_configs(self.scenario, self.agents):
            safe = self.names[config.agent.name]
            (path := self.folder / f"{safe}.brief.json").write_text(config.to_json())
            settings = asdict(robot_topics(config.agent, request.backend)) | {
                "brief": str(path),
                "require_arming": request.backend == "hardware",
                "sole_listener": exposed and not is_real(config.agent, request.backend),
                "exit_when_done": not (self._station or request.bridged),
            }
            if request.bridged and (
                remote := [self.names[n] for n in config.links if n not in local]
            ):
                settings["bridged_neighbours"] = remote
            nodes[safe] = settings
        size = request.vehicles_per_process or math.ceil(len(nodes) / MOST_PROCESSES) or 1
        for first in range(0, len(nodes), size):
            group = list(nodes)[first : first + size]
            name = f"vehicle_{group[0]}" + (f"_to_{group[-1]}" if len(group) > 1 else "")
            self._add(name, ["vehicle", *group], {f"/{n}/vehicle": nodes[n] for n in group})

    def _node(self, role: str, settings: dict[str, Any]) -> None:
        self._add(role, [role], {f"{STATION}/{role}": settings})

    def _add(self, name: str, arguments: list[str], nodes: Parameters) -> None:
        # The watchdog must act even when a simulated clock has stopped.
        clock = {"use_sim_time": self._sim_time and name != "watchdog"}
        content = {node: {"ros__parameters": values | clock} for node, values in nodes.items()}
        path = self.folder / f"{name}.params.yaml"
        path.write_text(json.dumps(content, indent=2, ensure_ascii=False), encoding="utf-8")
        parent = [] if self._request.dry_run else ["--parent", str(os.getpid())]
        files = [] if name == "watchdog" else [f"--plugin={file}" for file in loaded_files()]
        command = [sys.executable, "-m", "distopt_ros.ros.main", *arguments, *parent, *files]
        self.processes.append(Process(name, [*command, "--ros-args", "--params-file", str(path)]))

    def failure_reason(self, name: str, code: int) -> str | None:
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
