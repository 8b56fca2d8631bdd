"""The set of minimisers of any objective: the points of the regions at which it is no higher.

The set is known through tangent planes. Each point that is found to be too high adds one.
"""

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.feasibility import WorkingSet
from distopt_ros.problem.minimisers import Optimum
from distopt_ros.problem.newton import SolverError
from distopt_ros.problem.objective import Objective
from distopt_ros.problem.regions import Compound

SOLVED_TO = 1e-12  # unit lengths by which the solvers may miss a region or a plane
POINT = 5e-4  # unit lengths: a set that is smaller counts as one point
MOST_PLANES = 50  # that are kept, for each dimension


class LevelSet(Optimum):
    """`point` is a minimiser and `value` the team's cost there."""

    def __init__(self, point: Array, objective: Objective, working: WorkingSet) -> None:
        self.point, self._objective, self._working = point, objective, working
        self.value = float(objective.planes(point).values[0])
        self._margin = objective.scales(point)[1]  # by which a value may be higher
        self._normals, self._bounds = working.empty.normals, working.empty.bounds  # about `point`
        self.unique = self._is_curved() or not self._has_extent()

    def _is_curved(self) -> bool:
        """Whether the terms of a sum are known to be strictly convex in every direction."""
        costs = self._objective.costs
        curvature = costs.curved_directions(costs.everyone_at(self.point))
        sizes = np.maximum(np.abs(curvature).max(axis=(1, 2), keepdims=True), 1e-300)
        least = np.linalg.eigvalsh((curvature / sizes).sum(axis=0))[0]
        return bool(least > 1e-6 * len(curvature)) and not self._objective.is_max

    def _has_extent(self) -> bool:
        """A segment from `point` is within acos(1 / sqrt(r)) of an axis, so it passes this near
        to a probe on that axis.
        """
        r, length = len(self.point), POINT * self._working.unit
        near = length * (1 - 1 / (2 * r))
        probes = length * np.r_[np.eye(r), -np.eye(r)]
        return any(norm(self._project(probe, near) - probe) < near for probe in probes)

    def nearest(self, x: Array) -> Array:
        if self.unique or not np.isfinite(x).all():
            return self.point
        return self.point + self._project(x - self.point, np.inf)

    @np.errstate(all="ignore")
    def _project(self, offset: Array, within: float) -> Array:
        """In coordinates about `point`. It gives up once the set is not `within` that distance."""
        r = len(offset)
        for _ in range(10 * MOST_PLANES * r):
            planes = Constraints.flat(self._normals, self._bounds)
            regions = self._working.sets().relative_to(self.point)
            # The known minimiser may be just outside a region, and so lower than any point in it.
            gap = regions.linearise(0 * offset)[0].max(initial=0.0)
            regions.bounds, regions.radii = regions.bounds + gap, regions.radii + gap
            sets = Constraints.join([planes, regions])
            try:
                found = Compound.stack([Compound(sets)]).project(offset[None])[0]
            except SolverError:  # the level only touches a region
                break
            if norm(found - offset) >= within:
                return found
            if self._working.extend(self.point + found):
                continue
            _, values, slopes, _ = self._objective.planes(self.point + found)
            excess, length = values[0] - self.value - self._margin, norm(slopes[0])
            if excess <= self._margin + SOLVED_TO * self._working.unit * length:
                return found
            if not np.isfinite(bound := (dot(slopes[0], found) - excess) / length):
                break
            self._normals = np.r_[self._normals, slopes[:1] / length][-MOST_PLANES * r :]
            self._bounds = np.r_[self._bounds, max(bound, 0)][-MOST_PLANES * r :]
        return 0 * offset
