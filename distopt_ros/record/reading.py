"""Reads a run's folder back, whole or cut short."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.checks.assessment import check
from distopt_ros.document.text import decode
from distopt_ros.errors import ScenarioError
from distopt_ros.judge.contacts import Contacts, describe, warned_of
from distopt_ros.judge.error import WorstError
from distopt_ros.judge.frames import Frame, Summary
from distopt_ros.judge.judge import BLOCK
from distopt_ros.judge.summary import VERSION, initial_summary, team_state
from distopt_ros.judge.swaps import offsets_at
from distopt_ros.record.files import read_if_there
from distopt_ros.record.result import Result, with_worlds
from distopt_ros.record.trajectory import read_trajectory
from distopt_ros.record.world_files import read_worlds
from distopt_ros.scenario.load import load_for_viewing
from distopt_ros.scenario.model import Scenario

_NUMBER = (int, float, type(None))
_KEYS: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("scenario", "runtime", "law", "status"), str),
    **dict.fromkeys(("max_error", "estimate_error", "time_to_tolerance"), _NUMBER),
    **dict.fromkeys(("time", "tolerance"), (int, float)),
    **dict.fromkeys(("warnings", "checks", "agents"), list),
    "optimum": (list, type(None)),
    "converged": bool,
}
# Lists that an earlier release may not have written, and the keys of their entries.
_ENTRIES: dict[str, dict[str, Any]] = {
    "stops": {"robot": str, "time": int | float, "until": int | float | None, "cause": str},
    "contacts": {"robot": str, "with": str | None, "time": int | float},
    "stuck": {"robot": str, "position": list, "since": int | float},
    "displaced": {"robot": str},
}


def read_run(folder: str | os.PathLike[str]) -> Result:
    """The run in a folder. One that was killed is judged by its last whole frame."""
    path = Path(folder).expanduser()
    path = path.parent if path.is_file() else path
    if not (path / "scenario.yaml").is_file():
        inner = sorted(path.glob("*/summary.json")) if path.is_dir() else []
        hint = f"; did you mean {inner[-1].parent}?" if inner else ""
        raise ScenarioError(f"{folder}: not a run folder, as it has no scenario.yaml{hint}")
    if (path / "sweep.csv").is_file() or (path / "sweep.json").is_file():
        raise ScenarioError(f"{folder}: that is a sweep; its results are sweep.csv and sweep.png")
    summary = _summary(path / "summary.json")
    scenario = load_for_viewing(path / "scenario.yaml")
    table, warnings = read_trajectory(path / "trajectory.csv", scenario, summary)
    r = scenario.dimension
    times, positions, estimates = table[:, 0, 0], table[..., 1 : 1 + r], table[..., 1 + r : -2]
    q, headings = None if np.isnan(table[..., -2]).all() else table[..., -2], table[..., -1]
    worlds, graphs = read_worlds(path, scenario, times) if scenario.changes else ([], [])
    try:
        swapped = offsets_at(summary.get("swaps", []) if summary else [], scenario, times)
    except (ValueError, LookupError, TypeError):
        raise ScenarioError(f"{path / 'summary.json'}: 'swaps' is not what a run writes") from None

    if summary is None or summary["status"] == "running":
        assessment = check(scenario)
        summary = summary or initial_summary(scenario, assessment, "unknown", 1)
        if len(times):
            optimum = summary["optimum"] and np.array(summary["optimum"])
            if worlds:
                optimum, summary["objective"] = worlds[-1].optimum, None
            elif not summary["optimum_unique"]:
                optimum = WorstError(scenario, assessment.minimisers).optimum(positions[-1])
            tick, clocks = round(times[-1] / scenario.tick), q if q is None else q[-1]
            world, held = worlds[-1] if worlds else None, None if swapped is None else swapped[-1]
            last = Frame(tick, positions[-1], headings[-1], estimates[-1], clocks, world, held)
            summary |= team_state(scenario, last, optimum)
            _add_contacts(summary, scenario, times, positions)
            summary["converged"] &= not (summary.get("poses_in_doubt") or summary["contacts"])
    elif summary["agents"] and not (len(times) and times[-1] >= summary["time"]):
        summary["warnings"].append("trajectory.csv ends before the run did")
    summary["warnings"] += warnings
    result = Result(
        scenario, summary, times, positions, headings, estimates, q, path, swapped=swapped
    )
    return with_worlds(result, worlds, graphs) if scenario.changes else result


def _add_contacts(summary: Summary, scenario: Scenario, times: Array, positions: Array) -> None:
    """Those that the run warned of, and those in its record, which may have left ticks out."""
    contacts, ticks = Contacts(scenario), np.round(times / scenario.tick).astype(int).tolist()
    size = max(1, BLOCK // len(scenario.agents))
    for start in range(0, len(ticks), size):
        contacts.take(ticks[start : start + size], positions[start : start + size])
    summary |= contacts.keys(summary["runtime"])
    warned = warned_of(summary["warnings"])
    pairs = {(contact["robot"], contact["with"]) for contact in warned}
    more = [each for each in summary["contacts"] if (each["robot"], each["with"]) not in pairs]
    summary["contacts"] = sorted(warned + more, key=lambda contact: contact["time"])
    summary["warnings"] += map(describe, more)


def _summary(path: Path) -> Summary | None:
    if not (text := decode(read_if_there(path))).strip():
        return None
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{path}: not valid JSON: {error}") from None
    version = summary.get("version") if isinstance(summary, dict) else None
    if not isinstance(version, int | float):
        raise ScenarioError(f"{path}: not a run's summary, as it has no version")
    if version > VERSION:
        raise ScenarioError(f"{path}: version {version} is newer than this release reads: upgrade")
    for key, kinds in _KEYS.items():
        if key not in summary or not isinstance(summary[key], kinds):
            raise ScenarioError(f"{path}: '{key}' is missing, or is not what a run writes")
    for key, fields in _ENTRIES.items():
        entries = summary.get(key, [])
        if not (isinstance(entries, list) and all(_fits(entry, fields) for entry in entries)):
            raise ScenarioError(f"{path}: '{key}' is not what a run writes")
    in_doubt = summary.get("poses_in_doubt", [])
    if not (isinstance(in_doubt, list) and all(isinstance(name, str) for name in in_doubt)):
        raise ScenarioError(f"{path}: 'poses_in_doubt' is not what a run writes")
    return summary


def _fits(entry: object, fields: dict[str, Any]) -> bool:
    return isinstance(entry, dict) and all(
        key in entry and isinstance(entry[key], kind) for key, kind in fields.items()
    )
