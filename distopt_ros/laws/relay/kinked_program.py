"""The program of one tick, where some of the models have planes."""

from collections.abc import Callable

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.laws.relay.model import Model
from distopt_ros.laws.relay.others import Others
from distopt_ros.laws.relay.planes import Planes
from distopt_ros.laws.relay.program import TIE, Program
from distopt_ros.problem.batch import Costs


class KinkedProgram(Program):
    """It adds to the quadratic a height t, which must be above the models' planes.

    Each choice of one plane from each model bounds t. There are too many choices to list, so it
    solves, adds the choice that is highest at the answer, and solves again.

    `_slopes` and `_levels` are the planes about x, by agent, model and plane. The agent's own
    model is the first. `shares` are their multipliers, which add up to 1 for each model.
    """

    def __init__(
        self, x: Array, own: Model, others: Others, tolerance: float, planes: Planes, delta: Array
    ) -> None:
        super().__init__(x, own, others, tolerance)
        self._rows = rows = self._records_with_planes()

        def field(name: str, mine: Array) -> Array:
            both = [others.records.read(each, rows) for each in (name, f"more_{name}")]
            known = np.concatenate([mine[:, None], np.concatenate(both, axis=2)], axis=1)
            return np.concatenate([0 * known[:, :, :1], known], axis=2)  # the plane at w is first

        self._reach = np.c_[planes.reach(delta), others.records.read("reach", rows)]
        self._from_w = x[:, None] - np.concatenate([x[:, None], others.records.read("w", rows)], 1)
        self._slopes = field("slopes", planes.slopes)
        self._levels = dot(self._slopes, self._from_w[:, :, None]) - field("drops", planes.drops)
        self._scale = norm(np.abs(own.g) + others.pulls) + self.curvature
        self.shares = np.zeros(self._levels.shape)

    def _records_with_planes(self) -> Array:
        rows = self.others.records.others()
        return rows[:, self.others.records.read("reach", rows).any(axis=0)]

    def _choose(self, heights: Array) -> Array:
        """Marks the planes that make up the height: the highest of each model."""
        return np.arange(heights.shape[2]) == heights.argmax(axis=2)[..., None]

    def _highest(
        self, step: Array, rows: Array | slice = slice(None)
    ) -> tuple[Array, Array, Array]:
        """The choice that is highest after a step; its slope; and its height at x."""
        slopes, levels = self._slopes[rows], self._levels[rows]
        choice = self._choose(levels + dot(slopes, step[:, None, None]))
        slope = np.einsum("imp,impk->ik", choice, slopes)
        return choice, slope, np.where(choice, levels, 0).sum(axis=(1, 2))

    def _solve(
        self, rows: Array, normals: Array, room: Array, guess: Array
    ) -> tuple[Array, Array, Array]:
        (count, cuts, r), scale, slack = normals.shape, self._scale[rows], self._slack[rows]
        B = np.pad(self._B[rows], [(0, 0), (0, 1), (0, 1)])
        B[:, r, r], g = TIE * scale, np.c_[self._g[rows], scale]  # t is divided by the scale
        normals, multipliers = np.pad(normals, [(0, 0), (0, 0), (0, 1)]), 0 * guess
        answer, solved = np.zeros((count, r + 1)), np.ones(count, dtype=bool)
        choices: list[Array] = []
        top = self._highest(answer[:, :r], rows)[2]
        for _ in range(20 * (r + 1)):
            choice, slope, level = self._highest(answer[:, :r], rows)
            length = np.hypot(norm(slope), scale)
            normal, bound = np.c_[slope, -scale] / length[:, None], (top - level) / length
            is_new = ~np.any([(choice == (old > 0)).all(axis=(1, 2)) for old in choices], axis=0)
            is_above = (dot(normal, answer) > bound + 2 * slack[:, 0]) | (not choices)
            if not (todo := solved & is_new & is_above).any():
                break
            choices.append(choice * (todo * scale / length)[:, None, None])
            normals = np.concatenate([normals, (normal * todo[:, None])[:, None]], axis=1)
            room, multipliers = np.c_[room, bound * todo], np.c_[multipliers, np.zeros(count)]
            given = (a[todo] for a in (B, g, normals, room, slack + 0 * room, multipliers))
            answer[todo], multipliers[todo], solved[todo] = self._solver.solve_quadratic(*given)
        if choices:
            forces = multipliers[:, cuts:] / scale[:, None]
            self.shares[rows] = np.einsum("ic,cimp->imp", forces, np.array(choices))
        return answer[:, :r], multipliers[:, :cuts], solved

    @property
    def has_planes(self) -> Array:
        return self._reach.any(axis=1)

    def within_reach(self, step: Array) -> Array:
        length = np.maximum(norm(step), 1e-200)
        gone = dot(self._from_w, (step / length[:, None])[:, None])
        room = np.where(self._reach > 0, np.maximum(self._reach - gone, 0), np.inf).min(axis=1)
        return step * np.minimum(room / length, 1)[:, None]

    def promise(self, step: Array) -> Array:
        _, slope, level = self._highest(step)
        return super().promise(step) + self._highest(0 * step)[2] - level - dot(slope, step)

    def slope_along(self, step: Array, costs: Costs) -> Callable[[Array], Array]:
        smooth, rates = super().slope_along(step, costs), dot(self._slopes, step[:, None, None])

        def slope(t: Array) -> Array:
            choice = self._choose(self._levels + t[:, None, None] * rates)
            return smooth(t) + (choice * rates)[:, 1:].sum(axis=(1, 2))

        return slope
