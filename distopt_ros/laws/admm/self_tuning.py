"""`admm` with `rho: auto`: each edge finds its own penalty. docs/admm.md explains the rule."""

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, norm
from distopt_ros.laws.admm import rule
from distopt_ros.laws.admm.drift import Drift
from distopt_ros.laws.admm.rule import EdgeEnds, Own, new_ends
from distopt_ros.laws.message_law import Fields, LocalProblem
from distopt_ros.laws.neighbours import Edges, Messages
from distopt_ros.problem.batch import Costs
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.proximal import CurrentProximal

FLAT_WITH_TARGETS = 1e-3
CURVATURE_TICKS = 10  # the curvature is measured once a window, but at most this often


class SelfTuning:
    """x_i <- argmin over H_i of f_i(x) + sum_j [rho_ij |x - y_ij|^2 / 2 - <l_ij, x>]
    while the arc i -> j is up, send x_i, rho_ij and g_ij = l_ij + rho_ij (y_ij - x_i)
    on a message from j: y_ij += alpha (x_j - y_ij), l_ij += alpha (-g_ji - l_ij), tune rho_ij

    Each edge is a spring of stiffness rho_ij to the point y_ij, plus a constant force l_ij, and
    g_ij is its whole force on x_i. At rest x_i = x_j and g_ij = -g_ji, whatever the penalties.
    The last line is in rule.py.
    """

    def __init__(self, problem: LocalProblem) -> None:
        self._problem = problem
        self._argmin = CurrentProximal(problem.costs, problem.regions)
        self._rule = fast.kernels("laws.admm.kernel") or rule
        self.x, self._measured_at = problem.start, self._first_measured_at()
        # An agent with no cost of its own only passes a moving target on, and should not drag.
        flat = FLAT_WITH_TARGETS if problem.has_targets else 1.0
        self._curvature = first_curvature(problem.costs, self._measured_at, flat)
        self._window = self._measurement = 0
        self.ends = new_ends(self.x[:0], self._curvature[:0])
        self._drift = Drift(problem.window, self.x.shape[1]) if problem.has_targets else None

    def _first_measured_at(self) -> Array:
        """The start; or for a formula, the end of a local step downhill from it.

        exp can be 1e30 times as steep at the start. Penalties to match would leave forces on the
        edges whose rounding errors outweigh the costs for good.
        """
        costs, start = self._problem.costs.each, self._problem.start
        has_formula = np.array([any(isinstance(t, Formula) for t in cost) for cost in costs])
        if not has_formula.any():
            return start
        downhill = self._argmin(start, np.ones(len(start)), start)
        return np.where(has_formula[:, None], downhill, start)

    def connect(self, edges: Edges) -> None:
        self._edges, self._per_edge = edges, 1 / np.maximum(edges.degree, 1)
        rho = rule.FIRST_SHARE * self._curvature * self._per_edge
        new = new_ends(self.x[edges.owner], np.maximum(rho, rule.LEAST_RHO)[edges.owner])
        self.ends = EdgeEnds(edges.carry(self.ends.table, new.table))
        if self._drift:
            self._drift.connect(edges, self.ends)
        self._minimise()

    def receive(self, messages: Messages) -> None:
        self._rule.receive(self.ends, messages, self._own)

    def advance(self, tick: int) -> None:
        """Work out the estimate and the message of this tick."""
        window = self._problem.window
        if tick // window != self._window:
            self._window = tick // window
            self.ends.used[:] = self.ends.tuned[:] = 0
        if (measurement := tick // max(window, CURVATURE_TICKS)) != self._measurement:
            self._measurement = measurement
            self._measure_curvature()
        if self._drift:
            self._drift.advance(tick, self.ends)
        self._minimise()

    def _minimise(self) -> None:
        ends, edges = self.ends, self._edges
        anchor, stiffness = self._rule.springs(ends, edges, self.x, self._curvature)
        self.x = self._argmin(anchor, stiffness, self.x)
        g, net_force = self._rule.forces(ends, edges, self.x), stiffness * norm(anchor - self.x)
        least_rho = (stiffness + self._curvature) * (rule.LEAST_SHARE * self._per_edge)
        self._own = Own(self.x, g, net_force, least_rho)
        self.message: Fields = {
            "x": self.x,
            "g": g,
            "rho": ends.rho.copy(),
            "round": ends.round.copy(),
        }

    def _measure_curvature(self) -> None:
        """h_i: how much the gradient has changed for each metre that x_i has lately moved.

        It holds rho up while the whole team follows one target, and no force changes.
        """
        x, before, costs = self.x, self._measured_at, self._problem.costs
        distance = norm(x - before)
        moved = distance > 1e3 * (rule.NOISE + rule.RELATIVE_NOISE * norm(x))
        if moved.any():
            change = norm(costs.gradient(x) - costs.gradient(before))
            if self._drift:  # or the least rho would fall for as long as a target moves
                moved &= change > 0
            slope = np.maximum(change / np.where(moved, distance, 1.0), self._curvature / 10)
            self._curvature = np.where(moved, _in_range(slope), self._curvature)
            self._measured_at = np.where(moved[:, None], x, before)


def first_curvature(costs: Costs, x: Array, flat: float = 1.0) -> Array:
    """How much each gradient changes over one metre from x, as a mean over the axes.

    The gentler side counts, as a steep cost is far stiffer uphill than where x will go.
    A cost that is straight there gives its slope instead, and one that is flat gives `flat`.
    """
    here, change = costs.gradient(x), np.zeros(len(x))
    with np.errstate(over="ignore", invalid="ignore"):
        for axis, step in enumerate(np.eye(x.shape[1])):
            ahead, behind = costs.gradient(x + step) - here, here - costs.gradient(x - step)
            change += np.fmin(ahead[:, axis], behind[:, axis]) / x.shape[1]
        slope = norm(here)
    return _in_range(np.where(change > 1e-9 * slope, change, np.where(slope > 0, slope, flat)))


def _in_range(curvature: Array) -> Array:
    return np.clip(curvature, rule.LEAST_RHO, rule.MOST_RHO)
