"""From a scenario to the list of processes. The launch file and `distopt ros` both start it."""

from __future__ import annotations

import contextlib
import math
import os
import shlex
import signal
from dataclasses import asdict, replace
from pathlib import Path

from distopt_ros.checks.assessment import check
from distopt_ros.errors import ScenarioError
from distopt_ros.record.folder import write_scenario
from distopt_ros.resources import config_folder
from distopt_ros.ros.backends import backend_named
from distopt_ros.ros.backends.base import Launch
from distopt_ros.ros.names import MARKERS, frame_for, ros_names, target_topics
from distopt_ros.ros.packages import require_packages
from distopt_ros.ros.processes import isolation
from distopt_ros.ros.processes.process_list import Parameters, ProcessList
from distopt_ros.ros.processes.temporary_folder import TemporaryFolder
from distopt_ros.ros.request import Request
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.config import vehicle_configs
from distopt_ros.world.map_file import MAP_NAME

MOST_PROCESSES = 12  # of vehicles, unless the user says otherwise
MONITOR = "monitor"


class Plan:
    """Checks everything, then writes each process's files into a folder that `close` removes."""

    def __init__(self, scenario: Scenario, request: Request) -> None:
        self._request, self._backend = request, backend_named(request.backend, request.namespace)
        self.namespace = request.namespace
        self.notes: list[str] = []
        self.scenario = scenario = self._backend.adapt(scenario, self.notes)
        self.names = ros_names(scenario.names)
        self._backend.require_fit(scenario)
        self.assessment = check(scenario).require(request.force)
        self.agents = [] if request.agents == [] else scenario.indices(request.agents)
        self._station = 0 in self.agents or not self.agents
        self._station = self._station if request.station is None else request.station
        self._sim_time = request.use_sim_time or self._backend.sim_time == "always"
        self._check_request()
        self.notes += [
            f"warning: {f.message}" for f in self.assessment.findings if f.verdict != "ok"
        ]
        self.notes += [f"'{n}' is /{safe} on ROS 2" for n, safe in self.names.items() if n != safe]

        self._claim: isolation.DomainClaim | None = None
        self._temporary = None if request.dry_run else TemporaryFolder(isolation.FOLDER_PREFIX)
        self.folder = (
            self._temporary.path if self._temporary else Path(str(request.dry_run)).resolve()
        )
        own_clock = self._sim_time and self._backend.simulated
        self._list = ProcessList(self.folder, request, self._sim_time, own_clock)
        self.processes, self.environment = self._list.processes, self._list.environment
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._isolate()
            self._add_processes()
        except BaseException:
            self.close()
            raise
        self.notes += self._list.notes
        is_local = isolation.is_on_localhost(os.environ | self.environment)
        if is_local and len(self.processes) > isolation.MOST_ON_LOCALHOST:
            self.notes.append(
                f"warning: {len(self.processes)} processes may never all find each other, as DDS "
                "on localhost looks for about 32. Raise vehicles_per_process"
            )

    def _check_request(self) -> None:
        request, backend = self._request, self._backend
        if not request.dry_run:
            require_packages(backend.packages([self.scenario.agents[i] for i in self.agents]))
        for name, target in self.scenario.targets.items():
            target_topics(name, target.spec.get("topic"), request.namespace)  # raises if invalid
        ros_names(self.scenario.targets, "target")
        if not (self.agents or self._station):
            raise ScenarioError("with no agents and no station there is nothing to start")
        if request.live and not self._station:
            raise ScenarioError("the monitor serves the live page: ask for it where the station is")
        if request.live and not request.dry_run:
            request.live.listen().close()  # the monitor will listen there; this is only a check
        if request.use_sim_time and backend.sim_time == "never":
            raise ScenarioError(f"use_sim_time: {backend.name} has no simulated clock")
        if request.real_time_factor != 1 and not (self._sim_time and backend.simulated):
            raise ScenarioError(
                "real_time_factor needs the gazebo back end, or sim with use_sim_time"
            )
        if self._sim_time and request.bridged:
            raise ScenarioError("a bridge keeps real time, so it cannot use a simulated clock")
        if len(self.agents) < len(self.names) and backend.whole_team:
            raise ScenarioError(f"agents: the {backend.name} back end runs the whole team")

    def _isolate(self) -> None:
        request, wanted = self._request, isolation.chosen_domain(os.environ)
        if self._backend.simulated and not request.keep_discovery:
            self.environment |= isolation.localhost_only(os.environ)
        if request.dry_run:
            return
        whole = request.bridged or (self._station and len(self.agents) == len(self.names))
        alone = self._backend.simulated and whole
        self._claim = isolation.DomainClaim(wanted, alone, request.namespace)
        self.environment["ROS_DOMAIN_ID"] = str(domain := self._claim.domain)
        if domain != wanted:
            self.notes.append(f"another run has ROS domain {wanted}; using ROS_DOMAIN_ID={domain}")
        isolation.note_discovery(self.folder, request.namespace, self.environment)
        shell = {"ROS_DOMAIN_ID": str(wanted), **os.environ}
        own = shell | self.environment
        changed = [key for key in isolation.DISCOVERY_VARIABLES if own.get(key) != shell.get(key)]
        if settings := [f"{key}={shlex.quote(self.environment[key])}" for key in changed]:
            self.notes.append(f"to see this run from another terminal: export {' '.join(settings)}")

    def _add_processes(self) -> None:
        scenario, request, processes = self.scenario, self._request, self._list
        write_scenario(scenario, self.folder / "scenario.yaml")
        if self._station:
            processes.add_node(MONITOR, self._monitor_parameters())
            processes.add_node("topology_manager", processes.scenario_parameter)
        agents = [scenario.agents[index] for index in self.agents]
        launch = Launch(scenario, request, agents, self._station, self.assessment.optimum)
        self._backend.add_processes(processes, launch)
        vehicles = list(self._vehicle_parameters().items())
        size = request.vehicles_per_process or math.ceil(len(vehicles) / MOST_PROCESSES) or 1
        # Without a station, the launch ends when a vehicle does.
        required = not (scenario.survives_loss and (self._station or request.bridged))
        for first in range(0, len(vehicles), size):
            processes.add_vehicles(dict(vehicles[first : first + size]), required)
        if request.rviz:
            view = config_folder() / "rendezvous.rviz"
            frame = frame_for(scenario.agents[0].robot.world_frame, scenario.names[0])
            command = [processes.find("rviz2", "rviz2"), "-d", str(view), "-f", frame]
            if request.namespace:
                command += ["--ros-args", "-r", f"{MARKERS}:={request.namespace}{MARKERS}"]
            processes.add_program("rviz", command, required=False)

    def _monitor_parameters(self) -> Parameters:
        request = self._request
        waits_for_people = not self._backend.simulated or len(self.agents) < len(self.names)
        live = {f"live_{k}": v for k, v in asdict(request.live).items()} if request.live else {}
        return self._list.scenario_parameter | {
            **live,
            "out": os.path.abspath(os.path.expanduser(request.out or "runs")),
            "dated": request.out is None,
            "every": request.every or 0,
            "report": request.report,
            "announce": request.announce,
            "start_timeout": 0.0 if waits_for_people else 120.0,
            "launch_folder": str(self.folder),
        }

    def _vehicle_parameters(self) -> dict[str, Parameters]:
        """By ROS name. Each vehicle's own cost and region go into a file for it alone."""
        request, backend, vehicles = self._request, self._backend, {}
        exposed = isolation.invites_other_hosts(os.environ, self.environment)
        local = {self.scenario.names[index] for index in self.agents}
        for config in vehicle_configs(self.scenario, self.agents):
            safe = self.names[config.agent.name]
            path = self.folder / f"{safe}.brief.json"
            robot = replace(config.agent.robot, simulated=not backend.is_real(config.agent))
            brief = replace(config, agent=replace(config.agent, robot=robot))
            path.write_text(brief.to_json(self.folder / MAP_NAME))
            vehicles[safe] = asdict(backend.topics(config.agent)) | {
                "brief": str(path),
                "require_arming": not backend.simulated,
                "simulated": robot.simulated,
                "sole_listener": exposed and not backend.is_real(config.agent),
                "exit_when_done": not (self._station or request.bridged),
            }
            remote = [self.names[name] for name in config.links if name not in local]
            if request.bridged and remote:
                vehicles[safe]["bridged_neighbours"] = remote
        return vehicles

    def failure_reason(self, name: str, code: int) -> str | None:
        """Why the run has failed, given the first vital process to end; None if it has not.

        The reason is also left in a file, which the monitor reads for the summary.
        """
        if code == 0 and (name == MONITOR or not self._station):
            return None
        how = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        reason = f"the process {name} {how}"
        with contextlib.suppress(OSError):
            (self.folder / "failure").write_text(reason)
        return reason

    def run_folder(self) -> Path | None:
        """Where the monitor recorded the run, if it got that far."""
        note = self.folder / "run_folder"
        return Path(note.read_text(encoding="utf-8")) if note.exists() else None

    def close(self) -> None:
        if self._claim:
            self._claim.release()
            self._claim = None
        if self._temporary:
            self._temporary.remove()
