"""Tangent planes of an agent's own cost, which show the others where it has a kink.

A quadratic cannot: it takes a kink for a great curvature, so steps along the kink shrink, and
the team would seem to have agreed. With s = x - w, an agent that uses planes has the model

    m(x) = g . s + s' B s / 2 + max(0, slope_1 . s - drop_1, ..., slope_2r . s - drop_2r)

Each plane touches the cost somewhere, so it lies below it everywhere. B leaves the kinks out.
A smooth formula has planes too: exp changes too fast for a curvature that is taken over delta.
"""

import numpy as np

from distopt_ros.arrays import EPSILON, Array, dot, norm
from distopt_ros.laws.message_law import LocalProblem
from distopt_ros.laws.relay.model import STEEPEST, Model, differences, semidefinite
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.costs import Distance, may_have_kinks
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.kinks import is_on_kink, sharpest_between
from distopt_ros.problem.quadratic import identity

# r + 1 planes can hold up a minimiser, and one more is on trial. A matrix field has room for r.
FIELDS = {"slopes": "matrix", "more_slopes": "matrix", "drops": "vector", "more_drops": "vector"}
FIELDS |= {"reach": "scalar"}  # how far beyond w the model may be followed; 0 without planes
LEAST_REACH = 0.1  # metres
FADING = 1e3  # metres over which a slope fades, so that every model has a minimiser
BESIDE, AWAY = 1e-5, 1e-3  # metres from x, at which the curvature is measured
SHARP = 0.4  # the share of a gradient's turn that marks a kink; a smooth cost has 1/8


class Planes:
    """`in_use` marks the agents with planes. `slopes` and `drops` are about their x.

    `value` is their cost there, and `have_moved` marks those whose cost followed a target.
    """

    def __init__(self, problem: LocalProblem, always: bool) -> None:
        self._costs, self._tolerance, x = problem.costs, problem.tolerance, problem.start
        (count, r), self._made_for = x.shape, problem.costs.each
        self._may_be_needed = may_have_kinks(problem.costs.each)
        known = [any(isinstance(t, Distance | Formula) for t in cost) for cost in self._made_for]
        self.in_use, self.have_moved = np.array(known) | always, np.zeros(count, dtype=bool)
        self._points, self._gradients, self.slopes = np.zeros((3, count, 2 * r, r))
        self._values, self.drops = np.zeros((2, count, 2 * r))
        self._is_known, self.value = np.zeros((count, 2 * r), dtype=bool), np.zeros(count)

    def watch(self, before: Array, x: Array, delta: Array, who: Array) -> None:
        """A user's cost is taken to be smooth, until its agent steps across a kink on the way from
        `before` to x, or the team closes in on one.
        """
        if not (who := who & self._may_be_needed & ~self.in_use).any():
            return
        costs, near, found = self._costs, max(self._tolerance, AWAY), np.zeros_like(who)
        # A smooth gradient is halfway between its two values, halfway along a short step.
        a, middle, b = (costs.gradient(point) for point in (before, (before + x) / 2, x))
        is_uneven = norm(a + b - 2 * middle) > SHARP * norm(b - a)
        if (is_uneven := is_uneven & who & (norm(x - before) > BESIDE)).any():
            found = is_uneven & is_on_kink(costs, sharpest_between(costs, before, x))
        if (is_close := who & (delta < near)).any():
            is_sharp = is_on_kink(costs, x, delta, SHARP) | is_on_kink(costs, x, near, SHARP)
            found = found | (is_close & is_sharp)
        self.in_use = self.in_use | found

    def model_at(self, x: Array, smooth: Model) -> Model:
        """The models about x. Agents that use no planes keep the `smooth` one."""
        if not (used := self.in_use).any():
            return smooth
        value, g, B = (
            self._costs.value(x),
            self._costs.gradient(x),
            curvature_beside(self._costs, x),
        )
        B = B + (norm(g) / FADING)[:, None, None] * identity(x.shape[1])
        self.slopes = self._gradients - g[:, None]
        self.drops = np.maximum(value[:, None] - self._heights(x), 0)
        # As in `model_at`, a cost that is too steep for a message loses some of its weight.
        size = np.max([np.abs(value), norm(g), np.abs(B).max(axis=(1, 2))], axis=0)
        scale = STEEPEST / np.maximum(size, STEEPEST)
        fits = (np.maximum(norm(self.slopes), self.drops) <= STEEPEST) & (scale == 1)[:, None]
        unused = ~(self._is_known & fits)
        self.slopes[unused], self.drops[unused], self.value = 0, 0, value * scale
        return Model(
            np.where(used[:, None], g * scale[:, None], smooth.g),
            np.where(used[:, None, None], B * scale[:, None, None], smooth.B),
            smooth.M * ~used,
            smooth.run,
        )

    def _heights(self, x: Array) -> Array:
        return self._values + dot(self._gradients, x[:, None] - self._points)

    def learn(self, x: Array, tried: Array, fell_short: Array, held: Array, who: Array) -> None:
        """After a step from x towards `tried`, keep the planes that matter most.

        First comes the plane there, if the step `fell_short`. Then come those that `held` up the
        program's answer, where column 0 is the plane at x. The rest go by their height.
        """
        if not (who := who & self.in_use).any():
            return
        costs, rows = self._costs, np.flatnonzero(who)[:, None]

        def joined(first: Array, known: Array, last: Array) -> Array:
            return np.concatenate([first[:, None], known, last[:, None]], axis=1)

        points = joined(x, self._points, tried)
        values = joined(costs.value(x), self._values, costs.value(tried))
        gradients = joined(costs.gradient(x), self._gradients, costs.gradient(tried))
        heights = values + dot(gradients, tried[:, None] - points)
        is_known = joined(who, self._is_known, fell_short) & np.isfinite(heights)
        rank = np.c_[held, 2 * fell_short] + 1
        kept = rows, np.lexsort((-heights, -rank * is_known))[who, :-2]
        self._points[who], self._is_known[who] = points[kept], is_known[kept]
        self._values[who], self._gradients[who] = values[kept], gradients[kept]

    def follow(self) -> None:
        """A plane is void once its cost has moved, so it is taken again at the same point."""
        now, before = self._costs.each, self._made_for
        self._made_for = now
        self.have_moved = self.in_use & np.array([a is not b for a, b in zip(now, before)])
        for slot in range(self._points.shape[1] * self.have_moved.any()):
            self._values[:, slot] = self._costs.value(self._points[:, slot])
            self._gradients[:, slot] = self._costs.gradient(self._points[:, slot])

    def reach(self, delta: Array) -> Array:
        """A step of one reach makes delta a quarter of it or more, so a long way is soon gone."""
        return (LEAST_REACH + 8 * delta) * self.in_use

    def fields(self, delta: Array) -> dict[str, Array]:
        r = self.slopes.shape[2]
        slopes = {"slopes": self.slopes[:, :r], "more_slopes": self.slopes[:, r:]}
        drops = {"drops": self.drops[:, :r], "more_drops": self.drops[:, r:]}
        return slopes | drops | {"reach": self.reach(delta)}


def curvature_beside(costs: Costs, x: Array) -> Array:
    """The Hessian without any kink at x: the lesser of those at two points beside it.

    Round the tip of a cone, the Hessian grows without bound. There it is left to the planes.
    """
    ways = np.cos(np.outer([1, 2.3], 1 + np.arange(x.shape[1])))  # unlikely to be along a kink
    span = np.maximum(BESIDE / 100, 1e3 * EPSILON * norm(x))

    def lesser(distance: float) -> tuple[Array, Array]:
        a, b = (differences(costs.gradient, x + distance * way / norm(way), span) for way in ways)
        sizes = np.abs(a).sum(axis=(1, 2)), np.abs(b).sum(axis=(1, 2))
        return np.where((sizes[0] <= sizes[1])[:, None, None], a, b), np.minimum(*sizes)

    (B, beside), (_, away) = lesser(BESIDE), lesser(AWAY)
    return semidefinite(B * (2 * away >= beside)[:, None, None])
