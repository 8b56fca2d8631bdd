"""Estimates how many seconds the kernels would save on a scenario.

The figures are rough times of the NumPy code on a desktop. They only need to tell a run that
takes a moment from one that takes seconds.
"""

from contextlib import AbstractContextManager

from distopt_ros import fast
from distopt_ros.problem.costs import Quadratic, Terms, UserTerm
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.regions import Compound, Ellipsoid, UserShape
from distopt_ros.scenario.model import Scenario

# Seconds for one tick: a fixed part, and a part for each agent concerned.
NEWTON = 800e-6, 4e-6
PROJECTION = 200e-6, 1e-6
EDGE_UPDATE = 100e-6, 0.5e-6
RECORDS = 100e-6, 0.2e-6  # the second is for each pair of agents
FILTER = 150e-6, 1e-6


def for_scenario(scenario: Scenario) -> AbstractContextManager[None]:
    """`fast.for_run` for a `Scenario`. It is the same in every runtime, so that they agree."""
    agents = scenario.agents
    built_in = [agent for agent in agents if not isinstance(agent.region, UserShape)]
    projected = sum(isinstance(agent.region, Compound | Ellipsoid) for agent in built_in)
    work = [(PROJECTION, projected)]
    modules = ["problem.kernels.local_step"] if projected else []
    if scenario.law.solves_local_problems:
        work += [(NEWTON, sum(_needs_newton(a.cost) for a in built_in)), (EDGE_UPDATE, len(agents))]
    if scenario.law.to_team and scenario.law.kernels:
        work.append((RECORDS, len(agents) ** 2))
    modules += scenario.law.kernels
    if scenario.radii.any() or scenario.room or scenario.kept_range:
        work.append((FILTER, len(agents)))
        modules.append("problem.kernels.polytope")
    seconds = sum(fixed + each * count for (fixed, each), count in work if count)
    return fast.for_run(scenario.ticks * seconds, modules)


def _needs_newton(cost: Terms) -> bool:
    if any(isinstance(term, UserTerm | Formula) for term in cost):
        return False
    return not all(isinstance(term, Quadratic) and term.matrix is None for term in cost)
