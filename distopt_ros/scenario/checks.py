"""The theorems' assumptions, one verdict each."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.errors import ScenarioError, listing
from distopt_ros.problem.batch import Regions
from distopt_ros.problem.central import NoCommonPoint, solve
from distopt_ros.problem.costs import Quadratic, Terms, UserTerm
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.spot_checks import find_cost_error
from distopt_ros.scenario.stability import ignored_costs, instability

Verdict = Literal["ok", "warning", "broken"]


@dataclass(frozen=True)
class Finding:
    """The verdict on one assumption."""

    assumption: str
    verdict: Verdict
    message: str


@dataclass(frozen=True)
class Assessment:
    """What `check` found. `dwell` and `window` are d_w and M, in seconds."""

    findings: list[Finding]
    dwell: float
    window: float | None
    minimisers: Optimum | None

    @property
    def ok(self) -> bool:
        """Whether no assumption is broken. There may still be warnings."""
        return all(finding.verdict != "broken" for finding in self.findings)

    @property
    def optimum(self) -> Array | None:
        """A central minimiser, or None if the regions have no common point."""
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
    schedule, law, convex = scenario.schedule, scenario.law.name, _convex(scenario)
    try:
        optimum, common = _common_point(scenario)
    except SolverError:
        if convex.verdict != "broken":
            raise
        optimum, common = None, Finding("A2", "warning", "no optimum was found, as A1 is broken")
    window, connected = _connected(scenario)
    dwell = round(schedule.dwell * scenario.tick, 12)
    spaced = f"switches are at least d_w = {dwell:g} s ({schedule.dwell} ticks) apart"
    findings = [convex, common, Finding("A3", "ok", spaced), connected]
    if law in ("continuous", "discrete"):
        findings.append(_balanced(scenario))
    if law == "discrete":
        findings.append(_stochastic(scenario))
        if optimum is not None:
            findings += [_starts_inside(scenario), _switch(scenario, optimum.point)]
    if law == "admm":
        findings.append(_two_way(scenario))
    if optimum is not None and law in ("continuous", "discrete"):
        trouble = instability(scenario, optimum.point)
        stable = "tick, gains and weights are stable together"
        findings.append(Finding("stability", "warning" if trouble else "ok", trouble or stable))
    if optimum is not None and "arena" in scenario.document:
        findings.append(_fits_arena(scenario, optimum.point))
    return Assessment(findings, dwell, window, optimum)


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

    own = [i for i, agent in enumerate(scenario.agents) if isinstance(agent.cost[0], UserTerm)]
    if own and (cause := find_cost_error(scenario, own)):
        return Finding("A1", "broken", cause)
    loose = [i for i, agent in enumerate(scenario.agents) if not bounded(agent.cost)]
    if loose:
        cause = f"the cost of {_names(scenario, loose)} has an unbounded set of minimisers"
        return Finding("A1", "warning", f"{cause}, which the theorems do not cover")
    sampled = " (your own costs were only sampled)" if own else ""
    return Finding("A1", "ok", f"every cost is convex with bounded minimisers{sampled}")


def _common_point(scenario: Scenario) -> tuple[Optimum | None, Finding]:
    agents, guess = scenario.agents, (scenario.starts - scenario.offsets).mean(axis=0)
    try:
        optimum = solve([a.cost for a in agents], [a.region for a in agents], guess)
    except NoCommonPoint as conflict:
        who = _names(scenario, conflict.agents)
        cause = f"the regions of {who} have no common point"
        if len(conflict.agents) == 1:
            cause = f"the region of {who} is empty"
        return None, Finding("A2", "broken", cause)
    return optimum, Finding("A2", "ok", "the regions have a common point")


def _connected(scenario: Scenario) -> tuple[float | None, Finding]:
    count, labels = scenario.schedule.union.components()
    if count > 1:
        shown = list(dict.fromkeys(labels.tolist()))[:6]
        groups = " | ".join(_names(scenario, np.flatnonzero(labels == g)) for g in shown)
        cause = (
            f"the swarm is never jointly connected: {count:,} groups do not all hear each other: "
            f"{groups}{' | ...' if count > len(shown) else ''}"
        )
        return None, Finding("A4, A6", "broken", cause)
    window = round(scenario.schedule.window() * scenario.tick, 12)
    return window, Finding("A4, A6", "ok", f"strongly connected over every M = {window:g} s")


def _balanced(scenario: Scenario) -> Finding:
    for index, graph in enumerate(scenario.schedule.sample_graphs()):
        heard, sent = graph.in_weights(), graph.out_weights()
        if len(uneven := np.flatnonzero(np.abs(heard - sent) > 1e-9 * (heard + sent))):
            agent = uneven[0]
            cause = (
                f"topology.graphs[{index}] is unbalanced: {scenario.names[agent]} has in-weight "
                f"{heard[agent]:g} but out-weight {sent[agent]:g}. Balance it, or use admm"
            )
            return Finding("balance", "broken", cause)
    return Finding("balance", "ok", "every graph is balanced")


def _stochastic(scenario: Scenario) -> Finding:
    largest = scenario.schedule.max_in_weights()
    agent = int(largest.argmax())
    if largest[agent] >= 1 - 1e-12:
        cause = (
            f"the weights that {scenario.names[agent]} hears can sum to {largest[agent]:g}, so "
            "its own weight a_ii is not positive. Lower topology.weight, or use metropolis"
        )
        return Finding("A5", "broken", cause)
    if _balanced(scenario).verdict != "ok":
        return Finding("A5", "broken", "unbalanced weights are not doubly stochastic")
    return Finding("A5", "ok", f"doubly stochastic, with a_ii >= {1 - largest[agent]:.3g}")


def _starts_inside(scenario: Scenario) -> Finding:
    x = scenario.starts - scenario.offsets
    distance = norm(x - Regions([agent.region for agent in scenario.agents]).project(x))
    full = np.array([agent.gamma == 1 for agent in scenario.agents])
    if len(outside := np.flatnonzero(full & (distance > 1e-9))):
        cause = f"Theorem 4 assumes a start inside the region; outside: {_names(scenario, outside)}"
        return Finding("starts", "warning", cause)
    return Finding("starts", "ok", "every agent with gamma = 1 starts inside its region")


def _switch(scenario: Scenario, optimum: Array) -> Finding:
    if len(agents := ignored_costs(scenario, optimum)):
        cause = (
            f"near the optimum the law's switch ignores the cost of {_names(scenario, agents)} "
            "for the whole run, so the team may settle elsewhere. Lower law.gradient_gain"
        )
        return Finding("switch", "warning", cause)
    return Finding("switch", "ok", "every cost counts at the optimum by the end of the run")


def _two_way(scenario: Scenario) -> Finding:
    union = scenario.schedule.union
    if len(lone := np.flatnonzero(~np.isin(union.reverse().keys(), union.keys()))):
        a, b = (scenario.names[ends[lone[0]]] for ends in (union.senders, union.receivers))
        cause = f"admm needs every edge both ways, but {b} hears {a} and {a} never hears {b}"
        return Finding("two-way", "broken", cause)
    return Finding("two-way", "ok", "every edge carries traffic both ways")


def _fits_arena(scenario: Scenario, optimum: Array) -> Finding:
    arena, goals = scenario.document["arena"], optimum + scenario.offsets
    margin = scenario.document["safety"]["margin"]
    inset = np.where(scenario.radii > 0, scenario.radii + margin, 0)[:, None] - 1e-9
    beyond = ((goals - inset < arena["min"]) | (goals + inset > arena["max"])).any(axis=1)
    if beyond.any():
        who = _names(scenario, np.flatnonzero(beyond))
        return Finding("arena", "warning", f"the walls keep {who} from reaching their places")
    return Finding("arena", "ok", "every robot's final place is inside the arena")
