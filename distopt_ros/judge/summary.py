"""Judges a team against the optimum, for the run's summary."""

import contextlib
import math
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.changes.moments import Moments
from distopt_ros.checks.assessment import Assessment
from distopt_ros.checks.crossing import crossing
from distopt_ros.checks.gaps import CONTACT
from distopt_ros.errors import RunError
from distopt_ros.judge.frames import Frame, Summary
from distopt_ros.problem.batch import Regions
from distopt_ros.scenario.model import Scenario

VERSION = 1


def json_numbers(value: Any) -> Any:
    """Numbers as JSON can hold them: null for anything that is not finite."""
    array = np.asarray(value, dtype=float)
    if np.isfinite(array).all():
        return array.tolist()
    return [json_numbers(row) for row in array] if array.ndim else None


def initial_summary(
    scenario: Scenario, assessment: Assessment, runtime: str, every: int
) -> Summary:
    """The summary of a run that has not yet taken a step."""
    minimisers = assessment.minimisers
    return {
        "version": VERSION,
        "scenario": scenario.name,
        "runtime": runtime,
        "law": scenario.law.name,
        "status": "running",
        "reason": None,
        "time": 0.0,
        "ticks": 0,
        "wall_time": None,
        "optimum": None if minimisers is None else json_numbers(minimisers.point),
        "optimum_unique": None if minimisers is None else bool(minimisers.unique),
        "objective": None if minimisers is None else json_numbers(minimisers.value),
        "tolerance": scenario.tolerance,
        "max_error": None,
        "tracking_error": None,
        "estimate_error": None,
        "disagreement": None,
        "max_violation": None,
        "converged": False,
        "time_to_tolerance": None,
        "crossing": _crossing(scenario, assessment, runtime),
        "agreed": None,
        "error_falling": None,
        "stops": [],
        "poses_in_doubt": [],
        "messages": None,
        "contacts": [],
        "contact_possible": any(f.assumption == CONTACT for f in assessment.findings),
        "min_gap": None,
        "min_separation": None,
        "min_clearance": None,
        "displaced": [
            {"robot": name, "place": place.tolist()} for name, place in assessment.displaced.items()
        ],
        "stuck": [],
        "absent": [],
        "splits": [],
        "swaps": [],
        "record_every": every,
        "warnings": [f.message for f in assessment.findings if f.verdict != "ok"],
        "checks": [asdict(finding) for finding in assessment.findings],
        "agents": [],
    }


def _crossing(scenario: Scenario, assessment: Assessment, runtime: str) -> float | None:
    """The batch engine has an ideal network, and in the ODE news takes no ticks at all."""
    if runtime == "sim" and scenario.impaired:
        return crossing(scenario, is_ideal=True)
    return None if runtime == "ode" else assessment.crossing


def team_state(scenario: Scenario, frame: Frame, optimum: Array | None) -> Summary:
    """The keys of a summary that describe the team at one tick. Only those present are judged."""
    moments, present = Moments(scenario), np.ones(len(scenario.agents), dtype=bool)
    if frame.world:
        moments.move(frame.world.targets)
        present = frame.world.present
    estimate, error, violation = frame.estimate[present], math.nan, math.nan
    estimate_error = disagreement = math.nan
    offsets = scenario.offsets if frame.offsets is None else frame.offsets
    with np.errstate(all="ignore"):
        if optimum is not None and present.any():
            error = norm(frame.position - offsets - optimum)[present].max()
            estimate_error = norm(estimate - optimum).max()
        if present.any():
            disagreement = norm(estimate - estimate.mean(axis=0)).max()
            with contextlib.suppress(RunError):  # a forced run may hold an empty region
                regions = Regions(list(compress(moments.problem.regions, present)))
                violation = norm(estimate - regions.project(estimate)).max()
    q = [None] * len(present) if frame.q is None else json_numbers(frame.q)
    rows = zip(scenario.names, json_numbers(frame.position), json_numbers(frame.estimate), q)
    return {
        "time": seconds(frame.tick, scenario.tick),
        "ticks": frame.tick,
        "optimum": None if optimum is None else json_numbers(optimum),
        "max_error": json_numbers(error),
        "estimate_error": json_numbers(estimate_error),
        "disagreement": json_numbers(disagreement),
        "max_violation": json_numbers(violation),
        "converged": bool(error <= scenario.tolerance),
        "absent": list(compress(scenario.names, ~present)),
        "agents": [dict(zip(("name", "position", "estimate", "q"), row)) for row in rows],
    }


def seconds(ticks: int, tick: float) -> float:
    """The time of a tick, without the noise of binary fractions."""
    return float(f"{ticks * tick:.14g}")
