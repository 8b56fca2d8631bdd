"""Minimises an objective that may have kinks, from values and subgradients.

It is a proximal bundle method. The model is the highest of some tangent planes, plus the
curvature at the best point so far. Its minimiser becomes the best point if the objective falls
there as promised; either way its planes join the model. Where the costs are smooth, the steps are
Newton's. The curvature only sets the pace: the test for the end does not rest on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, apply, dot, norm
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.feasibility import WorkingSet
from distopt_ros.problem.newton import SolverError, minimise
from distopt_ros.problem.objective import Objective, Planes

ENOUGH, NEARLY_ALL = 0.1, 0.9  # shares of the fall that the planes promise
FARTHEST = 1e6  # unit lengths: the longest step
TOO_HIGH = 1e3  # times the promised fall: planes from so far uphill tell little


@dataclass
class _Quadratic:
    """The cost of the model problem in (s, t), which is t + s' H s / 2, for a batch of one."""

    matrix: Array

    def gradient(self, x: Array) -> Array:
        return apply(self.matrix, x) + np.eye(x.shape[1])[-1]

    def gradient_size(self, x: Array) -> Array:
        return apply(np.abs(self.matrix), np.abs(x)) + 1

    def hessian(self, x: Array) -> Array:
        return self.matrix[None]


class _Step(NamedTuple):
    s: Array
    fall: float  # of the highest plane
    multipliers: Array  # of the planes


class Bundle:
    """`probes` are the points whose planes held up the answer. A like problem starts with them."""

    def __init__(
        self,
        objective: Objective,
        working: WorkingSet,
        gap: float = 0.0,
        probes: Sequence[Array] = (),
    ) -> None:
        """The regions of `working` are grown by `gap`."""
        self._objective, self._working, self._gap = objective, working, gap
        self.probes = list(probes)

    @np.errstate(all="ignore")
    def minimise(self, x: Array) -> Array:
        """A minimiser, from a start that is within the regions. Raises SolverError."""
        objective, unit, r = self._objective, self._working.unit, len(x)
        start, here = x, objective.planes(x)
        known = [objective.planes(probe) for probe in self.probes]
        shares = np.eye(1, len(objective.costs.each), here.agents[0])[0]
        reach, trust = unit, 1.0  # the step of a full slope; the share of the curvature believed
        for _ in range(400 + 100 * r):
            x, (slope, rounding) = here.point, objective.scales(here.point)
            curvature = objective.curvature(x, shares)
            is_lost = norm(x - start) > 10 * FARTHEST * unit
            if is_lost or not np.isfinite([slope, rounding, curvature.sum()]).all():
                break
            if not here.slopes[0].any():
                return x
            # At a smooth minimum the slopes vanish, so those just beside it give the scale.
            slope = max(slope, objective.scales(x + 1e-6 * unit)[0])
            rounding += 1e-15 * slope * unit
            bundle = [here, *known]
            matrix = trust * curvature / slope
            s, fall, multipliers = self._step(bundle, slope, matrix, reach)

            agents = np.concatenate([planes.agents for planes in bundle])
            shares = np.bincount(agents, multipliers, len(shares))
            ends = np.cumsum([len(planes.agents) for planes in bundle])[:-1]
            is_held = [each.any() for each in np.split(multipliers, ends)]
            held = [planes for planes, flag in zip(bundle, is_held) if flag]
            known = held + [p for p, flag in zip(bundle, is_held) if not flag][: 2 * r + 2]

            there = objective.planes(x + s)
            if fall <= rounding:
                is_no_worse = there.values[0] <= here.values[0] + rounding + 2 * abs(fall)
                left = matrix @ s + s / reach  # what the planes and the regions leave of the slope
                if slope * unit * (left @ left) <= rounding:
                    self.probes = [planes.point for planes in held]
                    return there.point if is_no_worse else x
                trust /= 100
                here, known = (there, known) if is_no_worse else (here, [there, *known])
                continue
            while not there.values[0] - here.values[0] <= TOO_HIGH * (fall + slope * norm(s)):
                s, fall = s / 2, fall / 2
                there = objective.planes(x + s)
            # By convexity the objective fell by at least its slope at the end, whatever rounding
            # did to its values.
            fallen = max(here.values[0] - there.values[0], -there.slopes[0] @ s)
            if fallen < ENOUGH * fall:
                known = [there, *known]
                reach, trust = max(reach / 2, unit), min(4 * trust, 1)
                continue
            here = there
            if fallen > NEARLY_ALL * fall:
                reach, trust = min(4 * reach, FARTHEST * unit), trust / 4
        raise SolverError("no least cost was found: the cost may fall without end")

    def _step(self, bundle: list[Planes], slope: float, matrix: Array, reach: float) -> _Step:
        """The model's minimiser within the regions. Heights t are divided by `slope`."""
        x, value, r = bundle[0].point, bundle[0].values[0], len(matrix)
        slopes = np.concatenate([planes.slopes for planes in bundle])
        heights = np.concatenate([p.values + dot(p.slopes, x - p.point) for p in bundle])
        drops = np.maximum(value - heights, 0)
        lengths = np.hypot(norm(slopes), slope)
        normals = np.c_[slopes, np.full(len(slopes), -slope)] / lengths[:, None]
        planes = Constraints.flat(normals, drops / lengths)
        cost, origin = _Quadratic(np.pad(matrix, (0, 1))), np.zeros((1, r + 1))
        stiffness = np.r_[np.ones(r), 1e-3][None] / reach
        anchor = origin.copy()
        anchor[0, r] = -self._working.unit / 100  # its size sets the slack that `minimise` allows
        for _ in range(500):
            sets = Constraints.join([planes, self._regions_about(x)])
            found = minimise(cost, Constraints.stack([sets]), anchor, stiffness, origin)
            if not self._working.extend(x + (s := found.x[0, :r])):
                multipliers = found.multipliers[0, : len(slopes)] * slope / lengths
                if not multipliers.any():  # t is bounded by the planes alone
                    raise SolverError("the tangent planes were too near each other to solve for")
                return _Step(s, float((drops - slopes @ s).min()), multipliers)
        raise SolverError("the solver did not converge on a region of your own")

    def _regions_about(self, x: Array) -> Constraints:
        """The inequalities on s, with a coordinate for t that they leave free."""
        sets, column = self._working.sets().relative_to(x), [(0, 0), (0, 1)]
        return Constraints(
            np.pad(sets.normals, column),
            sets.bounds + self._gap,
            np.pad(sets.centers, column),
            np.pad(sets.matrices, [*column, (0, 1)]),
            sets.radii + self._gap,
        )
