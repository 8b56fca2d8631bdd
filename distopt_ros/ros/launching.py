"""The plan as `launch` actions, for launch/rendezvous.launch.py."""

import atexit
import contextlib
import itertools
import math
import os
import shlex
import signal
import sys
from functools import partial
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown

from distopt_ros.document.overrides import agent_list, parse_settings
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.live.options import LOOPBACK, LiveOptions
from distopt_ros.plugins import load_files
from distopt_ros.ros.backends import BACKENDS, backend_named
from distopt_ros.ros.names import team_namespace
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.processes.process_list import Process
from distopt_ros.ros.request import Request
from distopt_ros.scenario.load import load_within, name_clash

ARGUMENTS = {
    "scenario": ("rendezvous", "A scenario file, or the name of a bundled scenario."),
    "backend": ("sim", f"What moves the robots: {', '.join(BACKENDS)}."),
    "law": ("", "A law.type, such as admm, instead of the scenario's."),
    "plugins": ("", "Files that register your own laws, costs or regions, with commas between."),
    "duration": ("", "Seconds to run, instead of the scenario's; null is until stopped."),
    "every": ("", "The ticks between recorded frames. By default a long run is thinned."),
    "agents": ("", "The vehicles to run here, with commas between; `none` for the station alone."),
    "station": ("auto", "Whether the manager and monitor run here. auto: with the first agent."),
    "namespace": ("", "Puts the whole team below this namespace, as PushRosNamespace does."),
    "out": ("", "The run's folder. By default a new one under ./runs."),
    "live": ("false", "Whether to serve the live page: true, false, or the port to use."),
    "live_host": (LOOPBACK, "The address of this machine on which the live page is served."),
    "rviz": ("false", "Whether to open RViz."),
    "use_sim_time": ("false", "Whether to follow /clock. Gazebo always does."),
    "headless": ("false", "Whether Gazebo or turtlesim runs without its window."),
    "real_time_factor": ("1", "How fast simulated time runs, in Gazebo or with use_sim_time."),
    "set": ("", "Changes to the scenario, as KEY=VALUE with spaces between."),
    "force": ("false", "Whether to run despite a broken assumption."),
    "report": ("true", "Whether to write report.html."),
    "keep_discovery": ("false", "Whether a simulated run leaves discovery as the shell has it."),
    "vehicles_per_process": ("", "By default one, or more for a team of over twelve."),
}


def actions() -> list[Any]:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return [*declared, OpaqueFunction(function=_start)]


def _namespace(given: str, pushed: str) -> str:
    """A parent that pushes a namespace may pass it on as `namespace` too. It counts once."""
    own, above = team_namespace(given), team_namespace(pushed)
    if given.startswith("/") and own:
        return own
    return above if above.endswith(own) else above + own


def _plan(given: dict[str, str], pushed_namespace: str) -> Plan:
    def flag(name: str) -> bool:
        if given[name].lower() not in ("true", "false", "1", "0"):
            raise ScenarioError(f"{name}:={given[name]}: expected true or false")
        return given[name].lower() in ("true", "1")

    def count(name: str) -> int | None:
        if given[name] and not (given[name].isdecimal() and int(given[name])):
            raise ScenarioError(f"{name}:={given[name]}: expected a whole number above 0")
        return int(given[name]) if given[name] else None

    try:
        overrides = parse_settings(shlex.split(given["set"]))
    except ValueError as error:
        raise ScenarioError(f"set:={given['set']}: {error}") from None
    overrides |= {
        key: given[a] for a, key in (("law", "law.type"), ("duration", "duration")) if given[a]
    }
    if given["duration"].lower() == "null":
        overrides["duration"] = None
    try:
        rate = float(given["real_time_factor"])
    except ValueError:
        rate = 0.0
    if not 0 < rate < math.inf:
        raise ScenarioError(
            f"real_time_factor:={given['real_time_factor']}: expected a number above 0"
        )
    request = Request(
        backend=given["backend"].lower(),
        agents=agent_list(given["agents"]),
        station=None if given["station"].lower() == "auto" else flag("station"),
        namespace=_namespace(given["namespace"], pushed_namespace),
        out=given["out"] or None,
        vehicles_per_process=count("vehicles_per_process"),
        every=count("every"),
        report=flag("report"),
        force=flag("force"),
        rviz=flag("rviz"),
        use_sim_time=flag("use_sim_time"),
        headless=flag("headless"),
        real_time_factor=rate,
        keep_discovery=flag("keep_discovery"),
        live=LiveOptions.from_launch(given["live"], given["live_host"]),
    )
    load_files(filter(None, map(str.strip, given["plugins"].split(","))))
    scenario = load_within(given["scenario"], overrides, backend_named(request.backend).check_size)
    return Plan(scenario, request)


def _start(context: Any) -> list[Any]:
    try:
        given = {name: context.launch_configurations[name].strip() for name in ARGUMENTS}
        plan = _plan(given, context.launch_configurations.get("ros_namespace", ""))
    except ScenarioError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    atexit.register(plan.close)
    launch_file = context.get_locals_as_dict().get("current_launch_file_path", "")
    notes = filter(None, [name_clash(given["scenario"]), *plan.notes])
    return [*(LogInfo(msg=note) for note in notes), *_Processes(plan, launch_file).actions]


def _was_launched_directly(launch_file: str) -> bool:
    """Whether `ros2 launch` was given this file, and not another that includes it."""
    words, name = sys.argv[1:], os.path.basename(launch_file)
    by_package = ("distopt_ros", name) in itertools.pairwise(words)
    return by_package or os.path.realpath(launch_file) in map(os.path.realpath, words)


class _Processes:
    """Ends all of a plan's processes when one that is required ends.

    It never shuts the launch down, which may be a parent's. A launch with nothing left to run
    ends by itself.
    """

    def __init__(self, plan: Plan, launch_file: str) -> None:
        self._plan, self._is_top_level = plan, _was_launched_directly(launch_file)
        self._running = {process.name: self._execute(process) for process in plan.processes}
        self._ending = False
        self._failure: str | None = None
        on_shutdown = RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown))
        self.actions = [on_shutdown, *self._running.values()]

    def _execute(self, process: Process) -> Any:
        return ExecuteProcess(
            cmd=process.command,
            name=process.name,
            additional_env=self._plan.environment,
            output="screen",
            sigterm_timeout=str(process.exit_timeout),
            on_exit=partial(self._on_exit, process),
        )

    def _on_exit(self, process: Process, event: Any, context: Any) -> Any:
        del self._running[process.name]
        if process.required and not (self._ending or context.is_shutdown):
            self._ending = True
            self._failure = self._plan.failure_reason(process.name, event.returncode)
            for other in self._plan.processes:
                self._signal(other.name, signal.SIGINT)
                context.asyncio_loop.call_later(
                    other.exit_timeout, self._signal, other.name, signal.SIGKILL
                )
        if self._running:
            return None
        self._plan.close()
        if self._failure and self._is_top_level:  # `launch` exits with 0 unless a handler raises
            raise RunError(self._failure)
        return LogInfo(msg=f"the run failed: {self._failure}") if self._failure else None

    def _on_shutdown(self, event: Any, context: Any) -> None:
        # With a terminal, `launch` takes it that its children have had the same SIGINT.
        for name in self._running if event.due_to_sigint else ():
            self._signal(name, signal.SIGINT)

    def _signal(self, name: str, number: int) -> None:
        action: Any = self._running.get(name)
        is_running = action and action.return_code is None
        if is_running and (pid := (action.process_details or {}).get("pid")):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)
