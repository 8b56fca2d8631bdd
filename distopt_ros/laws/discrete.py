"""The discrete-time law of Lin, Ren, Yang and Gui (Theorems 3 and 4)."""

from collections.abc import Iterator

import numpy as np

from distopt_ros.arrays import Array, dot, norm, scalars
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.euler import stability
from distopt_ros.laws.message_law import Fields, LocalProblem, positive
from distopt_ros.laws.neighbours import LocalGraph, Neighbours
from distopt_ros.laws.step_clock import GRADIENT_GAIN, StepClockLaw, clock_rate
from distopt_ros.problem.batch import Costs, Regions

STEPS = 100  # in which `check` follows the team's mean
ENDLESS_SPAN = 60.0  # seconds for which it does so, in a run without an end


class Discrete(StepClockLaw):
    """v = a_ii x_i + sum_j a_ij x_j,  g = kg grad f_i(v)
    w = v if sqrt(q_i) <= |g|^2, else v - T g / sqrt(q_i)
    q_i <- q_i + T arctan(exp(|x_i|)),  x_i <- (1 - gamma_i) w + gamma_i P_i(w)

    x_i is the agent's estimate, P_i the projection on its region, q_i its step clock and T
    the tick. The paper has kg = 1.
    """

    name = "discrete"
    key_rules = {"gradient_gain": GRADIENT_GAIN}
    agent_keys = {
        **StepClockLaw.agent_keys,
        "gamma": positive(
            "The share of each projection taken, for discrete.", maximum=1, default=1
        ),
    }
    assumes = ("balanced", "doubly_stochastic", "differentiable")
    to_all = {"x": "vector"}
    if_diverged = "Lower topology.weight or law.gradient_gain; `distopt check` says which"
    estimate: Array

    def __init__(self, gradient_gain: float = 1) -> None:
        (self.kg,) = scalars(gradient_gain)

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self.estimate, gamma = problem.start, problem.own["gamma"]
        self._gamma = None if (gamma == 1).all() else gamma[:, None]

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"x": self.estimate}

    def update(self, x: Array, neighbours: Neighbours) -> None:
        tick, gamma, root = self.tick, self._gamma, np.sqrt(self.q)
        v = neighbours.mix("x")
        g = self.kg * self.problem.costs.gradient(v)
        w = np.where((root <= dot(g, g))[:, None], v, v - g * (tick / root)[:, None])
        self.q = self.q + tick * clock_rate(self.estimate)
        projected = self.problem.regions.project(w)
        self.estimate = projected if gamma is None else (1 - gamma) * w + gamma * projected

    def check(self, setup: Setup) -> Iterator[Finding]:
        if (optimum := setup.optimum) is not None:
            yield _starts_inside(setup)
            yield self._no_cost_ignored(setup, optimum)
            yield stability(
                setup, optimum, float(self.kg), 0.0, np.zeros(len(setup.names), dtype=bool)
            )

    def _no_cost_ignored(self, setup: Setup, optimum: Array) -> Finding:
        """The law skips the gradient step while sqrt(q_i) <= |g|^2."""
        costs = Costs(setup.costs)
        g = self.kg * costs.gradient(costs.everyone_at(optimum))
        final_q = setup.own["q0"] + setup.duration * clock_rate(optimum)
        if (ignored := np.sqrt(final_q) <= dot(g, g)).any():
            cause = (
                f"near the optimum the law's switch ignores the cost of {setup.who(ignored)} "
                "for the whole run, so the team may settle elsewhere. Lower law.gradient_gain"
            )
            return Finding("switch", "warning", cause)
        span = setup.duration / 2 if setup.duration < np.inf else ENDLESS_SPAN
        if (ignored := self._ignored_from_start(setup, span)).any():
            how_long = "half of the run" if setup.duration < np.inf else f"{span:g} s"
            cause = (
                f"from the start the law's switch ignores the cost of {setup.who(ignored)} for "
                f"{how_long} or more, so the team may stand short of the optimum. Lower "
                "law.gradient_gain, or raise law.q0"
            )
            return Finding("switch", "warning", cause)
        return Finding("switch", "ok", "every cost counts at the optimum by the end of the run")

    def _ignored_from_start(self, setup: Setup, span: float) -> Array:
        """Whose cost is ignored for all of `span` seconds, in a team that agrees at once.

        Such a team starts at the mean of its starts, and follows the mean of the steps that are
        taken. The steps here are long, so they are implicit, which keeps them stable.
        """
        costs, regions = Costs(setup.costs, rounded=True), Regions(setup.regions)
        x, q, step = setup.start.mean(axis=0), setup.own["q0"], span / STEPS
        ignored = np.ones(len(q), dtype=bool)
        for _ in range(STEPS):
            nearest = regions.project(costs.everyone_at(x))
            x = nearest[norm(nearest - x).argmax()]  # into the farthest region
            g = self.kg * costs.gradient(costs.everyone_at(x))
            counts = np.sqrt(q) > dot(g, g)
            ignored &= ~counts
            if not ignored.any():
                break
            shares = step * counts / np.sqrt(q) / len(q)
            hessians = self.kg * costs.hessian(costs.everyone_at(x + setup.tolerance / 2))
            damping = np.eye(len(x)) + np.tensordot(shares[counts], hessians[counts], 1)
            x = x - np.linalg.solve(damping, shares[counts] @ g[counts])
            q = q + step * clock_rate(x)
        return ignored


def _starts_inside(setup: Setup) -> Finding:
    distance = norm(setup.start - Regions(setup.regions).project(setup.start))
    if (outside := (setup.own["gamma"] == 1) & (distance > 1e-9)).any():
        cause = f"Theorem 4 assumes a start inside the region; outside: {setup.who(outside)}"
        return Finding("starts", "warning", cause)
    return Finding("starts", "ok", "every agent with gamma = 1 starts inside its region")
