"""`distopt sim` and `swarm`, and the recording and final output that running commands share."""

from __future__ import annotations

import contextlib
import secrets
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from distopt_ros.checks.assessment import Assessment, check
from distopt_ros.cli.scenarios import scenario_of
from distopt_ros.document.overrides import agent_list
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.live.options import LOOPBACK, LiveOptions
from distopt_ros.record.folder import summary_text
from distopt_ros.record.recorder import Recorder
from distopt_ros.record.result import Result
from distopt_ros.report.default import write_default_report
from distopt_ros.report.terminal import ProgressBar, result_text, say
from distopt_ros.scenario.model import Scenario
from distopt_ros.signals import Interrupted, run_async

if TYPE_CHECKING:
    from distopt_ros.live.link import LivePage
    from distopt_ros.net.host import HostOptions


def announce(result: Result, options: Namespace) -> None:
    """The verdict goes to stdout, unless JSON is wanted there or the run failed."""
    failed = result.summary["status"] == "failed"
    print(result_text(result), file=sys.stderr if failed else sys.stdout)
    if options.json:
        print(summary_text(result.summary), end="", file=options.json_out)


def live_options(options: Namespace) -> LiveOptions | None:
    if options.live is not None:
        return LiveOptions(options.live, options.live_host or LOOPBACK, options.open)
    if options.live_host or options.open:
        raise ScenarioError("--live-host and --open need --live, which serves the page")
    return None


def live_page(options: Namespace) -> contextlib.AbstractContextManager[LivePage | None]:
    """The live page of a run in this process, if one was asked for."""
    if not (wanted := live_options(options)):
        return contextlib.nullcontext()
    from distopt_ros.live.link import LivePage

    return contextlib.closing(LivePage(wanted))


def recorded(
    scenario: Scenario,
    assessment: Assessment,
    runtime: str,
    options: Namespace,
    run: Callable[[Recorder], None],
    page: LivePage | None = None,
) -> int:
    """Run, and whatever ends the run, leave its folder, its report and its verdict."""
    recorder = Recorder(
        scenario, assessment, runtime, options.out or "runs", options.every, nested=not options.out
    )
    recorder.progress = progress = ProgressBar(scenario.duration)
    code = 0
    try:
        with contextlib.closing(progress), recorder:
            if page:
                page.begin(recorder.result())
            run(recorder)
    except Interrupted as interruption:
        code = interruption.exit_code
    except (RunError, ScenarioError) as error:
        code = 2 if isinstance(error, ScenarioError) else 1
        if recorder.result().summary["status"] == "finished":  # only the saving failed
            say(f"error: {error}")
    result = recorder.result()
    if not options.no_report:
        write_default_report(result)
    announce(result, options)
    if page:
        page.finish(result)
    return code


def sim_command(options: Namespace) -> int:
    from distopt_ros.sim.engine import run_batch
    from distopt_ros.sim.ode import require_solvable, run_ode

    scenario = scenario_of(options)
    if options.ode:
        require_solvable(scenario)
    runtime, engine = ("ode", run_ode) if options.ode else ("sim", run_batch)
    assessment = check(scenario).require(options.force)
    return recorded(scenario, assessment, runtime, options, lambda r: engine(scenario, r))


def host_options(
    scenario: Scenario, options: Namespace, agents: Sequence[int], whole: bool
) -> HostOptions:
    """This process's part in a run on a broker. If the `whole` swarm is here, its id can be new."""
    from distopt_ros.net.broker import require_mqtt

    require_mqtt(options.broker)
    from distopt_ros.net.host import HostOptions

    run_id = options.run_id or scenario.name + (f"-{secrets.token_hex(3)}" if whole else "")
    return HostOptions(options.broker, run_id, agents, options.wait, say)


def swarm_command(options: Namespace) -> int:
    scenario = scenario_of(options)
    agents = scenario.indices(["none"] if options.agents == "none" else agent_list(options.agents))
    if not options.broker and (options.agents or options.run_id):
        raise ScenarioError("--agents and --run-id need --broker, where the processes meet")
    host = options.broker and host_options(scenario, options, agents, not options.agents)
    assessment = check(scenario).require(options.force)

    def run(recorder: Recorder) -> None:
        watcher = page.watch if page else None
        if host:
            from distopt_ros.net.host import run_on_broker

            run_async(run_on_broker(scenario, recorder, replace(host, watcher=watcher)))
        else:
            from distopt_ros.net.memory import run_in_memory

            run_async(run_in_memory(scenario, recorder, watcher))

    with live_page(options) as page:
        return recorded(scenario, assessment, "mqtt" if host else "swarm", options, run, page)
