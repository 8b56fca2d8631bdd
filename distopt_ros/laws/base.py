"""What a law is. The batch engine runs one over all agents; a vehicle is a batch of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.problem.batch import Costs, Regions


@dataclass(frozen=True)
class Batch:
    """What some agents know of themselves. Row i of every array is agent i."""

    costs: Costs
    regions: Regions
    start: Array  # x_i(0): position less offset
    q0: Array
    gamma: Array
    degree: Array  # neighbours in the union graph
    tick: float


class Law(ABC):
    """Subclass this for a law of your own. Rows must not mix: each is a separate agent.

    A law that sets `estimate` sends that to its neighbours, and the robots follow it.
    One that leaves it None sends the measured x, and `step` returns the velocities.
    """

    name = "custom"
    estimate: Array | None = None
    q: Array | None = None
    batch: Batch

    def reset(self, batch: Batch) -> None:
        """Set up the state of tick 0. Each run and each vehicle gets its own copy first."""
        self.batch = batch

    @abstractmethod
    def step(self, x: Array, pull: Array) -> Array | None:
        """Advance one tick. `pull` is sum_j a_ij (s_j - s_i) over the states s that are sent."""


class EdgeLaw(Law):
    """A law that sends each neighbour its own message, and is given no `pull`.

    Edges are numbered agent by agent, each agent's neighbours in file order.
    """

    @abstractmethod
    def messages(self) -> Array:
        """A row for each edge: what its owner sends in the coming tick if the arc is up."""

    @abstractmethod
    def receive(self, edges: Array | int, values: Array) -> None:
        """Take in a message on each of these edges, ahead of `step`."""


def clock_rate(x: Array) -> Array:
    """dq_i/dt = arctan(exp(|x_i|)), in a form that cannot overflow."""
    return np.pi / 2 - np.arctan(np.exp(-norm(x)))
