"""The team's problem at one moment of a world that changes. No agent ever sees it."""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.following import Following
from distopt_ros.problem.central import NoCommonPoint, solve
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.scenario.model import Scenario

UNJUDGED = "no optimum was found to judge the run by"  # how that warning begins


class RegionsApart(Exception):
    """The regions have no common point. The text says whose."""


class Moments:
    """`problem` holds the costs and regions of the moment last asked about."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.problem = scenario, Following(scenario.agents)
        self._guess = (scenario.starts - scenario.offsets).mean(axis=0)
        self._solved: tuple[bytes, Optimum | None] = b"", None

    def move(self, targets: Array) -> Following:
        """Give the problem with the targets, which are in file order, at these places."""
        self.problem.move(dict(zip(self._scenario.targets, targets)))
        return self.problem

    def optimum(self, targets: Array, present: Array) -> Optimum | None:
        """That of those present; None if nobody is. Raises RegionsApart, or SolverError."""
        problem, rows = self.move(targets), np.flatnonzero(present).tolist()
        if (key := targets.tobytes() + present.tobytes()) == self._solved[0]:
            return self._solved[1]
        costs, regions = [problem.costs[i] for i in rows], [problem.regions[i] for i in rows]
        try:
            objective = self._scenario.objective
            self._solved = key, solve(costs, regions, self._guess, objective) if rows else None
        except NoCommonPoint as conflict:
            raise RegionsApart(conflict.describe([self._scenario.names[i] for i in rows])) from None
        if found := self._solved[1]:
            self._guess = found.point
        return found

    def planned(self, tick: float) -> tuple[Array, Array]:
        """The targets and who is present at a tick, if no live target moves and nobody is lost."""
        scenario = self._scenario
        present = np.ones(len(scenario.agents), dtype=bool)
        present = scenario.presence.at(tick) if scenario.presence else present
        return scenario.target_places(tick * scenario.tick, {}), present
