"""Finds kinks from gradients alone."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.errors import ScenarioError
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.bundle import Bundle
from distopt_ros.problem.costs import Distance, Terms, may_have_kinks
from distopt_ros.problem.feasibility import WorkingSet
from distopt_ros.problem.newton import SolverError
from distopt_ros.problem.objective import Objective
from distopt_ros.problem.quadratic import identity

WIDER = 8
FINE = 1e-6  # metres: more than the solvers' error, and less than any rounding that is meant
MOST_MINIMISED = 20  # costs whose own minimiser is looked at


def turn(gradient: Callable[[Array], Array], x: Array, radius: Array | float) -> Array:
    """The most that each gradient changes from one side of x to the other, along an axis."""
    shifts = (np.reshape(radius, (-1, 1)) * axis for axis in identity(x.shape[1]))
    return np.max([norm(gradient(x + shift) - gradient(x - shift)) for shift in shifts], axis=0)


def is_on_kink(costs: Costs, x: Array, radius: Array | float = FINE, share: float = 0.9) -> Array:
    """Whether each cost has a kink within about this radius of x.

    A smooth gradient turns `WIDER` times as far over a span that is so much wider. At a kink
    nearly all of the turn, or this `share` of it, is within the narrow span.
    """
    narrow, wide = turn(costs.gradient, x, radius), turn(costs.gradient, x, WIDER * radius)
    return narrow > share * wide + 1e-9 * norm(costs.gradient_size(x))


def sharpest_between(costs: Costs, a: Array, b: Array) -> Array:
    """A point on each segment that is on a kink, if one of some size is crossed.

    It bisects, keeping the half in which the gradient changes more.
    """
    at_a, at_b = costs.gradient(a), costs.gradient(b)
    for _ in range(30):
        at_middle = costs.gradient(middle := (a + b) / 2)
        is_first = (norm(at_middle - at_a) > norm(at_b - at_middle))[:, None]
        a, at_a = np.where(is_first, a, middle), np.where(is_first, at_a, at_middle)
        b, at_b = np.where(is_first, middle, b), np.where(is_first, at_middle, at_b)
    return a


@np.errstate(all="ignore")
def find_kinks(terms: Sequence[Terms], starts: Array, optimum: Array | None) -> tuple[Array, Array]:
    """Which costs are found to have a kink; and which have one at the team's optimum.

    A ridge is sought across seeded segments about each start, and a tip at the cost's minimiser.
    """
    anywhere, at_optimum = np.zeros((2, len(terms)), dtype=bool)
    if not len(rows := np.flatnonzero(may_have_kinks(terms))):
        return anywhere, at_optimum
    costs, stream = Costs([terms[row] for row in rows.tolist()]), np.random.RandomState(0)
    if optimum is not None:
        at_optimum[rows] = is_on_kink(costs, costs.everyone_at(optimum))
    anywhere[rows] = [any(isinstance(t, Distance) and t.weight for t in c) for c in costs.each]
    anywhere |= at_optimum
    for spread in (1, 3, 10) * 2 * (not anywhere[rows].all()):
        way = spread * stream.standard_normal(starts[rows].shape)
        sharpest = sharpest_between(costs, starts[rows] - way, starts[rows] + way)
        anywhere[rows] |= is_on_kink(costs, sharpest)
    for row in rows[~anywhere[rows]][:MOST_MINIMISED]:
        objective = Objective([terms[row]])
        with contextlib.suppress(SolverError, ScenarioError):  # it may fall until it overflows
            lowest = Bundle(objective, WorkingSet([], starts[row, None])).minimise(starts[row])
            anywhere[row] = is_on_kink(objective.costs, lowest[None])[0]
    return anywhere, at_optimum
