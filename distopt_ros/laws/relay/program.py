"""The quadratic program of one tick: the team's summed models, within everyone's cuts."""

from collections.abc import Callable

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, apply, dot, norm
from distopt_ros.laws.relay.cuts import Cuts, rounding
from distopt_ros.laws.relay.model import Model
from distopt_ros.laws.relay.others import Others
from distopt_ros.problem import quadratic
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.central import NoCommonPoint
from distopt_ros.problem.polytope import project_origin

ROUNDS = 2  # of cutting and solving again, in one tick
TIE = 1e-8  # the square root of the rounding error: above the noise in g and B, and below the rest
APART = 0.01  # the share of the tolerance by which cuts must miss each other, to be in conflict


class Program:
    """`g` is the gradient of the sum at x, and `curvature` its mean curvature.

    Where the sum is flat, agents must still choose alike. So a very weak spring pulls each
    towards the first agent's w. It is slack once they agree, so it does not move the optimum.
    """

    def __init__(self, x: Array, own: Model, others: Others, tolerance: float) -> None:
        self.g, B, self.others = own.g + others.g, own.B + others.B, others
        diagonal = B.diagonal(axis1=1, axis2=2)
        spring = TIE * (np.abs(own.g) + others.pulls + diagonal) + 1e-100
        self.curvature = (diagonal + spring).sum(axis=1) / x.shape[1]
        self._B = B + spring[:, None] * quadratic.identity(x.shape[1])
        self._g = self.g + spring * (x - others.first_w())
        self._x, self._slack, self._margin = x, rounding(x)[:, None] / 4, APART * tolerance
        self._solver = fast.kernels("laws.relay.kernel") or quadratic

    def minimiser(self, cuts: Cuts, who: Array) -> Array:
        """y, for the marked agents. Each cuts off what is outside its region, and solves again.

        It also sets `starts_inside`, whether x is within all cuts. Raises NoCommonPoint.
        """
        x, y = self._x, self._x.copy()
        for turn in range(ROUNDS + 1):
            own_normals, own_room = cuts.about(x)
            normals = np.concatenate([self.others.normals, own_normals], axis=1)
            room, rows = np.concatenate([self.others.room, own_room], axis=1), np.flatnonzero(who)
            if not turn:
                multipliers = np.zeros(room.shape)
            given = normals[rows], room[rows], multipliers[rows]
            steps, multipliers[rows], solved = self._solve(rows, *given)
            for index in np.flatnonzero(~solved):
                multipliers[row := rows[index]] = 0
                steps[index] = self._step_with_margin(row, normals[row], room[row])
            y[rows] = x[rows] + steps
            own = multipliers[rows, None, -own_room.shape[1] :]
            cuts.force[rows] = (own @ own_normals[rows])[:, 0]
            if not turn:
                first, asked = y.copy(), who
            nearest, who = cuts.cut_off(y, who)
            if not who.any():
                break
        self.starts_inside = (room >= -16 * self._slack).all(axis=1)
        cuts.untold += norm(nearest - first) * asked
        return nearest

    @property
    def has_planes(self) -> Array:
        """Whether each agent holds a model with planes."""
        return np.zeros(len(self._x), dtype=bool)

    def within_reach(self, step: Array) -> Array:
        """As much of a step as all models with planes may be followed for."""
        return step

    def promise(self, step: Array) -> Array:
        """How far the models fall over a step, without their curvature."""
        return -dot(self.g, step)

    def slope_along(self, step: Array, costs: Costs) -> Callable[[Array], Array]:
        """The slope of the agent's true cost plus the others' models, at a share t of a step."""
        first, bend = dot(self.others.g, step), dot(step, apply(self.others.B, step))
        return lambda t: first + t * bend + dot(costs.gradient(self._x + t[:, None] * step), step)

    def _solve(
        self, rows: Array, normals: Array, room: Array, guess: Array
    ) -> tuple[Array, Array, Array]:
        slack = self._slack[rows] + 0 * room
        return self._solver.solve_quadratic(
            self._B[rows], self._g[rows], normals, room, slack, guess
        )

    def _step_with_margin(self, row: int, normals: Array, room: Array) -> Array:
        """For cuts that leave no room. Those of another's moving region may only be old.

        All the rest contain their regions. So if they have no common point, neither have those.
        """
        others, count = self.others, self.others.room.shape[1]
        authors = np.r_[others.authors[row], np.full(len(room) - count, others.records.agents[row])]
        is_sure = np.r_[~others.may_be_void(row), np.ones(len(room) - count, dtype=bool)]
        normals, room, authors = normals[is_sure], room[is_sure] + self._margin, authors[is_sure]

        def conflict(among: list[int]) -> bool:
            kept = np.isin(authors, among)
            return bool(among) and _is_empty(normals[kept], room[kept])

        if conflict(blamed := np.unique(authors).tolist()):
            for author in blamed.copy():
                if conflict(rest := [other for other in blamed if other != author]):
                    blamed = rest
            raise NoCommonPoint(blamed)
        steps, _, solved = self._solve(np.array([row]), normals[None], room[None], 0 * room[None])
        return steps[0] * solved[0]


def _is_empty(normals: Array, room: Array) -> bool:
    return not project_origin(normals[None], room[None], np.zeros((1, 1)))[2].item()
