"""Tells a run that diverges from one that only swings wide on its way to the optimum.

Distances are from the middle of the problem. Its radius holds the starts, the optimum, the
places that the costs prefer, and the nearest point of each region.
"""

import contextlib
from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.errors import Diverged, RunError
from distopt_ros.problem.batch import Costs, Regions
from distopt_ros.scenario.model import Scenario

OVERFLOW = 1e6  # this many radii out, a run has diverged however it got there
FAR = 4.0  # this many radii out, it has diverged if it got there by steady growth
RECORDS = 5  # steady growth: this many periods each set a new record outside the radius


class DivergenceCheck:
    def __init__(self, scenario: Scenario, optimum: Array | None) -> None:
        self._scenario = scenario
        points = _landmarks(scenario, optimum)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self._middle = np.tile(middle, (len(scenario.agents), 1))  # short rows broadcast slowly
        self._radius = float(norm(points - middle).max()) + scenario.tolerance
        self._first_radius, self._first_targets = self._radius, scenario.target_places(0, {})
        self._period = max(2 * scenario.window_ticks, 20)  # ticks; long enough to span a swing
        self._record, self._last_period, self._records = self._radius, -1, 0

    def include(self, targets: Array) -> None:
        """Widen the problem for targets at these places. Regions and the optimum move with them."""
        if len(targets):
            shift = norm(targets - self._first_targets).max()
            if self._first_radius + 2 * shift > self._radius:
                self._radius = self._first_radius + 2 * float(shift)
                self._record, self._records = max(self._record, self._radius), 0

    def take(self, ticks: Sequence[int], estimates: Array) -> None:
        """Raise Diverged for the first of these ticks at which the run is seen to diverge."""
        away = estimates - self._middle
        squares = dot(away, away)
        if squares.max() <= self._record**2:
            return
        distances = np.nan_to_num(np.sqrt(squares), nan=np.inf, posinf=np.inf)
        for index, farthest in enumerate(distances.max(axis=1).tolist()):
            if farthest > 1.02 * self._record:
                period = ticks[index] // self._period
                self._records += period != self._last_period
                self._record, self._last_period = farthest, period
                steady = self._records >= RECORDS and farthest > FAR * self._radius
                if steady or farthest > OVERFLOW * (1 + self._radius):
                    name = self._scenario.names[distances[index].argmax()]
                    raise Diverged(name, ticks[index], self._scenario.law.if_diverged)


def _landmarks(scenario: Scenario, optimum: Array | None) -> Array:
    """The places that a sound run may visit."""
    agents, starts = scenario.agents, scenario.starts - scenario.offsets
    points = [starts, *([] if optimum is None else [optimum[None]])]
    terms = (term for agent in agents for term in agent.cost)
    if centers := [term.center for term in terms if hasattr(term, "center")]:
        points.append(np.array(centers))
    with contextlib.suppress(RunError):  # a forced run may hold an empty region
        points.append(Regions([agent.region for agent in agents]).project(starts))
    if own := [i for i, a in enumerate(agents) if not all(hasattr(t, "center") for t in a.cost)]:
        with contextlib.suppress(Exception):  # the run itself will report a fault in a user's cost
            costs = Costs([agents[index].cost for index in own])
            points.append(_downhill(costs, starts[own], scenario.tolerance))
    return np.concatenate(points)


def _downhill(costs: Costs, starts: Array, first_step: float) -> Array:
    """Roughly where each cost stops falling along its gradient. Some costs have no `center`."""
    slope = costs.gradient(starts)
    step = -first_step * slope / np.maximum(norm(slope), 1e-300)[:, None]
    for _ in range(40):
        if not (falling := dot(costs.gradient(starts + step), step) < 0).any():
            break
        step[falling] *= 2
    return starts + step
