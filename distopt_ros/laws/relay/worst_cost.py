"""`relay` for `objective: max`: everyone minimises the highest of the models."""

from collections.abc import Callable

import numpy as np

from distopt_ros.arrays import Array, apply, dot, norm
from distopt_ros.laws.message_law import LocalProblem
from distopt_ros.laws.relay import Relay
from distopt_ros.laws.relay.kinked_program import KinkedProgram
from distopt_ros.laws.relay.others import Others
from distopt_ros.laws.relay.program import TIE, Program
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.quadratic import identity


class WorstCostRelay(Relay):
    """Every model has planes, and starts from the cost `f` at w.

    The curvature of a region's boundary is no part of a cost here, so it has the field `bend`.
    `shares` are each agent's last multipliers of everyone's models.
    """

    to_team = {**Relay.to_team, "f": "scalar", "bend": "curvature"}
    always_uses_planes = True

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        count, team_size = problem.records.rows.shape
        self.shares = np.zeros((count, 1 + team_size))

    def program(self, others: Others) -> Program:
        return WorstCostProgram(self, others)

    def learn(self, program: Program, tried: Array, fell_short: Array, who: Array) -> None:
        assert isinstance(program, WorstCostProgram)
        super().learn(program, tried, fell_short, who)
        self.shares[who] = program.shares[who].sum(axis=2)

    def record(self, bend: Array) -> dict[str, Array]:
        return super().record(bend) | {"B": self.model.B, "bend": bend, "f": self.planes.value}


class WorstCostProgram(KinkedProgram):
    """One step of sequential quadratic programming on: minimise t, with every m_j(x) <= t.

    The models are linearised at x, and their curvature goes into the cost as sum_j lambda_j B_j,
    with the multipliers of the tick before.
    """

    def __init__(self, law: WorstCostRelay, others: Others) -> None:
        x, own, records = law.estimate, law.model, others.records
        super().__init__(x, own, others, law.problem.tolerance, law.planes, law.delta)

        def field(name: str, mine: Array) -> Array:
            return np.concatenate([mine[:, None], records.read(name, self._rows)], axis=1)

        s, g, B = self._from_w, field("g", own.g), field("B", own.B)
        values, turned = field("f", law.planes.value), apply(B, s)
        values = np.where(self._reach > 0, values + dot(g + turned / 2, s), -np.inf)
        self._slopes += (g + turned)[:, :, None]
        self._levels += values[:, :, None]
        self._curvatures = B

        worst, slope, _ = self._highest(0 * x)
        shares = law.shares * (self._reach > 0)
        shares = shares + worst.any(axis=2) * np.maximum(1 - shares.sum(axis=1), 0)[:, None]
        bends = field("bend", 0 * own.B)
        hessian = np.einsum("im,imjk->ijk", shares, B) + bends.sum(axis=1)
        self.curvature = np.trace(hessian, axis1=1, axis2=2) / x.shape[1] + 1e-100
        self._scale = norm(slope) + self.curvature
        spring = TIE * self._scale[:, None]
        self.g = apply(bends, s).sum(axis=1)
        self._B = hessian + spring[:, None] * identity(x.shape[1])
        self._g = self.g + spring * (x - others.first_w())

    def _records_with_planes(self) -> Array:
        return self.others.records.others()

    def _choose(self, heights: Array) -> Array:
        """The one highest plane of all."""
        flat = heights.reshape(len(heights), heights.shape[1] * heights.shape[2])
        return (np.arange(flat.shape[1]) == flat.argmax(axis=1)[:, None]).reshape(heights.shape)

    def slope_along(self, step: Array, costs: Costs) -> Callable[[Array], Array]:
        """That of the highest of the agent's true cost and the others' models."""
        rates, each = dot(self._slopes, step[:, None, None]), np.arange(len(step))
        bends = dot(step[:, None], apply(self._curvatures, step[:, None]))[:, :, None]

        def slope(t: Array) -> Array:
            there, t = self._x + t[:, None] * step, t[:, None, None]
            heights, slopes = self._levels + t * (rates + t * bends / 2), rates + t * bends
            heights[:, 0] = costs.value(there)[:, None]
            slopes[:, 0] = dot(costs.gradient(there), step)[:, None]
            return slopes.reshape(len(each), -1)[
                each, heights.reshape(len(each), -1).argmax(axis=1)
            ]

        return slope
