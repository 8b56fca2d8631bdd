"""The theorems' assumptions, one verdict each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.following import Following
from distopt_ros.changes.moments import UNJUDGED, Moments, RegionsApart
from distopt_ros.checks.changes import (
    common_point_throughout,
    describe_groups,
    outage_findings,
    team_findings,
)
from distopt_ros.checks.crossing import crossing
from distopt_ros.checks.formulas import find_formula_error, formulas_of
from distopt_ros.checks.gaps import gap_findings
from distopt_ros.checks.headings import heading_warnings
from distopt_ros.checks.maps import map_warnings
from distopt_ros.checks.own_code import find_cost_error, find_region_error
from distopt_ros.checks.places import Places
from distopt_ros.errors import ScenarioError, listing
from distopt_ros.laws import built_in_laws
from distopt_ros.laws.assumptions import ASSUMPTIONS, Finding, Setup
from distopt_ros.laws.records import most_agents
from distopt_ros.problem.costs import Quadratic, Terms
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError
from distopt_ros.scenario.model import Scenario, law_keys_of

FIRST_CHOICES = ("relay", "admm", "discrete", "push_diging")  # advice names these first


@dataclass(frozen=True)
class Assessment:
    """What `check` found. `dwell` and `window` are d_w and M, in seconds.

    `crossing` is the time until everyone could have heard from everyone, if that is known.
    """

    findings: list[Finding]
    dwell: float
    window: float | None
    minimisers: Optimum | None
    displaced: dict[str, Array] = field(default_factory=dict)  # robots whose place is blocked
    crossing: float | None = None

    @property
    def ok(self) -> bool:
        """Whether no assumption is broken. There may still be warnings."""
        return all(finding.verdict != "broken" for finding in self.findings)

    @property
    def optimum(self) -> Array | None:
        """A central minimiser, or None if the regions have no common point, or none was found.

        In a world that changes it is that of the planned end, or of the start if there is no end.
        """
        return None if self.minimisers is None else self.minimisers.point

    def require(self, force: bool = False) -> "Assessment":
        """Raise ScenarioError for a broken assumption, unless forced."""
        broken = [f"{f.assumption}: {f.message}" for f in self.findings if f.verdict == "broken"]
        if broken and not force:
            raise ScenarioError("\n".join([*broken, "--force runs it anyway, for study."]))
        return self


def check(scenario: Scenario) -> Assessment:
    """Test every assumption that the scenario's law rests on, and find the optimum."""
    if not isinstance(scenario, Scenario):
        raise ScenarioError("expected a Scenario: make one with load(name) or build(data)")
    schedule, convex = scenario.schedule, _convex(scenario)
    moments, region_error = Moments(scenario), find_region_error(scenario)
    targets, present = moments.planned(0 if scenario.is_endless else scenario.ticks)
    try:
        optimum, common = _common_point(scenario, moments, targets, present)
    except SolverError as error:
        if region_error and convex.verdict != "broken":
            raise ScenarioError(f"no optimum was found: {region_error}") from None
        why = "A1 is broken" if convex.verdict == "broken" else error
        optimum, common = None, Finding("optimum", "warning", f"{UNJUDGED}: {why}")
        if (scenario.targets or scenario.presence) and (
            throughout := common_point_throughout(scenario)
        ).verdict != "ok":
            common = throughout
    if (
        optimum
        and convex.verdict != "broken"
        and (cause := find_formula_error(scenario, optimum.point))
    ):
        convex = Finding("A1", "broken", cause)
    window, connected = _connected(scenario, moments.planned(0)[1] | (not scenario.by_range))
    dwell = round(schedule.dwell * scenario.tick, 12)
    spaced = f"switches are at least d_w = {dwell:g} s ({schedule.dwell} ticks) apart"
    findings = [convex, common, Finding("A3", "ok", spaced), connected]
    findings += [Finding("A2", "warning", region_error)] if region_error else []
    findings += [*team_findings(scenario, present), *outage_findings(scenario, present)]
    setup = _setup(scenario, moments.problem, None if optimum is None else optimum.point)
    findings += _law_findings(scenario, setup)
    findings += scenario.law.check(setup)
    findings += heading_warnings(scenario)
    findings += map_warnings(scenario)
    findings += gap_findings(scenario, None if optimum is None else optimum.point, present)
    displaced = {}
    if optimum is not None and scenario.room:
        places = Places(scenario, optimum.point, present)
        findings, displaced = findings + places.findings, places.displaced
    return Assessment(findings, dwell, window, optimum, displaced, crossing(scenario))


def laws_that_run(scenario: Scenario, among: Sequence[str] = ()) -> list[str]:
    """The other built-in laws that the scenario suits as it is, the first choice first.

    Only those `among` some names are tested, if any are given.
    """
    return _laws_that_suit(_setup(scenario, Moments(scenario).problem, None), among)


def _laws_that_suit(setup: Setup, among: Sequence[str] = ()) -> list[str]:
    laws = built_in_laws()
    holds = cache(lambda assumption: ASSUMPTIONS[assumption](setup).verdict == "ok")
    names = [name for name in among or dict.fromkeys([*FIRST_CHOICES, *laws]) if name != setup.law]
    if len(setup.names) > most_agents(setup.start.shape[1]):
        names = [name for name in names if not laws[name].to_team]
    return [name for name in names if all(map(holds, laws[name].assumes))]


def _law_findings(scenario: Scenario, setup: Setup) -> list[Finding]:
    """The verdicts on what the law `assumes`. Those that fail name laws to use instead."""
    findings = [f for name in scenario.law.assumes if (f := ASSUMPTIONS[name](setup)).message]
    if all(finding.verdict == "ok" for finding in findings):
        return findings
    others = " or ".join(_laws_that_suit(setup)[:2])
    instead = f"The scenario suits {others}" if others else "No other built-in law suits it either"
    return [
        f if f.verdict == "ok" else replace(f, message=f"{f.message}. {instead}") for f in findings
    ]


def _setup(scenario: Scenario, problem: Following, optimum: Array | None) -> Setup:
    agents = scenario.agents
    return Setup(
        law=scenario.law.name,
        names=scenario.names,
        schedule=scenario.schedule,
        costs=problem.costs,
        regions=problem.regions,
        has_region=np.array([agent.region_spec is not None for agent in agents]),
        has_speed_limit=np.array([agent.robot.max_speed is not None for agent in agents]),
        start=scenario.starts - scenario.offsets,
        own=law_keys_of(agents),
        tick=scenario.tick,
        duration=scenario.duration,
        tolerance=scenario.tolerance,
        impaired=scenario.impaired,
        optimum=optimum,
        edges_change=scenario.by_range or bool(scenario.presence) or scenario.survives_loss,
        agents_leave=scenario.survives_loss
        or any("leaves" in entry for entry in scenario.document["agents"]),
    )


def _names(scenario: Scenario, agents: Array | list[int]) -> str:
    return listing([scenario.names[agent] for agent in agents])


def _convex(scenario: Scenario) -> Finding:
    def bounded(terms: Terms) -> bool:
        flat = np.zeros((scenario.dimension,) * 2)
        for term in terms:
            if isinstance(term, Quadratic) and term.matrix is not None:
                flat = flat + term.weight * term.matrix
            elif getattr(term, "weight", 1) > 0:
                return True
        return bool(np.linalg.matrix_rank(flat) == scenario.dimension)

    own = [i for i, agent in enumerate(scenario.agents) if agent.has_own_cost]
    if cause := find_formula_error(scenario) or (own and find_cost_error(scenario, own)):
        return Finding("A1", "broken", cause)
    unbounded = [
        i for i, agent in enumerate(scenario.agents) if not (agent.pace or bounded(agent.cost))
    ]
    if unbounded:
        cause = f"the cost of {_names(scenario, unbounded)} has an unbounded set of minimisers"
        return Finding("A1", "warning", f"{cause}, which the theorems do not cover")
    if formulas_of(scenario):
        return Finding("A1", "ok", "every cost is convex (formulas were only sampled)")
    sampled = " (your own costs were only sampled)" if own else ""
    but = ", but for `travel`" if scenario.floor_plan and scenario.floor_plan.has_travel else ""
    return Finding("A1", "ok", f"every cost is convex with bounded minimisers{but}{sampled}")


def _common_point(
    scenario: Scenario, moments: Moments, targets: Array, present: Array
) -> tuple[Optimum | None, Finding]:
    finding = Finding(
        "A2",
        "ok",
        "the regions have a common point" + ", where the formation fits" * scenario.is_spot_free,
    )
    try:
        optimum = moments.optimum(targets, present)
    except RegionsApart as apart:
        optimum, finding = None, Finding("A2", "broken", str(apart))
    if scenario.targets or scenario.presence:
        finding = common_point_throughout(scenario)
    return optimum, finding


def _connected(scenario: Scenario, present: Array) -> tuple[float | None, Finding]:
    """`present` marks those who count: for a range, the agents that are there at the start."""
    schedule, problem = scenario.schedule, "the swarm is never jointly connected"
    if schedule.union.components()[0] > 1 and len(groups := schedule.union.groups(present)) > 1:
        if scenario.by_range:
            problem = "the start is not connected within topology.radius"
        return None, Finding("A4, A6", "broken", f"{problem}: {describe_groups(scenario, groups)}")
    window = round(scenario.window_ticks * scenario.tick, 12)
    if not scenario.by_range:
        return window, Finding("A4, A6", "ok", f"strongly connected over every M = {window:g} s")
    later = "robots keep it so" if scenario.kept_range else "nothing keeps it so"
    return window, Finding("A4, A6", "ok", f"the start is connected within range; {later}")
