"""`distopt init --robots --graph`: reads the tables, and tries the scenario before it is saved."""

import math
from argparse import Namespace
from pathlib import Path

import numpy as np

from distopt_ros.arrays import norm
from distopt_ros.checks.assessment import check
from distopt_ros.document.source import Source
from distopt_ros.document.text import MOST_BYTES, parse
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.load import build
from distopt_ros.sim.engine import run_batch
from distopt_ros.tables.crazyflies import read_crazyflies
from distopt_ros.tables.graphs import Graph, read_graphs
from distopt_ros.tables.robots import RobotRow, read_robots
from distopt_ros.tables.table import Reading, Table
from distopt_ros.tables.writing import MAX_SPEED, Draft

# The trial runs together take at most this many ticks. A tick of a large team counts as several.
TRIAL_TICKS = 100_000
AGENTS_PER_TICK = 50


def _is_yaml(file: str) -> bool:
    return Path(file).suffix.lower() in (".yaml", ".yml")


def read_tables(options: Namespace) -> Draft:
    reading = Reading(
        options.encoding, options.decimal, options.columns, options.directed, options.transpose
    )
    for file in options.graph:
        if _is_yaml(file):
            raise ScenarioError(f"--graph {file}: not a table. The new FILE goes before --graph")
    robots: list[RobotRow] = []
    if options.robots is not None and _is_yaml(options.robots):
        robots = read_crazyflies(options.robots, reading.notes)
    elif options.robots is not None:
        robots = read_robots(Table(options.robots, reading))
    graphs: list[Graph] = []
    if options.graph:
        tables = [Table(file, reading, is_graph=True) for file in options.graph]
        robots, graphs = read_graphs(tables, robots or None)
    return Draft(robots, options.robots, graphs, reading.notes)


def tried_text(draft: Draft) -> str:
    """The scenario, with a duration and a step with which a trial run converged."""
    starts = np.array([robot.start for robot in draft.robots])
    weights = np.array([1 if robot.weight is None else robot.weight for robot in draft.robots])
    furthest = norm(starts - weights @ starts / weights.sum()).max()
    duration = 30 * math.ceil(1.5 * furthest / MAX_SPEED / 30 + 0.5)
    step = float(f"{0.05 / weights.max():.1g}") if draft.law == "push_diging" else None
    if len((text := draft.text(duration, step)).encode()) > MOST_BYTES:
        raise ScenarioError(f"the scenario would be over the limit of {MOST_BYTES >> 20} MiB")
    data, left = parse(Source("the tables", text)), TRIAL_TICKS
    scenario = build(data)
    assessment = check(scenario)
    for finding in assessment.findings:
        if finding.verdict == "broken":
            files = ", ".join(graph.file for graph in draft.graphs) or draft.robots_file
            raise ScenarioError("\n".join([f"{files}: {finding.message}", *draft.notes]))
    earlier, untried = furthest, True
    while (left := left - scenario.ticks * (1 + len(starts) // AGENTS_PER_TICK)) >= 0:
        untried = False
        try:
            with Recorder(scenario, assessment, "sim", None, scenario.ticks) as record:
                run_batch(scenario, record)
            summary = record.result().summary
            if summary["converged"] and summary["time_to_tolerance"] <= 0.8 * duration:
                return draft.text(duration, step)
            error = summary["estimate_error"]
        except RunError:
            error = math.inf
        # A step is too large if the error is above that of the start, or of a run half as long.
        if step and error > max(earlier, scenario.tolerance):
            step, earlier = float(f"{step / 3:.1g}"), furthest
        else:
            duration, earlier = 2 * duration, error
        scenario = build(data, {"duration": duration} | ({"law.step": step} if step else {}))
    far = f"robots have up to {furthest:,.0f} m to go"
    why = far if untried else "shorter ones did not converge"
    lower = ", lower `step` or add two-way links" if step else ""
    draft.notes.append(
        f"a run of {duration:,} s is too long to try here ({why}). If it does not "
        f"converge, raise `duration`{lower}"
    )
    return draft.text(duration, step)
