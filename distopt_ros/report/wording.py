"""A run's summary in words: the verdict, the stops, and what to try."""

from typing import Any

import numpy as np

from distopt_ros.changes.moments import UNJUDGED
from distopt_ros.checks.assessment import laws_that_run
from distopt_ros.control.agents import gives_velocities
from distopt_ros.errors import listing
from distopt_ros.judge.contacts import describe
from distopt_ros.judge.frames import Summary
from distopt_ros.judge.progress import resting_errors
from distopt_ros.laws.gradient_step import GradientStepLaw
from distopt_ros.laws.step_clock import StepClockLaw
from distopt_ros.scenario.model import Scenario


def point(values: Any, decimals: int = 4) -> str:
    """Coordinates for people."""
    shown = [f"{round(value, decimals) + 0.0:.10g}" for value in values[:6]]
    return f"({', '.join(shown)}{', ...' if len(values) > 6 else ''})"


def verdict(summary: Summary) -> str:
    """How the run went, in a sentence or two."""
    touches = listing([describe(contact) for contact in summary.get("contacts", [])], most=3)
    return f"{_ending(summary)} Contact: {touches}." if touches else _ending(summary)


def is_unjudged(summary: Summary) -> bool:
    """Whether a team ended with no optimum only because the central solver found none."""
    is_warned = any(text.startswith(UNJUDGED) for text in summary.get("warnings", []))
    return is_warned and summary["optimum"] is None and summary["disagreement"] is not None


def _ending(summary: Summary) -> str:
    status, error, time = summary["status"], summary["max_error"], f"{summary['time']:g} s"
    if status == "failed":
        return f"Failed at {time}: {summary['reason']}"
    if is_unjudged(summary):
        apart = f"{summary['disagreement']:.3g} m"
        place = f"the estimates are within {apart} of their mean, but no optimum was found"
    elif error is None:
        place = "nothing was recorded" if summary["optimum"] else "the regions have no common point"
        place = (
            "no agent is left"
            if summary.get("absent") and summary["disagreement"] is None
            else place
        )
    else:
        goal = "the optimum" if summary["optimum_unique"] else "an optimum"
        place = f"the worst robot is {error:.3g} m from {goal} {point(summary['optimum'])}"
    if status != "finished":
        word = {"running": "Cut short", "interrupted": "Interrupted", "stopped": "Stopped"}[status]
        reason = f" ({summary['reason']})" if summary["reason"] else ""
        return f"{word} at {time}{reason}: {place}."
    if in_doubt := summary.get("poses_in_doubt"):
        who = listing(in_doubt)
        return f"Not converged: the poses of {who} are in doubt, so the result after {time} is too."
    if is_unjudged(summary) and not (summary.get("stuck") or summary.get("contacts")):
        return f"Not judged: after {time} {place}."
    tolerance = f"{summary['tolerance']:g} m"
    if summary["converged"]:
        since = f"{summary['time_to_tolerance']:g} s"
        return f"Converged: after {time} {place}; all within {tolerance} since {since}."
    if stuck := summary.get("stuck"):
        who = listing([f"{robot['robot']} at {point(robot['position'], 2)}" for robot in stuck])
        since = max(robot["since"] for robot in stuck)
        return f"Not converged: stuck since {since:g} s: {who}. After {time} {place}."
    if summary.get("contacts"):
        return f"Not converged: after {time} {place}."
    return f"Not converged: after {time} {place}; the tolerance is {tolerance}."


def stop_lines(summary: Summary, most: int) -> list[str]:
    """A line for each cause that stopped each robot, in order of time."""
    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for stop in summary.get("stops", []):
        groups.setdefault((stop["robot"], stop["cause"]), []).append(stop)
    lines = []
    for (robot, cause), (first, *later) in groups.items():
        end = "for good" if first["until"] is None else f"until {first['until']:g} s"
        if later:
            last = "the last for good" if later[-1]["until"] is None else "last"
            end = f"and {len(later)} more time(s), {last} at {later[-1]['time']:g} s"
        lines.append(f"{robot} was stopped at {first['time']:g} s, {end}: {cause}.")
    rest = [f"summary.json has {len(lines) - most} more."] if len(lines) > most else []
    return lines[:most] + rest


def advice(summary: Summary, scenario: Scenario) -> str | None:
    """What to try after a run that finished without converging."""
    if summary["converged"] or summary["status"] != "finished":
        return None
    if in_doubt := summary.get("poses_in_doubt"):
        return f"Mend the tracking of {listing(in_doubt)}, as its stop says, and run again."
    if contacts := summary.get("contacts"):
        return _after_contact(contacts, scenario)
    held = [stop["robot"] for stop in summary.get("stops", []) if stop["until"] is None]
    if held := [name for name in held if name not in summary.get("absent", [])]:
        return f"Mend what kept {listing(held)} stopped, and run again."
    if any(finding["verdict"] == "broken" for finding in summary["checks"]):
        return "An assumption is broken, so nothing promises convergence: see `distopt check`."
    if (counts := summary["messages"]) and counts["sent"] and not counts["delivered"]:
        return "No message was delivered: look at the network."
    if any(split["until"] is None for split in summary.get("splits", [])):
        return "The team is split, and each group has gone to its own optimum."
    if summary.get("stuck") or summary.get("displaced"):
        return (
            " ".join([*_for_stuck(summary, scenario), *_for_displaced(summary, scenario)]) or None
        )
    if is_unjudged(summary):
        return "Only the central solver failed, which no agent uses: see its warning."
    end = summary["time"]
    if any((t.at(end) != t.at(end - scenario.tick)).any() for t in scenario.targets.values()):
        return "A target is still moving, and the team lags behind it: judge by tracking_error."
    falling = summary.get("error_falling")  # None in a summary of the first release
    if falling is False and _may_be_on_a_detour(summary, scenario):
        return "A way round obstacles may lead away from the place at first: try a longer duration."
    trend = {True: "The error is still falling: try a longer duration.", None: ""}.get(
        falling, "The error has stopped falling, so more time is unlikely to help."
    )
    if (error := summary["estimate_error"]) is not None and error <= summary["tolerance"]:
        cause = "" if falling else _why_short(summary, scenario)
        return f"The estimates have arrived but the robots have not. {trend} {cause}".strip()
    if not falling and (warnings := [f for f in summary["checks"] if f["verdict"] == "warning"]):
        return f"{trend} See the warning on {warnings[0]['assumption']}.".strip()
    if not falling and gives_velocities(scenario) and (cause := _why_short(summary, scenario)):
        return f"{trend} {cause}".strip()
    faster = ""
    if isinstance(scenario.law, StepClockLaw | GradientStepLaw) and (laws := _exact_laws(scenario)):
        faster = f"Or try {laws}."
    return " ".join(filter(None, [trend, scenario.law.if_not_converged, faster]))


def _exact_laws(scenario: Scenario) -> str:
    """The flags for the laws that need no tuning, and that the scenario suits."""
    laws = laws_that_run(scenario, among=("relay", "admm"))
    return " or ".join(f"--set law.type={law}" for law in laws)


def _may_be_on_a_detour(summary: Summary, scenario: Scenario) -> bool:
    """For a team that is not stuck: whether its robots may only need time to reach their goals."""
    if not scenario.room.obstacles or gives_velocities(scenario) or _why_short(summary, scenario):
        return False
    is_warned = any(finding["verdict"] == "warning" for finding in summary["checks"])
    behind = (summary["max_error"] or 0) - (summary["estimate_error"] or 0)
    return not is_warned and behind > summary["tolerance"]


def _after_contact(contacts: list[dict[str, Any]], scenario: Scenario) -> str | None:
    names = {contact[key] for contact in contacts for key in ("robot", "with")}
    robots = [agent.robot for agent in scenario.agents if agent.name in names]
    keys = ("max_acceleration", "pose_delay", "pose_noise", "odometry_drift")
    if found := [f"robot.{key}" for key in keys if any(getattr(robot, key) for robot in robots)]:
        is_late = any(robot.max_acceleration or robot.pose_delay for robot in robots)
        remedy = "raise safety.margin" + ", or lower robot.max_speed" * is_late
        return f"The gap kept was too small for {listing(found)}: {remedy}."
    return None


def _for_stuck(summary: Summary, scenario: Scenario) -> list[str]:
    """A sentence for each cause that is known. An earlier release wrote none."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for robot in summary.get("stuck", []):
        groups.setdefault(robot.get("cause", "unknown"), []).append(robot)
    plan = ""
    if groups and gives_velocities(scenario):
        plan = f" Under {scenario.law.name} robots plan no way round"
        laws = _exact_laws(scenario) if scenario.dimension == 2 else ""
        plan += f": try {laws}." if laws else ": give them other starts."
    sentences = {
        "link": "The radio link of {who} is at the end of its range: try a larger topology.radius.",
        "standing_robot": "The way of {who} is blocked by {by}, out of the team or stopped: "
        "move {by} aside.",
        "no_path": "No path is wide enough for {who}: open or widen a passage.",
        "obstacle": "An obstacle is in the way of {who}.",
        "robots": "Other robots are in the way of {who}.",
    }
    if groups.keys() & {"link", "standing_robot", "no_path"}:  # the crowd is only held up by those
        del sentences["robots"]
    said = [
        sentence.format(who=listing([robot["robot"] for robot in robots]), by=_by(robots))
        for cause, sentence in sentences.items()
        if (robots := groups.get(cause))
    ]
    return said + [plan.strip()] * bool(
        plan and groups.keys() & sentences.keys() & {"obstacle", "robots"}
    )


def _by(robots: list[dict[str, Any]]) -> str:
    return listing(list(dict.fromkeys(name for robot in robots for name in robot.get("by", []))))


def _for_displaced(summary: Summary, scenario: Scenario) -> list[str]:
    displaced, said = summary.get("displaced", []), []
    if taken := [robot for robot in displaced if robot.get("by")]:
        who, by = listing([robot["robot"] for robot in taken]), _by(taken)
        said.append(f"The place of {who} is taken by {by}, out of the team or stopped: move {by}.")
    if who := listing([robot["robot"] for robot in displaced if not robot.get("by")]):
        blocker = "an obstacle" if scenario.room.obstacles else "the arena's walls"
        said.append(f"The place of {who} is blocked by {blocker}: move the one or the other.")
    return said


def _why_short(summary: Summary, scenario: Scenario) -> str:
    """The settings that let a robot rest off its place, if they can account for the error."""
    drifts = [agent.robot.odometry_drift for agent in scenario.agents]
    lengths = [agent.get("path_length") or 0 for agent in summary["agents"]] or 0
    errors = resting_errors(scenario) | {"robot.odometry_drift": np.multiply(drifts, lengths)}
    sizes = {key: float(each.max()) for key, each in errors.items()}
    excess = (summary["max_error"] or 0) - summary["tolerance"]
    found = [key for key, size in sizes.items() if size > 0 and size >= excess / len(sizes)]
    return f"Look at: {'; '.join(found)}." if found and sum(sizes.values()) >= excess else ""
