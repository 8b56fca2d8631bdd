"""`relay`: everyone passes on a model of everyone's problem, and minimises the sum."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, dot, norm
from distopt_ros.laws.message_law import LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Neighbours
from distopt_ros.laws.relay.cuts import Cuts, rounding
from distopt_ros.laws.relay.drift import Drifts
from distopt_ros.laws.relay.model import model_at
from distopt_ros.laws.relay.others import Others
from distopt_ros.laws.relay.program import Program

FIRST_DELTA = 1.0  # metres, before anyone is heard
FINEST = 5e-6  # metres; less under a tolerance of 1 mm
BISECTIONS = 8


class Relay(MessageLaw):
    """A record holds a model of the agent's cost about a point w, and some cuts: half-spaces that
    contain its region. With s = x - w and u = -g / |g|, the model is

        m(x) = g . s + s' B s / 2 + M max(u . s, 0)^3 / 3

    In each tick an agent, whose own model is always the one about its estimate x,

    1. finds y, Newton's step on the sum of the models, within all cuts and its own region;
    2. moves x towards y, while its true cost plus the others' models falls;
    3. models its cost at the new x, on the scale delta of the team's disagreement;
    4. publishes, if its last record is out by delta / 2, delta has halved, or a new cut matters.
    """

    name = "relay"
    to_team = {
        "w": "vector",
        "g": "vector",
        "B": "curvature",
        "M": "scalar",
        "delta": "scalar",
        "cuts": "halfspaces",  # about w
        "g_rate": "vector",  # how g and the cuts move in a tick, behind a target
        "cut_rate": "vector",
        "moves": "scalar",  # 1 if the region follows a target
    }
    kernels: Sequence[str] = ("laws.relay.kernel",)
    if_diverged = "See whether the regions have a common point"
    if_not_converged = "A shorter topology.dwell makes relay faster."
    estimate: Array
    has_agreed: Array

    def reset(self, problem: LocalProblem) -> None:
        super().reset(problem)
        x, everyone = problem.start, np.ones(len(problem.start), dtype=bool)
        self.estimate, self.has_agreed, self.is_busy = x, ~everyone, everyone
        self.delta = np.full(len(x), FIRST_DELTA)
        self.model = model_at(problem.costs, x, self.delta, self.delta)
        self.cuts, self.drifts = Cuts(problem), Drifts(problem)
        self.cuts.cut_off(x, everyone)
        self.publish(everyone)

    def update(self, _: Array, neighbours: Neighbours) -> None:
        problem, records, x = self.problem, self.problem.records, self.estimate
        if not (busy := self.is_busy | records.has_news | problem.has_targets).any():
            return
        if problem.has_targets:
            self.model = model_at(problem.costs, x, self.delta, self.model.run)
            self.drifts.measure(neighbours.tick, x, self.cuts.outside(x))
            self.cuts.drop_moved()
        finest = np.maximum(FINEST * min(1e3 * problem.tolerance, 1), 1e3 * EPSILON * norm(x))

        others = Others(records, x, self.drifts.horizon)
        program = Program(x, self.model, others, problem.tolerance)
        step = (program.minimiser(self.cuts, busy) - x) * busy[:, None]
        length = norm(step)
        x = self.estimate = x + self.descent(step, length > finest / 10, program)

        mean, widest = others.spread(x)
        self.delta = np.where(busy, np.maximum(mean, finest) / 2, self.delta)
        self.model = model_at(problem.costs, x, self.delta, self.model.run, busy)

        due = self.staleness(program.curvature) > np.maximum(self.delta / 2, finest)
        due |= records.own("delta") > np.maximum(2 * self.delta, finest)
        self.publish(due := busy & (due | (self.cuts.untold > finest)))
        is_near = np.maximum(widest, length) <= self.nearness()
        self.has_agreed = np.where(busy, records.is_complete & is_near, self.has_agreed)
        self.is_busy = due | (length > finest / 10)

    def descent(self, step: Array, is_long: Array, program: Program) -> Array:
        """As much of a step as the models can be trusted for, and as goes downhill."""
        x, own, others = self.estimate, self.model, program.others
        length, fading = norm(step), others.fading(step) + own.fading(step)
        trusted = np.sqrt(norm(program.g) * length / np.maximum(fading, 1e-200))
        step = step * np.minimum(np.maximum(trusted, self.delta / (length + 1e-200)), 1)[:, None]
        first, bend = dot(others.g, step), dot(step, apply(others.B, step))

        def slope(t: Array) -> Array:
            true = self.problem.costs.gradient(x + t[:, None] * step)
            return first + t * bend + dot(true, step)

        # From outside a cut, a step has to go uphill. Newton's own step ends near a slope of 0.
        t = np.ones(len(x))
        overshoots = is_long & program.starts_inside & (slope(t) > -dot(program.g, step) / 10)
        if not overshoots.any():
            return step
        t = t / 2
        for turn in range(BISECTIONS):
            t = t - np.sign(slope(t)) / 2 ** (turn + 2)
        return step * np.where(overshoots, t, 1)[:, None]

    def staleness(self, curvature: Array) -> Array:
        """In metres, how far the last record's point, gradient or cuts are out of date."""
        records = self.problem.records
        moved = self.estimate - records.own("w")
        told, distance = records.own("g") + apply(records.own("B"), moved), norm(moved)
        if self.problem.has_targets:  # a region that has really moved has new cuts to publish
            told = told + self.drifts.supposed("g_rate")
            distance = np.maximum(distance, norm(self.drifts.supposed("cut_rate")))
        return np.maximum(distance, norm(self.model.g - told) / curvature)

    def nearness(self) -> Array:
        """How near all w, all delta and its own step must be, for an agent to have agreed.

        Newton's step on |x|^20, the flattest built-in cost, goes 1/19 of the way: hence a fiftieth.
        Far from the origin, cuts fix a point on a round edge only to the root of their rounding.
        """
        tolerance = self.problem.tolerance
        return np.clip(4 * np.sqrt(rounding(self.estimate)), tolerance / 50, tolerance / 10)

    def publish(self, who: Array) -> None:
        if who.any():
            x, (g, B, M, _) = self.estimate, self.model
            bend = self.cuts.bend(x, self.delta, who)
            fields = {"w": x, "g": g, "B": B + bend, "M": M, "delta": self.delta}
            fields |= {"cuts": self.cuts.tell(x, who), "moves": self.problem.region_moves}
            self.problem.records.publish(fields | self.drifts.rates(bend), who)
