"""Whether the robots have room for their errors, everywhere that they must go."""

import contextlib
import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.moments import Moments, RegionsApart
from distopt_ros.checks.places import MOST_CHECKED
from distopt_ros.errors import RunError, listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.planning.roadmap import roadmaps_for
from distopt_ros.scenario.model import Scenario

CONTACT = "contact"  # the subject of a warning that contact is possible
MOMENTS = 12  # of a world that changes, at which the places are checked


def gap_findings(scenario: Scenario, optimum: Array | None, present: Array) -> list[Finding]:
    """Warnings that contact is possible, or that a link may break."""
    agents, spacing, causes = scenario.agents, scenario.spacing, []
    if scenario.room or np.count_nonzero(scenario.radii) > 1:
        if who := [a.name for a in agents if math.hypot(*a.robot.pose_bias) > a.robot.error + 1e-9]:
            causes.append(f"robot.pose_bias of {listing(who)} is beyond its robot.pose_error")
        if who := [a.name for a in agents if a.robot.odometry_drift and not a.robot.pose_error]:
            causes.append(f"no robot.pose_error allows for the odometry_drift of {listing(who)}")
    if spacing.share < 1:
        causes.append(
            f"the formation leaves {spacing.share:.0%} of the room that pose errors and the "
            "robots' corners need. Widen it"
        )
    if optimum is not None and scenario.room and any(a.robot.allowance for a in agents):
        moments = [(optimum, present), *_earlier(scenario)]
        if who := list(dict.fromkeys(name for each in moments for name in _tight(scenario, *each))):
            causes.append(
                f"the way or the place of {listing(who)} is too near a wall or an obstacle for "
                "its pose error and its corners, so it goes slowly there"
            )
    if who := _wedged(scenario):
        causes.append(
            f"the start of {listing(who)} is between obstacles that leave no room for its pose "
            "error and its corners, so it goes slowly there"
        )
    findings = [Finding(CONTACT, "warning", f"contact is possible: {cause}") for cause in causes]
    if spacing.link_share < 1:
        cause = "the formation is too near the end of radio range for the pose errors"
        findings.append(Finding("range", "warning", f"a link may break: {cause}"))
    return findings


def _wedged(scenario: Scenario) -> list[str]:
    """Those who may have to give up their whole gap to leave their starts."""
    room, margin = scenario.room, scenario.document["safety"]["margin"]
    return [
        agent.name
        for agent in scenario.agents[:MOST_CHECKED]
        if room.obstacles
        and agent.robot.allowance
        and roadmaps_for(agent.robot, room, margin)[1].may_be_wedged(agent.start, agent.robot.error)
    ]


def _earlier(scenario: Scenario) -> list[tuple[Array, Array]]:
    """The optimum, and who is present, at some ticks before the end."""
    ticks = [tick - 1 for tick in scenario.presence.events()] if scenario.presence else []
    if scenario.targets and not scenario.is_endless:
        ticks += np.linspace(0, scenario.ticks, MOMENTS, endpoint=False, dtype=int).tolist()
    moments, found = Moments(scenario), []
    for tick in ticks[: 2 * MOMENTS]:
        targets, present = moments.planned(tick)
        with contextlib.suppress(RegionsApart, RunError):  # other checks report these
            if optimum := moments.optimum(targets, present):
                found.append((optimum.point, present))
    return found


def _tight(scenario: Scenario, optimum: Array, present: Array) -> list[str]:
    """Those who can get to their places, but not with their whole gap."""
    room, margin = scenario.room, scenario.document["safety"]["margin"]
    goals, names = optimum + scenario.offsets, []
    for row in np.flatnonzero(present[:MOST_CHECKED]).tolist():
        agent, goal = scenario.agents[row], goals[row]
        if room.obstacles:
            narrow, wide = roadmaps_for(agent.robot, room, margin)
            is_tight = not wide.reaches(agent.start, goal) and narrow.reaches(agent.start, goal)
        else:
            standoffs = room.standoffs(scenario.radii[[row]], margin)
            is_tight = (
                -1e-9 < room.gaps(goal[None], standoffs, 0).gaps.min() < agent.robot.allowance
            )
        names += [agent.name] * bool(is_tight)
    return names
