"""Seeded problems for `admm`, and the time that its estimates take to arrive."""

from dataclasses import dataclass

import numpy as np

from distopt_ros import build, check, fast
from distopt_ros.judge.divergence import DivergenceCheck
from distopt_ros.sim.engine import frames, started_agents
from distopt_ros.sim.exchange import TeamExchange
from distopt_ros.topology.bases import base_links
from support.problems import moved, random_cost, random_region

BASES = ("ring", "path", "star", "grid", "complete", "expander")
WINDOWS, FIXED_SECONDS = 150, 300  # the time allowed on a graph that switches, and one that stays


@dataclass
class Arrival:
    seconds: float  # from when every estimate was within the bound; infinite if never
    first: float  # the worst error at the start,
    peak: float  # at any time,
    last: float  # and at the end

    @property
    def diverged(self):
        return not (self.last <= max(self.first, 1e-3) and self.peak <= 100 * self.first)


def arrival(scenario, bound=1e-3, optimum=None):
    """Runs on the batch engine until the duration, or until the error is 30 times under `bound`."""
    optimum = check(scenario).optimum if optimum is None else optimum
    errors, divergence = [], DivergenceCheck(scenario, optimum)
    with fast.for_run(np.inf):  # the kernels, unless DISTOPT_FAST=0 or Numba is missing
        for frame in frames(scenario):
            divergence.take([frame.tick], frame.estimate[None])  # raises if a run would end here
            away = frame.estimate - optimum
            errors.append((away * away).sum(axis=1).max() ** 0.5)
            if not bound / 30 < errors[-1] < 1e9:
                break
    return Arrival(since(errors, bound) * scenario.tick, errors[0], np.max(errors), errors[-1])


def since(errors, bound):
    """The index from which the errors stay within the bound; infinite if the last is outside."""
    outside = np.flatnonzero(~(np.asarray(errors) <= bound))
    if not len(outside):
        return 0
    return np.inf if outside[-1] == len(errors) - 1 else outside[-1] + 1


def seeded_scenario(seed, harsh=False):
    """3 to 12 agents in 1 to 5 dimensions, with weights of 1e-3 to 1e3, for the time allowed.

    Half the teams have quadratic costs, and half mix all kinds. None, some or all of the agents
    have regions. One problem in five is 500 km from the origin.

    `harsh` adds agents with no weight, regions that share only a sliver, a common factor of 1e-4
    to 1e4 on the costs, one-way arcs, and links that are rarely up.
    """
    rng = np.random.default_rng([seed, harsh])
    count, r = int(rng.integers(3, 13)), int(rng.integers(1, 6))
    kind = str(rng.choice(["periodic", "periodic", "random", "fixed"]))
    data = {
        "name": kind,
        "law": {"type": "admm"},
        "robot": {"max_speed": None},
        "agents": _agents(rng, count, r, harsh),
        "topology": _topology(rng, count, kind, harsh),
        "seed": seed,
    }
    if rng.random() < 0.2:
        data = moved(data, 5e5 * _direction(rng, r))
    window = build(data).window_ticks / 10
    return build(data | {"duration": FIXED_SECONDS if kind == "fixed" else WINDOWS * window})


def _direction(rng, r):
    vector = rng.normal(size=r)
    return vector / np.linalg.norm(vector)


def _agents(rng, count, r, harsh):
    low, high = (-3, 3) if rng.random() < 0.5 else np.sort(rng.uniform(-3, 3, 2))
    factor = 10 ** rng.uniform(-4, 4) if harsh else 1
    mixed, with_region, inside = rng.random() < 0.5, rng.choice([0, 0.3, 1]), rng.uniform(-2, 2, r)
    agents = []
    for index in range(count):  # the first cost is quadratic, so that the optimum is unique
        cost = random_cost(rng, r, None if mixed and index else "quadratic")
        cost["weight"] = factor * 10 ** rng.uniform(low, high)
        if harsh and index and rng.random() < 0.25:
            cost["weight"] = 0
        agents.append({"name": f"a{index}", "start": rng.uniform(-5, 5, r).tolist(), "cost": cost})
        if rng.random() < with_region:
            agents[-1]["region"] = random_region(rng, inside)
    if harsh and rng.random() < 0.3:
        away, overlap = _direction(rng, r), 10 ** rng.uniform(-3, -1)
        for index, side in zip(rng.choice(count, 2, replace=False), (away, -away)):
            center = (inside + 2 * side).tolist()
            agents[index]["region"] = {"type": "ball", "center": center, "radius": 2 + overlap / 2}
    return agents


def _topology(rng, count, kind, harsh):
    dwell = int(rng.integers(1, 41 if rng.random() < 0.6 else 6))
    base, parts = str(rng.choice(BASES)), int(rng.integers(2, 6))
    if kind == "random":
        longest, directed = int(rng.integers(dwell, min(2 * dwell, 40) + 1)), rng.random() < 0.5
        deals = {"type": "random", "base": base, "parts": min(parts, count - 1)}
        return deals | {
            "dwell": dwell / 10,
            "max_dwell": longest / 10,
            "directed": harsh and directed,
        }
    links = {tuple(sorted(link)) for link in base_links(base, count, 0).tolist()}
    if rng.random() < 0.5:  # a random tree, and some more links
        links = {(int(rng.integers(agent)), agent) for agent in range(1, count)}
        links |= _some_links(rng, count, rng.integers(count + 1))
    ends, key = sorted(links), "links"
    if harsh and kind == "periodic" and rng.random() < 0.5:
        ends, key = ends + [(b, a) for a, b in ends], "arcs"
    parts = 1 if kind == "fixed" else parts
    up = rng.integers(parts, size=len(ends)) == np.arange(parts)[:, None]
    up |= rng.random(up.shape) < rng.choice([0, 0, 0.3])
    graphs = [{key: _named(ends[index] for index in np.flatnonzero(row))} for row in up]
    if harsh and kind == "periodic" and key == "links":  # these are up once in many windows
        graphs *= int(rng.integers(4, 12))
        graphs[0] = {key: graphs[0][key] + _named(sorted(_some_links(rng, count, 3) - links))}
    return {"type": "sequence", "dwell": dwell / 10, "graphs": graphs}


def _some_links(rng, count, number):
    return {tuple(sorted(rng.choice(count, 2, replace=False).tolist())) for _ in range(number)}


def _named(links):
    return [[f"a{a}", f"a{b}"] for a, b in links]


class Team:
    """A scenario's law on a perfect network, which a test steps and may disturb."""

    def __init__(self, scenario):
        self._scenario, self._segments = scenario, scenario.schedule.segments()
        self._agents = started_agents(scenario, scenario.starts, scenario.schedule.edges)
        self._exchange = TeamExchange(self._agents, scenario.schedule.edges)
        self._tick = self._stop = 0
        self.law = self._agents.law

    def run(self, ticks):
        """The estimates after so many more ticks."""
        starts = self._scenario.starts
        for _ in range(ticks):
            if self._tick == self._stop:
                _, self._stop, self._exchange.graph = next(self._segments)
            self._exchange.exchange(self._tick, starts)
            self._agents.step(starts, self._exchange)
            self._tick += 1
        return self.law.estimate
