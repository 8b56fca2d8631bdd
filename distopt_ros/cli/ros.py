"""`distopt ros` and `bridge`."""

import contextlib
import shlex
import time
from argparse import Namespace
from typing import Any

from distopt_ros.cli.runs import announce, host_options, live_options, live_page, recorded
from distopt_ros.cli.scenarios import scenario_of
from distopt_ros.document.overrides import agent_list
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.net.broker import EMBEDDED
from distopt_ros.record.reading import read_run
from distopt_ros.record.recorder import Recorder
from distopt_ros.report.terminal import say
from distopt_ros.ros.backends import backend_named
from distopt_ros.ros.names import team_namespace
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.processes.supervisor import Supervisor
from distopt_ros.ros.request import Request
from distopt_ros.signals import Interrupted, end_on_terminal_keys, run_async


def _request(options: Namespace, **particular: Any) -> Request:
    return Request(
        backend=options.backend,
        agents=agent_list(options.agents),
        namespace=team_namespace(options.namespace),
        out=options.out,
        every=options.every,
        report=not options.no_report,
        force=options.force,
        rviz=options.rviz,
        keep_discovery=options.keep_discovery,
        vehicles_per_process=options.vehicles_per_process,
        announce=False,
        **particular,
    )


def ros_command(options: Namespace) -> int:
    scenario = scenario_of(options, backend_named(options.backend).check_size)
    keys = ("station", "use_sim_time", "headless", "real_time_factor", "dry_run")
    request = _request(options, live=live_options(options), **{k: vars(options)[k] for k in keys})
    with contextlib.closing(Plan(scenario, request)) as plan:
        for note in plan.notes:
            say(note)
        if options.dry_run:
            variables = [f"{key}={value}" for key, value in plan.environment.items()]
            for process in plan.processes:
                command = shlex.join(["env", *variables, *process.command])
                print(f"{process.name}: {command}", file=options.json_out)
            return 0
        end_on_terminal_keys()
        code, supervisor = 0, Supervisor(plan)
        try:
            with supervisor:
                while not supervisor.ended():
                    time.sleep(0.02)
        except Interrupted as interruption:
            code = interruption.exit_code
        status = None
        if folder := plan.run_folder():
            announce(result := read_run(folder), options)
            status = result.summary["status"]
    if status in ("failed", "stopped"):
        return 1
    if supervisor.failure:
        raise RunError(supervisor.failure)
    return code


def bridge_command(options: Namespace) -> int:
    scenario = scenario_of(options, backend_named(options.backend).check_size)
    if not (names := agent_list(options.agents)):
        raise ScenarioError("--agents: name the agents that are ROS 2 vehicles")
    # No one else knows of an embedded broker, so the rest of the swarm runs here.
    whole, vehicles = options.broker == EMBEDDED, set(scenario.indices(names))
    others = [index for index in range(len(scenario.agents)) if whole and index not in vehicles]
    host = host_options(scenario, options, others, whole)
    request = _request(options, station=False, bridged=True)
    with contextlib.closing(Plan(scenario, request)) as plan, live_page(options) as page:
        from distopt_ros.ros.bridge import run_bridge

        for note in plan.notes:
            say(note)
        end_on_terminal_keys()

        def run(recorder: Recorder) -> None:
            run_async(run_bridge(plan, recorder, host, page))

        return recorded(scenario, plan.assessment, "bridge", options, run, page)
