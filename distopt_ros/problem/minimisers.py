"""The whole set of minimisers, so that a team is judged against the one that it chose.

Between two minimisers every term of the cost is affine, and every inequality with a
positive multiplier stays tight. That leaves an affine subspace through the known minimiser,
cut by the regions and by the ends of the Huber costs' straight parts.
"""

import numpy as np

from distopt_ros.arrays import EPSILON, Array, dot, norm, outer
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Huber
from distopt_ros.problem.feasibility import WorkingSet
from distopt_ros.problem.newton import SolverError
from distopt_ros.problem.regions import Compound


class Optimum:
    """`point` is a minimiser and `value` the team's cost there."""

    def __init__(
        self, point: Array, costs: Costs, working: WorkingSet, sets: Constraints, multipliers: Array
    ) -> None:
        self.point, self._working = point, working
        everyone = costs.everyone_at(point)
        self.value = float(costs.value(everyone).sum())

        curvature = costs.curved_directions(everyone)
        sizes = np.maximum(np.abs(curvature).max(axis=(1, 2), keepdims=True), 1e-300)
        fixing = (curvature / sizes).sum(axis=0)
        unit = working.unit
        resolution = 1e-12 * unit + 16 * EPSILON * np.abs(point).max()
        noise = resolution * np.abs(costs.hessian(everyone)).mean(axis=0).max()
        active = multipliers > 1e-7 * norm(costs.gradient(everyone)).mean() + noise
        fixing += outer(sets.linearise(point)[1][active]).sum(axis=0)
        fixing += sets.matrices[active[len(sets.bounds) :]].sum(axis=0)
        values, vectors = np.linalg.eigh(fixing)
        free = values <= 1e-12 * max(values.max(), 1.0)

        self.unique = not free.any()
        if self.unique:
            return
        fixed = vectors[:, ~free].T
        normals, bounds = [fixed, -fixed], [fixed @ point, -fixed @ point]
        for stack in costs.stacks():
            if isinstance(stack, Huber):
                rays = stack.rays(point) * (stack.weight > 0)[:, None]
                room = np.maximum(dot(rays, point - stack.center) - stack.delta, 0)
                normals.append(-rays)
                bounds.append(room - rays @ point)
        width = 1e-9 * unit + resolution
        self._subspace = Constraints.flat(np.concatenate(normals), np.concatenate(bounds) + width)
        probes = [point + sign * axis for axis in vectors[:, free].T for sign in (unit, -unit)]
        self.unique = all(norm(self.nearest(probe) - point) < 1e3 * width for probe in probes)

    def nearest(self, x: Array) -> Array:
        """The minimiser nearest to x."""
        if self.unique or not np.isfinite(x).all():
            return self.point
        while True:
            sets = Constraints.join([self._subspace, self._working.sets()])
            try:
                found = Compound.stack([Compound(sets)]).project(x[None])[0]
            except SolverError:  # the subspace only touches a region
                return self.point
            if not self._working.extend(found):
                return found
