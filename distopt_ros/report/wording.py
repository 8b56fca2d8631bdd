"""A run's summary in words: the verdict, the stops, and what to try."""

from typing import Any

from distopt_ros.control.agents import gives_velocities
from distopt_ros.errors import listing
from distopt_ros.judge.frames import Summary
from distopt_ros.scenario.model import Scenario


def point(values: Any, decimals: int = 4) -> str:
    """Coordinates for people."""
    shown = [f"{round(value, decimals) + 0.0:.10g}" for value in values[:6]]
    return f"({', '.join(shown)}{', ...' if len(values) > 6 else ''})"


def verdict(summary: Summary) -> str:
    """How the run went, in a sentence or two."""
    status, error, time = summary["status"], summary["max_error"], f"{summary['time']:g} s"
    if status == "failed":
        return f"Failed at {time}: {summary['reason']}"
    if error is None:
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
    tolerance = f"{summary['tolerance']:g} m"
    if summary["converged"]:
        since = f"{summary['time_to_tolerance']:g} s"
        return f"Converged: after {time} {place}; all within {tolerance} since {since}."
    if stuck := summary.get("stuck"):
        who = listing([f"{robot['robot']} at {point(robot['position'], 2)}" for robot in stuck])
        since = max(robot["since"] for robot in stuck)
        return f"Not converged: stuck since {since:g} s: {who}. After {time} {place}."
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
    held = [stop["robot"] for stop in summary.get("stops", []) if stop["until"] is None]
    if held := [name for name in held if name not in summary.get("absent", [])]:
        return f"Mend what kept {listing(held)} stopped, and run again."
    if any(finding["verdict"] == "broken" for finding in summary["checks"]):
        return "An assumption is broken, so nothing promises convergence: see `distopt check`."
    if (counts := summary["messages"]) and counts["sent"] and not counts["delivered"]:
        return "No message was delivered: look at the network."
    if any(split["until"] is None for split in summary.get("splits", [])):
        return "The team is split, and each group has gone to its own optimum."
    if summary.get("stuck"):
        if scenario.kept_range:
            return "They may be holding the team connected: try a larger topology.radius."
        if gives_velocities(scenario):
            return f"Under {scenario.law.name} robots plan no way round: try law.type admm."
        return "See in the report what is in their way. Widen the passage, or formation.spacing."
    if displaced := [robot["robot"] for robot in summary.get("displaced", [])]:
        blocker = "an obstacle" if scenario.room.obstacles else "the arena's walls"
        return (
            f"The place of {listing(displaced)} is blocked by {blocker}: move the one or the other."
        )
    end = summary["time"]
    if any((t.at(end) != t.at(end - scenario.tick)).any() for t in scenario.targets.values()):
        return "A target is still moving, and the team lags behind it: judge by tracking_error."
    falling = summary.get("error_falling")  # None in a summary of the first release
    trend = {True: "The error is still falling: try a longer duration.", None: ""}.get(
        falling, "The error has stopped falling, so more time is unlikely to help."
    )
    if (error := summary["estimate_error"]) is not None and error <= summary["tolerance"]:
        cause = "" if falling else _why_short(scenario)
        return f"The estimates have arrived but the robots have not. {trend} {cause}".strip()
    if not falling and (warnings := [f for f in summary["checks"] if f["verdict"] == "warning"]):
        return f"{trend} See the warning on {warnings[0]['assumption']}.".strip()
    if not falling and gives_velocities(scenario) and (cause := _why_short(scenario)):
        return f"{trend} {cause}".strip()
    return f"{trend} {scenario.law.if_not_converged}".strip()


def _why_short(scenario: Scenario) -> str:
    """What in this scenario can keep a robot from its place."""
    robots = [agent.robot for agent in scenario.agents]
    causes = {
        "robot.deadband": any(robot.steers for robot in robots),
        "robots in each other's way": any(robot.radius for robot in robots),
        "robot.pose_noise and robot.odometry_drift": any(
            r.pose_noise or r.odometry_drift for r in robots
        ),
    }
    found = [cause for cause, applies in causes.items() if applies]
    return f"Look at: {'; '.join(found)}." if found else ""
