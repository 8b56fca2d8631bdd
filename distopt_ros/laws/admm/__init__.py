"""The alternating direction method of multipliers (ADMM), on the edges of the union graph."""

from collections.abc import Iterable

from distopt_ros.arrays import Array
from distopt_ros.laws.admm.fixed import FixedPenalty
from distopt_ros.laws.admm.self_tuning import SelfTuning
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.laws.message_law import Fields, LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Edges, LocalGraph, Messages, Neighbours
from distopt_ros.topology.schedule import Cycle


class Admm(MessageLaw):
    """Runs `SelfTuning` if rho is "auto", and `FixedPenalty` if it is a number.

    A tick's estimate is worked out at the end of the tick before, so that its message can be
    sent early.
    """

    name = "admm"
    key_rules = {
        "rho": {
            "description": "The penalty, for admm: auto lets each edge tune its own.",
            "if": {"type": "string"},
            "then": {"enum": ["auto"]},
            "else": {"type": "number", "exclusiveMinimum": 0},
        }
    }
    assumes = ("two_way",)
    kernels = ("problem.kernels.local_step", "laws.admm.kernel")
    solves_local_problems = True
    estimate: Array
    iteration: SelfTuning | FixedPenalty

    def __init__(self, rho: float | str = "auto") -> None:
        self.rho = rho
        if rho == "auto":
            self.to_all = {"x": "vector"}
            self.to_each = {"g": "vector", "rho": "scalar", "round": "scalar"}
            self.if_diverged = "Shorten topology.dwell, or give law.rho a number"
            self.if_not_converged = "A shorter topology.dwell makes admm faster."
        else:
            self.to_each = {"m": "vector"}
            self.if_diverged = "Set law.rho to auto"
            self.if_not_converged = "Set law.rho to auto."

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        rho, self.estimate = self.rho, problem.start
        self.iteration = SelfTuning(problem) if isinstance(rho, str) else FixedPenalty(problem, rho)

    def connect(self, edges: Edges) -> None:
        self.iteration.connect(edges)

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return self.iteration.message

    def receive(self, messages: Messages) -> None:
        self.iteration.receive(messages)

    def update(self, x: Array, neighbours: Neighbours) -> None:
        self.estimate = self.iteration.x
        self.iteration.advance(neighbours.tick + 1)

    def check(self, setup: Setup) -> Iterable[Finding]:
        """The theorem for a fixed rho needs each arc to be up at random, or always."""
        if self.rho == "auto":
            return []
        if setup.edges_change:
            cause = f"the theorem for law.rho = {self.rho:g} needs fixed neighbours. Use rho: auto"
            return [Finding("activation", "warning", cause)]
        if not setup.schedule.switches:
            return [Finding("activation", "ok", "every arc is always up")]
        if not isinstance(setup.schedule, Cycle):
            return [Finding("activation", "ok", "the graphs are drawn at random")]
        cause = (
            f"with law.rho = {self.rho:g}, the estimates may diverge: its theorem needs arcs that "
            "are up at random, but these graphs repeat in turn. Use rho: auto"
        )
        return [Finding("activation", "warning", cause)]
