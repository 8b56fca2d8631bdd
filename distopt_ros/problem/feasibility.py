"""Whether the team's regions have a common point, and if not, which agents conflict."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import EPSILON, Array, norm
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.regions import Shape

TOUCHING = 1e-8  # in unit lengths: regions closer than this count as meeting


class WorkingSet:
    """The few of the team's inequalities that have mattered so far.

    A solver works on these alone, then `extend` adds whatever its answer breaks. That keeps
    the work linear in the team's size. A user's region contributes tangent planes.

    `landmarks` are points that show the problem's size, such as the costs' centres.
    """

    def __init__(self, regions: Sequence[Shape], landmarks: Array) -> None:
        dimension = landmarks.shape[1]
        self._corners = np.array([landmarks.min(axis=0), landmarks.max(axis=0)])
        self.unit = 1.0
        distinct = {id(region): i for i, region in reversed(list(enumerate(regions)))}
        known = {i: regions[i].constraints() for i in sorted(distinct.values())}
        self._user_regions = {i: regions[i] for i, sets in known.items() if sets is None}
        parts = {i: sets for i, sets in known.items() if sets is not None}
        self.empty = Constraints.flat(np.empty((0, dimension)), np.empty(0))
        self._all = Constraints.join([self.empty, *parts.values()])
        agents = np.array(list(parts), dtype=int)
        flat = np.array([len(sets.bounds) for sets in parts.values()], dtype=int)
        curved = np.array([len(sets.radii) for sets in parts.values()], dtype=int)
        self._owners = np.concatenate([np.repeat(agents, flat), np.repeat(agents, curved)])
        self._taken = np.zeros(len(self._all), dtype=bool)
        self.parts: list[tuple[int, Constraints]] = []

    def sets(self, agents: Sequence[int] | None = None) -> Constraints:
        chosen = [sets for owner, sets in self.parts if agents is None or owner in agents]
        return Constraints.join([self.empty, *chosen])

    def rescale(self, x: Array) -> None:
        """Set `unit`, the length that tolerances are relative to, from the problem around x.

        It is 1 for problems from 0.1 to 10 across, and follows the size of others.
        """
        spread = float(np.abs(self._corners - x).max())
        extent = float(np.r_[np.abs(self._all.linearise(x)[0]), self._all.radii].max(initial=0.0))
        negligible = 1e-6 * max(spread, extent) + 1e3 * EPSILON * np.abs(x).max()
        size = min((length for length in (spread, extent) if length > negligible), default=1.0)
        self.unit = min(max(1.0, size / 10), 10 * size)

    def extend(self, x: Array) -> bool:
        """Take in the inequalities that x breaks most. False if it breaks none."""
        slack = 1e-12 * self.unit + 16 * EPSILON * np.abs(x).max()
        before = len(self.parts)
        excess = np.where(self._taken, 0.0, self._all.linearise(x)[0] - self._all.rounding(x))
        for row in np.argsort(-excess)[: len(x) + 1]:
            if excess[row] > slack:
                self._taken[row] = True
                self.parts.append((int(self._owners[row]), self._all.select(np.array([row]))))
        held = self.sets().linearise(x)[0].max(initial=0.0)
        for owner, region in self._user_regions.items():
            nearest = region.project(x[None])[0]
            distance = float(norm(x - nearest))
            if distance > 100 * slack + 2 * held:
                normal = (x - nearest) / distance
                self.parts.append((owner, Constraints.flat(normal[None], normal[None] @ nearest)))
        return len(self.parts) > before


def common_point(working: WorkingSet, guess: Array) -> tuple[Array, list[int]]:
    """A point in every region and no agents, or a set of agents that cannot all be met.

    No agent can be left out of that set without the conflict going too.
    """
    x = guess
    for _ in range(500):
        working.rescale(x)
        if not working.extend(x):
            break
        x = _least_excess(working.sets(), x)
        working.rescale(x)
        if _apart(working.sets(), x, working.unit):
            agents = sorted({owner for owner, _ in working.parts})
            for agent in reversed(agents.copy()):
                rest = [other for other in agents if other != agent]
                sets = working.sets(rest)
                if rest and _apart(sets, _least_excess(sets, x), working.unit):
                    agents = rest
            return x, agents
    return x, []


def _apart(sets: Constraints, x: Array, unit: float) -> bool:
    """Whether x misses a set by more than sets that touch would."""
    rounding = 16 * EPSILON * np.abs(x).max() + 4 * sets.rounding(x)
    return bool((sets.linearise(x)[0] > TOUCHING * unit + rounding).any())


def _least_excess(given: Constraints, start: Array) -> Array:
    """Minimise the worst excess t over (x, t), or make it negative."""
    from scipy.optimize import minimize

    sets = given.relative_to(start)  # so that map coordinates lose no digits

    def worst(point: Array) -> float:
        return float(sets.linearise(point)[0].max())

    last = np.eye(len(start) + 1)[-1]
    x = np.zeros_like(start)
    for _ in range(12):  # each restart rescales to what is left
        scale = worst(x)
        if scale <= 4 * sets.rounding(x).min():
            break

        def room(z: Array, x: Array = x, scale: float = scale) -> Array:
            return z[-1] - sets.linearise(x + scale * z[:-1])[0] / scale

        def slopes(z: Array, x: Array = x, scale: float = scale) -> Array:
            return np.c_[-sets.linearise(x + scale * z[:-1])[1], np.ones(len(sets))]

        found = minimize(
            lambda z: (z[-1], last),
            last,
            jac=True,
            method="SLSQP",
            bounds=[(None, None)] * len(x) + [(-0.1, None)],
            constraints={"type": "ineq", "fun": room, "jac": slopes},
            options={"ftol": 1e-14, "maxiter": 300},
        )
        better = x + scale * found.x[:-1]
        if not worst(better) < scale * (1 - 1e-6):
            break
        x = better
    return start + x
