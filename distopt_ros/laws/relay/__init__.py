"""`relay`: everyone passes on a model of everyone's problem, and minimises the sum."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import EPSILON, Array, apply, norm
from distopt_ros.laws.message_law import LocalProblem, MessageLaw
from distopt_ros.laws.neighbours import Neighbours
from distopt_ros.laws.relay.cuts import Cuts, rounding
from distopt_ros.laws.relay.drift import Drifts
from distopt_ros.laws.relay.kinked_program import KinkedProgram
from distopt_ros.laws.relay.model import Model, model_at
from distopt_ros.laws.relay.others import Others
from distopt_ros.laws.relay.planes import FIELDS, Planes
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

    An agent whose cost has kinks adds tangent planes: see planes.py.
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
        **FIELDS,
    }
    always_uses_planes = False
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
        self.planes = Planes(problem, self.always_uses_planes)
        self.remodel(self.delta)
        self.cuts, self.drifts = Cuts(problem), Drifts(problem)
        self.cuts.cut_off(x, everyone)
        self.publish(everyone)

    def for_worst_cost(self) -> MessageLaw:
        from distopt_ros.laws.relay.worst_cost import WorstCostRelay  # it imports this file

        return WorstCostRelay()

    def update(self, _: Array, neighbours: Neighbours) -> None:
        problem, records, x = self.problem, self.problem.records, self.estimate
        if not (busy := self.is_busy | records.has_news | problem.has_targets).any():
            return
        if problem.has_targets:
            self.planes.follow()
            self.remodel(self.model.run)
            self.drifts.measure(neighbours.tick, x, self.cuts.outside(x))
            self.cuts.drop_moved()
        finest = np.maximum(FINEST * min(1e3 * problem.tolerance, 1), 1e3 * EPSILON * norm(x))

        others = Others(records, x, self.drifts.horizon)
        program = self.program(others)
        step = (program.minimiser(self.cuts, busy) - x) * busy[:, None]
        length = norm(step)
        step = self.trusted(step, program)
        share = self.descent(step, is_long := length > finest / 10, program)
        self.learn(program, x + step, share < 1, is_long)
        before, x = x, x + step * share[:, None]
        self.estimate = x

        mean, widest = others.spread(x)
        self.delta = np.where(busy, np.maximum(mean, finest) / 2, self.delta)
        had_planes = self.planes.in_use
        self.planes.watch(before, x, self.delta, busy)
        self.remodel(self.model.run, busy)

        due = self.staleness(program.curvature) > np.maximum(self.delta / 2, finest)
        due |= records.own("delta") > np.maximum(2 * self.delta, finest)
        if (with_planes := self.planes.in_use).any():
            # Its planes have changed, or they have not yet brought the others to where it is.
            is_unsettled = (length > finest) | (records.has_news & (mean > finest))
            due |= with_planes & (is_unsettled | self.planes.have_moved | ~had_planes)
        self.publish(due := busy & (due | (self.cuts.untold > finest)))
        is_near = np.maximum(widest, length) <= self.nearness()
        is_near &= had_planes == with_planes  # or else the step was taken on a smoothed kink
        self.has_agreed = np.where(busy, records.is_complete & is_near, self.has_agreed)
        self.is_busy = due | (length > finest / 10)

    def remodel(self, run: Array, who: Array | bool = True) -> None:
        x, planes = self.estimate, self.planes
        if planes.in_use.all():
            smooth = Model(0 * x, np.zeros((*x.shape, x.shape[1])), 0 * run, run)
        else:
            smooth = model_at(self.problem.costs, x, self.delta, run, who & ~planes.in_use)
        self.model = planes.model_at(x, smooth)

    def program(self, others: Others) -> Program:
        given = self.estimate, self.model, others, self.problem.tolerance
        if self.planes.in_use.any() or others.records.pool_fields["reach"].any():
            return KinkedProgram(*given, self.planes, self.delta)
        return Program(*given)

    def learn(self, program: Program, tried: Array, fell_short: Array, who: Array) -> None:
        """The marked agents keep what their step has shown."""
        if isinstance(program, KinkedProgram):
            self.planes.learn(self.estimate, tried, fell_short, program.shares[:, 0] > 0, who)

    def trusted(self, step: Array, program: Program) -> Array:
        """As much of a step as the models can be trusted for."""
        length, fading = norm(step), program.others.fading(step) + self.model.fading(step)
        trusted = np.sqrt(norm(program.g) * length / np.maximum(fading, 1e-200))
        trusted[program.has_planes & (fading == 0)] = 1  # g is not the whole slope there
        step = step * np.minimum(np.maximum(trusted, self.delta / (length + 1e-200)), 1)[:, None]
        return program.within_reach(step)

    def descent(self, step: Array, is_long: Array, program: Program) -> Array:
        """The share of a step that goes downhill."""
        slope, t = program.slope_along(step, self.problem.costs), np.ones(len(step))
        # From outside a cut, a step has to go uphill. Newton's own step ends near a slope of 0.
        overshoots = is_long & program.starts_inside & (slope(t) > program.promise(step) / 10)
        if not overshoots.any():
            return t
        t = t / 2
        for turn in range(BISECTIONS):
            t = t - np.sign(slope(t)) / 2 ** (turn + 2)
        # With planes, an agent may stay on its kink: the plane that it has learnt is progress.
        return np.where(overshoots, t - program.has_planes / 2 ** (BISECTIONS + 1), 1)

    def staleness(self, curvature: Array) -> Array:
        """In metres, how far the last record's point, gradient or cuts are out of date."""
        records = self.problem.records
        moved = self.estimate - records.own("w")
        told, distance = records.own("g") + apply(records.own("B"), moved), norm(moved)
        if self.problem.has_targets:  # a region that has really moved has new cuts to publish
            told = told + self.drifts.supposed("g_rate")
            distance = np.maximum(distance, norm(self.drifts.supposed("cut_rate")))
        return np.maximum(distance, norm(self.model.g - told) / curvature * ~self.planes.in_use)

    def nearness(self) -> Array:
        """How near all w, all delta and its own step must be, for an agent to have agreed.

        Newton's step on |x|^20, the flattest built-in cost, goes 1/19 of the way: hence a fiftieth.
        Far from the origin, cuts fix a point on a round edge only to the root of their rounding.
        """
        tolerance = self.problem.tolerance
        return np.clip(4 * np.sqrt(rounding(self.estimate)), tolerance / 50, tolerance / 10)

    def publish(self, who: Array) -> None:
        if who.any():
            record = self.record(self.cuts.bend(self.estimate, self.delta, who))
            self.problem.records.publish(record | {"cuts": self.cuts.tell(self.estimate, who)}, who)

    def record(self, bend: Array) -> dict[str, Array]:
        """All fields but the cuts. `bend` is the curvature of the region's boundary."""
        (g, B, M, _), rates = self.model, self.drifts.rates(bend)
        rates["g_rate"] *= ~self.planes.in_use[:, None]  # at a kink, g jumps
        fields = {"w": self.estimate, "g": g, "B": B + bend, "M": M, "delta": self.delta}
        return (
            fields | {"moves": self.problem.region_moves} | rates | self.planes.fields(self.delta)
        )
