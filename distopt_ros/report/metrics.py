"""How far the team is from done, through time. The definitions are the summary's."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from distopt_ros.arrays import EPSILON, Array, norm
from distopt_ros.changes.moments import Moments
from distopt_ros.errors import RunError
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.problem.costs import Terms
from distopt_ros.problem.regions import Compound, Shape
from distopt_ros.record.result import Result
from distopt_ros.report.known import has_own, is_lost, optimum_of, target_rows
from distopt_ros.report.sampling import early, evenly
from distopt_ros.scenario.model import Scenario

MOST_FRAMES = 5_001
MOST_NUMBERS = 400_000
MOST_OWN_CALLS = 4_000  # a user's objects are called a point at a time
MOST_SOLVES = 50_000  # projecting on a polytope or an intersection is iterative
MOST_MOMENTS = 900  # of a world that changes, each of which is measured by itself
BLOCK = 1_000  # points handled at once


@dataclass
class Metrics:
    """A value at each of `times` for every metric that can be had; `notes` explain the rest."""

    times: Array
    values: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def measure(result: Result, share: float = 1.0) -> Metrics:
    """Measure every agent, at as many frames as that `share` of a page's room holds."""
    scenario, optimum = result.scenario, optimum_of(result)
    most = min(int(MOST_FRAMES * share), max(MOST_NUMBERS // scenario.starts.size, 10))
    if has_own(scenario, "cost") or has_own(scenario, "region"):
        most = min(most, max(MOST_OWN_CALLS // len(scenario.agents), 10))
    if solved := sum(isinstance(agent.region, Compound) for agent in scenario.agents):
        most = min(most, max(MOST_SOLVES // solved, 10))
    if result.optima is not None and len(result.times):
        return _measure_changing(result, most)
    frames = early(len(result.times), most)
    metrics, estimates = Metrics(result.times[frames]), result.estimates[frames]
    if not len(frames):
        return metrics
    values, notes = metrics.values, metrics.notes
    costs, regions = [a.cost for a in scenario.agents], [a.region for a in scenario.agents]

    def attempt(key: str, title: str, part: str, compute: Callable[[], Array]) -> None:
        if is_lost(scenario, part):
            cause = f"a {part} was your own Python code, which is not saved"
            notes.append(f"{title} is left out: {cause}. For a plug-in, report with --plugin.")
            return
        try:
            values[key] = compute()
        except RunError:
            notes.append(f"{title} is left out: a region is empty, or projecting on it failed.")
        except Exception as error:  # it may be what ended the run, which still needs its report
            if not has_own(scenario, part):
                raise
            notes.append(f"{title} is left out: a Python {part} raised {error!r}.")

    with np.errstate(all="ignore"):
        values["disagreement"] = _disagreement(estimates)
        attempt("violation", "Violation", "region", lambda: _violation(regions, estimates))
        if optimum is None:
            notes.append("Error and cost gap are left out: there is no optimum.")
            return metrics
        values |= _errors(result.positions[frames] - result.offsets[frames], estimates, optimum)
        if _has_roads(scenario):
            notes.append("Cost gap is left out: `travel` is known only where the formation fits.")
        else:
            attempt(
                "gap",
                "Cost gap",
                "cost",
                lambda: _gap(costs, estimates, optimum, scenario.objective),
            )
    if result.summary.get("optimum_unique") is False:
        notes.append(
            "There are many optima: error is measured from the one nearest the team's end."
        )
    return metrics


def _measure_changing(result: Result, most: int) -> Metrics:
    """Each frame against the problem of its own moment, and over the agents then present."""
    assert result.optima is not None and result.present is not None
    scenario, frames = result.scenario, evenly(len(result.times), min(most, MOST_MOMENTS))
    moments, targets = Moments(scenario), target_rows(result)
    keys = ["disagreement", "error", "estimate_error"]
    keys += [] if is_lost(scenario, "region") else ["violation"]
    keys += [] if is_lost(scenario, "cost") or _has_roads(scenario) else ["gap"]
    values = {key: np.full(len(frames), np.nan) for key in keys}
    for index, frame in enumerate(frames):
        if not (present := result.present[frame]).any():
            continue
        estimates, optimum = result.estimates[frame, present][None], result.optima[frame]
        spots = (result.positions[frame] - result.offsets[frame])[present][None]
        with np.errstate(all="ignore"), contextlib.suppress(Exception):  # as for a user's cost
            for key, (value,) in _errors(spots, estimates, optimum).items():
                values[key][index] = value
            values["disagreement"][index] = _disagreement(estimates)[0]
            problem = moments.move(targets[frame])
            if "violation" in keys:
                regions = list(compress(problem.regions, present))
                values["violation"][index] = _violation(regions, estimates)[0]
            if "gap" in keys:
                costs = list(compress(problem.costs, present))
                values["gap"][index] = _gap(costs, estimates, optimum, scenario.objective)[0]
    note = "Each moment is measured against its own optimum, over those present."
    return Metrics(result.times[frames], values, [note])


def _has_roads(scenario: Scenario) -> bool:
    return bool(scenario.floor_plan and scenario.floor_plan.has_travel)


def _errors(spots: Array, estimates: Array, optimum: Array) -> dict[str, Array]:
    """The worst of each frame. `spots` are the robots' positions less their offsets."""
    return {
        "error": norm(spots - optimum).max(axis=1),
        "estimate_error": norm(estimates - optimum).max(axis=1),
    }


def _disagreement(estimates: Array) -> Array:
    return norm(estimates - estimates.mean(axis=1)[:, None]).max(axis=1)


def _violation(shapes: list[Shape], estimates: Array) -> Array:
    """max_i |x_i - P_i(x_i)|, with rounding error taken for zero."""
    copies = _copies(estimates)
    regions = Regions(shapes * copies)
    worst = _in_blocks(lambda x: norm(x - regions.project(x)), estimates, copies).max(axis=1)
    rounding = 1e-10 + 16 * EPSILON * np.abs(estimates).max(axis=(1, 2))
    return np.where(worst < rounding, 0.0, worst)


def _gap(terms: list[Terms], estimates: Array, optimum: Array, objective: str) -> Array:
    """|F(mean x) - F(optimum)| for F = sum f_i, or max f_i. Outside the regions, F may be lower."""
    centres = np.concatenate([optimum[None], estimates.mean(axis=1)])
    points = np.repeat(centres[:, None], len(terms), axis=1)
    copies = _copies(points)
    costs = Costs(terms * copies)
    values = _in_blocks(costs.value, points, copies)
    if objective == "max":
        values = values.max(axis=1, keepdims=True)
    return np.abs((values[1:] - values[0]).sum(axis=1))


def _copies(points: Array) -> int:
    return max(1, min(len(points), BLOCK // points.shape[1]))


def _in_blocks(function: Callable[[Array], Array], points: Array, copies: int) -> Array:
    """A number for each frame and agent, from a function of `copies` frames. NaN past overflow."""
    answers = np.full(points.shape[:2], np.nan)
    sound = np.flatnonzero((np.abs(points) < 1e30).all(axis=(1, 2)))
    for first in range(0, len(sound), copies):
        block = np.resize(sound[first : first + copies], copies)
        answers[block] = function(points[block].reshape(-1, points.shape[2])).reshape(copies, -1)
    return answers
