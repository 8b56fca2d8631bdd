"""The assumptions that several laws share. A law names its own in `assumes`.

They are tested before a run, with knowledge of the whole team that no agent has. A finding
says what to change in the scenario; `check` adds the laws that would run it unchanged.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import listing
from distopt_ros.problem.costs import Terms
from distopt_ros.problem.kinks import find_kinks
from distopt_ros.problem.regions import Shape
from distopt_ros.topology.schedule import Schedule

Verdict = Literal["ok", "warning", "broken"]


@dataclass(frozen=True)
class Finding:
    """The verdict on one assumption. One with no message is not shown."""

    assumption: str
    verdict: Verdict
    message: str


@dataclass(frozen=True)
class Setup:
    """A scenario as the checks of a law see it. Sequences and arrays go by agent."""

    law: str
    names: list[str]
    schedule: Schedule
    costs: Sequence[Terms]
    regions: Sequence[Shape]
    has_region: Array
    has_speed_limit: Array
    start: Array  # position less offset
    own: Mapping[str, Array]  # each agent's value of the `agent_keys`
    tick: float
    duration: float
    tolerance: float
    impaired: bool  # whether the `network` section loses or delays messages
    optimum: Array | None
    edges_change: bool = False  # agents gain or lose neighbours during the run
    agents_leave: bool = False

    @cached_property
    def kinks(self) -> tuple[Array, Array]:
        """Whose cost was found to have a kink; and whose has one at the optimum."""
        return find_kinks(self.costs, self.start, self.optimum)

    def who(self, marked: Array) -> str:
        """The names of the marked agents, for a message."""
        return listing([self.names[agent] for agent in np.flatnonzero(marked)])


def balanced(setup: Setup) -> Finding:
    for index, graph in enumerate(setup.schedule.sample_graphs()):
        heard, sent = graph.in_weights(), graph.out_weights()
        if len(uneven := np.flatnonzero(np.abs(heard - sent) > 1e-9 * (heard + sent))):
            agent = uneven[0]
            cause = (
                f"topology.graphs[{index}] is unbalanced: {setup.names[agent]} has in-weight "
                f"{heard[agent]:g} but out-weight {sent[agent]:g}. Balance it"
            )
            return Finding("balance", "broken", cause)
    return Finding("balance", "ok", "every graph is balanced")


def doubly_stochastic(setup: Setup) -> Finding:
    heard = setup.schedule.max_in_weights()
    agent = int(heard.argmax())
    if heard[agent] >= 1 - 1e-12:
        cause = (
            f"the weights that {setup.names[agent]} hears can sum to {heard[agent]:g}, so "
            "its own weight a_ii is not positive. Lower topology.weight, or use metropolis"
        )
        return Finding("A5", "broken", cause)
    if balanced(setup).verdict != "ok":
        return Finding("A5", "broken", "unbalanced weights are not doubly stochastic")
    return Finding("A5", "ok", f"doubly stochastic, with a_ii >= {1 - heard[agent]:.3g}")


def two_way(setup: Setup) -> Finding:
    union = setup.schedule.union
    if len(lone := np.flatnonzero(~np.isin(union.reverse().keys(), union.keys()))):
        a, b = (setup.names[ends[lone[0]]] for ends in (union.senders, union.receivers))
        cause = f"{setup.law} needs every edge both ways, but {b} hears {a} and {a} never hears {b}"
        cause += f". Add the arc [{b}, {a}] to a graph"
        return Finding("two-way", "broken", cause)
    return Finding("two-way", "ok", "every edge carries traffic both ways")


def fixed_undirected(setup: Setup) -> Finding:
    first, *others = setup.schedule.sample_graphs()
    arcs = set(first.arcs())
    if (
        setup.schedule.switches
        or setup.edges_change
        or any(set(graph.arcs()) != arcs for graph in others)
    ):
        cause = (
            f"{setup.law} needs one graph that never switches. Give a single graph, or "
            "topology.parts: 1"
        )
        return Finding("fixed", "broken", cause)
    if lone := sorted(arcs - set(first.reverse().arcs())):
        a, b = setup.names[lone[0][0]], setup.names[lone[0][1]]
        cause = f"{setup.law} needs {a} and {b} to hear each other with the same weight"
        return Finding("fixed", "broken", cause)
    return Finding("fixed", "ok", "one undirected graph is always up")


def no_regions(setup: Setup) -> Finding:
    limits = (region.constraints() for region in setup.regions)
    if (bounded := np.array([sets is None or len(sets) > 0 for sets in limits])).any():
        cause = f"{setup.law} ignores regions, but there is one for {setup.who(bounded)}"
        return Finding("regions", "broken", f"{cause}. Take the regions out")
    return Finding("regions", "ok", "no agent has a region")


def no_loss(setup: Setup) -> Finding:
    risk = f"{setup.law} loses the optimum for good when a message is lost or late"
    if setup.agents_leave:
        cause = f"{setup.law} loses the optimum for good when an agent leaves"
        return Finding("loss", "warning", cause)
    if setup.impaired:
        return Finding("loss", "warning", f"{risk}, as `network` makes them")
    return Finding("loss", "ok", f"`network` loses no message. Mind that {risk}")


def lipschitz_gradient(setup: Setup) -> Finding:
    anywhere, at_optimum = setup.kinks
    need = f"the fixed step of {setup.law} needs a gradient that does not jump"
    if at_optimum.any():
        cause = f"{need}, but the cost of {setup.who(at_optimum)} has a kink at the optimum"
        return Finding("kinks", "broken", f"{cause}. Round it off, as huber does a distance")
    if anywhere.any():
        cause = f"{need}, but the cost of {setup.who(anywhere)} has a kink"
        return Finding("kinks", "warning", f"{cause}, near which the team may never settle")
    return Finding("kinks", "ok", "")


def differentiable(setup: Setup) -> Finding:
    if (anywhere := setup.kinks[0]).any():
        cause = (
            f"the theorems of {setup.law} are for differentiable costs, but that of "
            f"{setup.who(anywhere)} has a kink. On a kink the team keeps trembling"
        )
        return Finding("kinks", "warning", cause)
    return Finding("kinks", "ok", "")


ASSUMPTIONS: dict[str, Callable[[Setup], Finding]] = {
    "balanced": balanced,
    "doubly_stochastic": doubly_stochastic,
    "two_way": two_way,
    "fixed_undirected": fixed_undirected,
    "no_regions": no_regions,
    "no_loss": no_loss,
    "lipschitz_gradient": lipschitz_gradient,
    "differentiable": differentiable,
}
