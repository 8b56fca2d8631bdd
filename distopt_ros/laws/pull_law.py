"""The simplest way to write a law: one vector sent, and one weighted sum heard."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from distopt_ros.arrays import Array
from distopt_ros.laws.message_law import Fields, LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Edges, LocalGraph, Neighbours
from distopt_ros.laws.validation import checked_array
from distopt_ros.problem.batch import Costs, Regions


@dataclass(frozen=True)
class Batch:
    """What some agents know of themselves. Row i of every array is agent i."""

    costs: Costs
    regions: Regions
    start: Array  # x_i(0): position less offset
    q0: Array
    gamma: Array
    degree: Array  # neighbours in the union graph, at the start
    tick: float


class Law(ABC):
    """Subclass this for a simple law of your own. Rows must not mix: each is a separate agent.

    A law that sets `estimate` sends that to its neighbours, and the robots follow it.
    One that leaves it None sends the measured x, and `step` returns the velocities.
    """

    name = "custom"
    estimate: Array | None = None
    q: Array | None = None  # recorded with the run, if it is set
    batch: Batch

    def reset(self, batch: Batch) -> None:
        """Set up the state of tick 0. Each run and each vehicle gets its own copy first."""
        self.batch = batch

    @abstractmethod
    def step(self, x: Array, pull: Array) -> Array | None:
        """Advance one tick. `pull` is sum_j a_ij (s_j - s_i) over the states s that are sent."""


class PullLaw(MessageLaw):
    """Runs a `Law` as a `MessageLaw`, which is all that the runtimes know."""

    to_all = {"state": "vector"}

    def __init__(self, law: Law) -> None:
        self.law, self.name = law, law.name
        self.assumes = getattr(law, "assumes", ())

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        self._started = False

    def connect(self, edges: Edges) -> None:
        if not self._started:  # a Batch holds the degrees, so the law starts only now
            p, self._started = self.problem, True
            q0, gamma = p.own["q0"], p.own["gamma"]
            self.law.reset(Batch(p.costs, p.regions, p.start, q0, gamma, edges.degree, p.tick))
            self._take_state()

    def message(self, x: Array, graph: LocalGraph) -> Fields:
        return {"state": x if self.estimate is None else self.estimate}

    def update(self, x: Array, neighbours: Neighbours) -> Array | None:
        law, pull = self.law, neighbours.pull("state")
        # A law that keeps its step size as `self.step` has hidden its own method.
        velocity = law.step(x, pull) if callable(law.step) else type(law).step(law, x, pull)
        self._take_state()
        return velocity

    def _take_state(self) -> None:
        self.estimate, q, agents = self.law.estimate, self.law.q, len(self.problem.start)
        self._q = None if q is None else checked_array(self, "`q`, the step clock,", q, (agents,))

    def recorded_q(self) -> Array | None:
        return self._q
