"""The assumptions over a whole run, in which targets move, agents come and go, or links fail."""

import math
from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.changes.moments import Moments, RegionsApart
from distopt_ros.errors import listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.problem.newton import SolverError
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.targets import followed
from distopt_ros.topology.by_range import KEPT_WITHIN, ByRange
from distopt_ros.topology.graph import Graph

MOST_MOMENTS = 400  # at which the regions are tested


def describe_groups(scenario: Scenario, groups: list[Array]) -> str:
    shown = " | ".join(listing([scenario.names[row] for row in group]) for group in groups[:6])
    return (
        f"{len(groups):,} groups do not all hear each other: {shown}{' | ...' * (len(groups) > 6)}"
    )


def _events(scenario: Scenario) -> list[int]:
    return (
        [t for t in scenario.presence.events() if t <= scenario.ticks] if scenario.presence else []
    )


def common_point_throughout(scenario: Scenario) -> Finding:
    """Between the corners of their paths, regions slide steadily. The times at which convex
    regions that do so meet form an interval, so it is enough to test the corners.
    """
    events = _events(scenario)
    ticks = {0.0, *events, *(tick - 1 for tick in events)}
    for name in {name for a in scenario.agents if a.targets for name in followed(a.region_spec)}:
        target = scenario.targets[name]
        laps = (
            math.ceil(min(scenario.duration / target.period, MOST_MOMENTS)) if target.period else 0
        )
        times = target.times[: MOST_MOMENTS + 1] + target.period * np.arange(laps + 1)[:, None]
        ticks.update(t / scenario.tick for t in times.ravel().tolist() if 0 < t < scenario.duration)
    ticks.update(() if scenario.is_endless else [scenario.ticks])
    moments, tested = Moments(scenario), sorted(ticks)[:MOST_MOMENTS]
    for tick in tested:
        try:
            moments.optimum(*moments.planned(tick))
        except RegionsApart as apart:
            return Finding("A2", "broken", f"at {tick * scenario.tick:g} s {apart}")
        except SolverError:  # it had found a common point by then
            continue
    how_long = (
        "throughout"
        if len(tested) == len(ticks)
        else f"for the {tested[-1] * scenario.tick:g} s tested"
    )
    live = (
        ", while no live target moves" if any(t.is_live for t in scenario.targets.values()) else ""
    )
    return Finding("A2", "ok", f"the regions have a common point {how_long}{live}")


def team_findings(scenario: Scenario, last_present: Array) -> Iterator[Finding]:
    """Whether those who are present stay connected. `last_present` is the team at the end."""
    schedule = scenario.schedule
    if not last_present.any():
        yield Finding("team", "warning", "every agent has left by the end, so there is no optimum")
    if isinstance(schedule, ByRange):
        formation = schedule.graph_at(scenario.offsets / KEPT_WITHIN, last_present)
        if len(groups := formation.groups(last_present)) > 1:
            outcome = (
                "robots will stop short of it" if schedule.keep_connected else "the team may split"
            )
            cause = f"the formation is too wide for topology.radius, so {outcome}. In it, "
            yield Finding("range", "warning", cause + describe_groups(scenario, groups))
        yield from _joins_out_of_range(scenario, schedule)
    elif scenario.presence:
        ticks = [0, *_events(scenario)]
        for tick in ticks[-MOST_MOMENTS:]:
            present = scenario.presence.at(tick)
            if len(groups := schedule.union.groups(present)) > 1:
                cause = f"from {tick * scenario.tick:g} s those present are not connected: "
                yield Finding("team", "warning", cause + describe_groups(scenario, groups))
                break
    if "balanced" in scenario.law.assumes and (scenario.presence or scenario.survives_loss):
        graphs = schedule.sample_graphs()
        if any(set(graph.arcs()) != set(graph.reverse().arcs()) for graph in graphs):
            cause = "one-way arcs are no longer balanced once an agent is missing. Use links"
            yield Finding("team", "warning", cause)


def _joins_out_of_range(scenario: Scenario, schedule: ByRange) -> Iterator[Finding]:
    """A robot stands while it is out of the team, and nobody keeps a link to it.

    The others are taken to drive straight to their places of the moment, at top speed.
    """
    moments, position, since = Moments(scenario), scenario.starts, 0
    speeds = np.array([agent.robot.max_speed or math.inf for agent in scenario.agents])
    for tick in _events(scenario)[:MOST_MOMENTS]:
        (targets, before), after = moments.planned(tick - 1), moments.planned(tick)[1]
        try:
            optimum = moments.optimum(targets, before)
        except (RegionsApart, SolverError):  # other findings say so
            return
        if optimum:
            ways = (optimum.point + scenario.offsets - position) * before[:, None]
            shares = speeds * (tick - since) * scenario.tick / np.maximum(norm(ways), 1e-12)
            position = position + ways * np.minimum(shares, 1)[:, None]
        groups, since = schedule.graph_at(position, after).groups(after), tick
        alone = [row for group in groups if not before[group].any() for row in group]
        if alone and len(groups) > 1:
            who, time = listing([scenario.names[row] for row in alone]), tick * scenario.tick
            gap = norm(position[after & before] - position[alone[0]]).min(initial=math.inf)
            where = f" by then the team will be about {gap:.2g} m off, and" * math.isfinite(gap)
            cause = f"{who} may be out of range on joining at {time:g} s:{where} topology.radius "
            cause += f"is {schedule.radius:g} m. Until linked, a robot heads for its own optimum"
            yield Finding("range", "warning", cause)
            return


def outage_findings(scenario: Scenario, last_present: Array) -> Iterator[Finding]:
    """Whether the team is connected without the arcs that go down and never come back."""
    outages = scenario.document["network"]["outages"]
    begun = [outage for outage in outages if outage.get("from", 0) < scenario.duration]
    for_good = [outage for outage in begun if "to" not in outage]
    to_the_end = [outage for outage in begun if outage.get("to", math.inf) >= scenario.duration]
    whole = scenario.schedule.edges if scenario.by_range else scenario.schedule.union
    if not to_the_end or len(whole.groups(last_present)) > 1:
        return
    for lasting, how_long in ((for_good, "for good"), (to_the_end, "until the run's end")):
        rest = _without(scenario, whole, lasting)
        if len(groups := rest.groups(last_present)) > 1:
            cause = f"network.outages split the team {how_long}: " + describe_groups(
                scenario, groups
            )
            cause += ". Give the outage an earlier `to`, or the agent `leaves`"
            yield Finding("outages", "broken" if lasting is for_good else "warning", cause)
            return
    if "two_way" in scenario.law.assumes and len(rest.among(last_present).senders) < len(
        whole.among(last_present).senders
    ):
        cause = (
            f"an outage lasts to the end, and {scenario.law.name} keeps pulling on a silent edge"
        )
        yield Finding("outages", "warning", f"{cause}, so it may settle off the optimum")


def _without(scenario: Scenario, graph: Graph, outages: list[dict[str, list[str]]]) -> Graph:
    is_up = np.ones(len(graph.senders), dtype=bool)
    for outage in outages:
        named = np.isin(
            scenario.names, outage.get("agent") or outage.get("link") or outage["group"]
        )
        ends_named = named[graph.senders].astype(int) + named[graph.receivers]
        is_up &= ends_named != (2 if "link" in outage else 1)
    return Graph(graph.size, graph.senders[is_up], graph.receivers[is_up], graph.weights[is_up])
