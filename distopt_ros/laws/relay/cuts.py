"""Half-spaces that contain an agent's own region, from projections alone."""

import numpy as np

from distopt_ros.arrays import EPSILON, Array, dot, norm
from distopt_ros.laws.message_law import LocalProblem
from distopt_ros.laws.records import HALFSPACES
from distopt_ros.laws.relay.model import STEEPEST, differences, semidefinite

OUTSIDE = 0.01  # metres. From a point that is nearer to the region, rounding would tilt the cut


def rounding(x: Array) -> Array:
    """How far outside a cut a point must be, for that to be more than rounding."""
    return 1e-12 + 8 * EPSILON * norm(x)


class Cuts:
    """Each cut touches the region at its point. An agent's unused slots are its last.

    `force` is how hard the team's costs press on its cuts, and `untold` how far those that it has
    not yet published have moved its minimiser. The program keeps both up to date.
    """

    def __init__(self, problem: LocalProblem) -> None:
        (count, r), self._regions = problem.start.shape, problem.regions
        self._normals, self._points = np.zeros((2, count, HALFSPACES * r, r))
        self._cut_from, self._newest = list(self._regions.each), np.zeros((count, r))
        self.untold, self.force = np.zeros(count), np.zeros((count, r))

    def about(self, x: Array) -> tuple[Array, Array]:
        """The cuts as normals @ (y - x) <= room."""
        return self._normals, dot(self._normals, self._points - x[:, None])

    def tell(self, x: Array, who: Array) -> Array:
        """The same as a record's field, which the marked agents publish."""
        self.untold[who], (normals, room) = 0, self.about(x)
        return np.concatenate([normals, room[..., None]], axis=2)

    def cut_off(self, y: Array, who: Array) -> tuple[Array, Array]:
        """The marked agents cut y off if it is outside. Gives the projections, and who did."""
        nearest, least = self._regions.project(y), rounding(y)
        distance = norm(y - nearest)
        if not (who := who & (distance > least)).any():
            return nearest, who
        stretch = np.maximum(OUTSIDE / np.maximum(distance, least), 1) * who
        outside = nearest + (y - nearest) * stretch[:, None]
        point = self._regions.project(outside)
        length = norm(outside - point)
        normal = (outside - point) / np.maximum(length, OUTSIDE / 2)[:, None]
        who &= (length > OUTSIDE / 2) & (dot(normal, y - point) > least)

        rows = np.flatnonzero(who)
        normals = self._normals[rows]
        room = dot(normals, self._points[rows] - point[rows, None])
        slots = rows, np.where(normals.any(axis=2), room, np.inf).argmax(axis=1)  # the slackest
        self._normals[slots], self._points[slots] = normal[rows], point[rows]
        self._newest[rows] = normal[rows]
        return nearest, who

    def bend(self, x: Array, delta: Array, who: Array) -> Array:
        """The curvature of the boundary at x, times the force on it, for the marked agents.

        Added to B it is the Hessian of the Lagrangian. Without it, others would take a round
        boundary for the polygon of its cuts, and jump between the corners.
        """
        if not (force := norm(self.force) * who).any():
            return np.zeros((*x.shape, x.shape[1]))

        def normal(y: Array) -> Array:
            away = y - self._regions.project(y)
            return away / np.maximum(norm(away), OUTSIDE / 4)[:, None]

        outside = x + self.force * (OUTSIDE * who / np.maximum(force, 1e-200))[:, None]
        turning = semidefinite(differences(normal, outside, np.minimum(delta, OUTSIDE / 2)))
        return np.minimum(force, OUTSIDE * STEEPEST)[:, None, None] * turning

    def outside(self, x: Array) -> Array:
        """A point a metre from x, across the newest cut."""
        return x + self._newest

    def drop_moved(self) -> None:
        """A cut is void once its region has moved, and the others must be told."""
        moved = np.array([now is not was for now, was in zip(self._regions.each, self._cut_from)])
        self.untold[moved & self._normals.any(axis=(1, 2))] = np.inf
        self._normals[moved], self._cut_from = 0, list(self._regions.each)
