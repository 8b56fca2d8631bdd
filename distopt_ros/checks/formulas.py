"""Tests the costs of type `formula` at seeded random points: are they finite, and convex?"""

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.formula.tape import Tape
from distopt_ros.scenario.model import Scenario

AROUND = 1.0  # metres about the team's starts, in which a formula must be finite
WIDER = (1e-2, 1, 10, 1e3)  # times that box, over which it must be convex wherever it is finite
LINES, POINTS = 32, 65  # in each box; and on each line


def formulas_of(scenario: Scenario) -> list[Formula]:
    """The first term with each text."""
    terms = (term for agent in scenario.agents for term in agent.cost)
    found = [term for term in terms if isinstance(term, Formula) and term.weight]
    return list({term.tape: term for term in reversed(found)}.values())[::-1]


def find_formula_error(scenario: Scenario, optimum: Array | None = None) -> str | None:
    """What is wrong with a formula, and its place. It is tested about the optimum, if given."""
    if not (formulas := formulas_of(scenario)):
        return None
    stream, starts = np.random.RandomState(0), scenario.starts - scenario.offsets
    low, high = starts.min(axis=0) - AROUND, starts.max(axis=0) + AROUND
    points = np.r_[starts[:1000], [low, high], stream.uniform(low, high, (1000, len(low)))]
    centre, where = (low + high) / 2, "near the team"
    if optimum is not None:
        points, centre, where = optimum[None], optimum, "where the team would meet"
    for formula in formulas:
        for point, step in zip(points, formula.tape.faults(points)):
            if step and step.operation:
                cause = f"not finite {where}: at {_shown(point)} it {step.operation.otherwise}"
                return f"{formula.place}: column {step.column}: {cause}"
        for wider in WIDER:
            if pair := _bulge(formula.tape, centre, wider * (high - low) / 2, stream):
                ends = " to ".join(map(_shown, pair))
                return f"{formula.place}: not convex: its slope falls on the way from {ends}"
    return None


@np.errstate(all="ignore")
def _bulge(
    tape: Tape, centre: Array, size: Array, stream: np.random.RandomState
) -> tuple[Array, Array] | None:
    """Two points between which the slope falls, as that of a convex function never does.

    Half of the lines are random. The rest go where the curvature at their middle is least.
    """
    middles, ways = size * stream.uniform(-1, 1, (2, LINES, len(centre)))
    hessians = np.nan_to_num(tape.hessian(centre + middles[::2]), posinf=0, neginf=0)
    ways[::2] = np.linalg.eigh(hessians)[1][:, :, 0] * size.max()
    along = np.linspace(-1, 1, POINTS)[:, None, None]
    lines = centre + middles + along * ways
    x = lines.reshape(-1, len(centre))
    is_finite = np.array([step is None for step in tape.faults(x)]).reshape(POINTS, LINES)
    slopes = np.where(is_finite, dot(tape.gradient(lines), ways), np.nan)
    noise = 1e-9 * dot(tape.gradient(lines, magnitudes=True), np.abs(ways)) + 1e-200
    highest = np.fmax.accumulate(slopes - noise, axis=0)
    for later, line in np.argwhere(slopes + noise < highest)[:1]:
        earlier = np.nanargmax((slopes - noise)[:later, line])
        return lines[earlier, line], lines[later, line]
    return None


def _shown(point: Array) -> str:
    return f"({', '.join(f'{value:.4g}' for value in point[:6])}{', ...' * (len(point) > 6)})"
