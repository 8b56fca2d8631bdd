"""The Python API. The package takes every public name from here, so some are only imported."""
# ruff: noqa: F401

import asyncio
import contextlib
import contextvars
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import distopt_ros
from distopt_ros import fast
from distopt_ros.arrays import Array
from distopt_ros.checks.assessment import check
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.laws.pull_law import Batch, Law
from distopt_ros.net.memory import run_in_memory
from distopt_ros.plugins import register
from distopt_ros.problem.costs import Cost
from distopt_ros.problem.regions import Region
from distopt_ros.record.reading import read_run
from distopt_ros.record.recorder import Recorder
from distopt_ros.record.result import Result
from distopt_ros.report.default import write_default_report
from distopt_ros.scenario.load import build, load
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.engine import run_batch
from distopt_ros.sim.ode import require_solvable, run_ode
from distopt_ros.sim.steering import Ended, Run

__all__ = distopt_ros.__all__
Folder = str | os.PathLike[str] | None
OnTick = Callable[[Run], object] | None


def simulate(
    scenario: Scenario,
    *,
    ode: bool = False,
    force: bool = False,
    every: int | None = None,
    out: Folder = None,
    on_tick: OnTick = None,
) -> Result:
    """Run on the batch engine, with an ideal network.

    `ode` solves the continuous-time system instead of stepping it. `force` runs despite a
    broken assumption. `every` keeps each so-manyth tick; by default long runs are thinned.
    `out` also writes a run folder there. `on_tick` is called with a `Run` at every tick.
    """
    assessment = check(scenario).require(force)
    if ode:
        require_solvable(scenario)
    recorder = Recorder(scenario, assessment, "ode" if ode else "sim", out, every)
    with _reported(scenario, recorder, on_tick) as moves:
        if ode:
            run_ode(scenario, recorder)
        else:
            run_batch(scenario, recorder, moves)
    return recorder.result()


def swarm(
    scenario: Scenario,
    *,
    force: bool = False,
    every: int | None = None,
    out: Folder = None,
    on_tick: OnTick = None,
) -> Result:
    """Run one asyncio task per agent on a virtual clock, with the scenario's network faults."""
    recorder = Recorder(scenario, check(scenario).require(force), "swarm", out, every)
    with _reported(scenario, recorder, on_tick) as moves:
        swarming = run_in_memory(scenario, recorder, moves=moves)
        if _inside_a_loop():  # as in a notebook
            with ThreadPoolExecutor(1) as pool:
                pool.submit(contextvars.copy_context().run, asyncio.run, swarming).result()
        else:
            asyncio.run(swarming)
    return recorder.result()


def _inside_a_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


@contextlib.contextmanager
def _reported(
    scenario: Scenario, recorder: Recorder, on_tick: OnTick
) -> Iterator[dict[str, Array]]:
    """Gives the places to which `on_tick` moves targets, as it does so."""
    moves: dict[str, Array] = {}
    if on_tick:
        Run(scenario, recorder, on_tick, moves)
    try:
        # A program usually makes several runs.
        with recorder, contextlib.suppress(Ended), fast.many_runs():
            yield moves
    finally:
        if recorder.folder:
            write_default_report(recorder.result())
