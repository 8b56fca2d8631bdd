"""Seeded teams on range graphs, whose costs pull neighbours apart."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from distopt_ros import build, check, simulate, swarm
from distopt_ros.robots.description import PRESETS

ROBOTS = [{"max_speed": 1}, {"radius": 0.1, "max_speed": 0.5}, *({"preset": p} for p in PRESETS)]


def pulled_apart(seed, count=None, keep_connected=True):
    """A straggling chain. Each robot wants a place up to four ranges off, away from the rest."""
    rng, robot = np.random.default_rng(seed), ROBOTS[seed % len(ROBOTS)]
    count = count or int(rng.integers(5, 31))
    width = 2 * (PRESETS.get(robot.get("preset")) or robot).get("radius", 0.1) + 0.02
    radius, starts = width * rng.uniform(4, 8), [0j]
    while len(starts) < count:
        step = radius * rng.uniform(0.6, 0.999) * np.exp(2j * np.pi * rng.random())
        place = starts[-1 if rng.random() < 0.7 else rng.integers(len(starts))] + step
        if np.abs(np.array(starts) - place).min() > 1.1 * width:
            starts.append(place)
    away = np.angle(starts - np.mean(starts)) + rng.normal(0, 0.7, count)
    wishes = starts + radius * rng.uniform(1, 4, count) * np.exp(1j * away)
    agents = [
        {
            "name": f"r{i}",
            "start": [start.real, start.imag],
            "heading": rng.uniform(-3, 3),
            "cost": {"type": "quadratic", "center": [wish.real, wish.imag]},
        }
        for i, (start, wish) in enumerate(zip(starts, wishes))
    ]
    for agent in agents:
        agent["cost"]["weight"] = 10 ** rng.uniform(-1, 1)
    topology = {"type": "range", "radius": radius, "dwell": rng.choice([0.2, 0.5, 1])}
    data = {"agents": agents, "law": {"type": "admm"}, "robot": robot, "duration": 400}
    data["topology"] = topology | {"keep_connected": keep_connected}
    if seed % len(ROBOTS):
        shape, assign = rng.choice(["ring", "grid"]), rng.choice(["nearest", "order"])
        data["formation"] = {"type": shape, "spacing": 2.2 * width, "assign": assign}
    return build(data | {"network": {"loss": 0.3 * (seed % 5 == 4)}})


def most_groups(positions, radius):
    """The most groups that the robots ever fall into, if those within range are linked."""
    places = positions @ [1, 1j]
    return max(connected_components(abs(p - p[:, None]) <= radius)[0] for p in places)


@dataclass
class Outcome:
    seconds: float  # until all were in place; infinite if they never were
    groups: int
    least_gap: float


def gather(scenario):
    places = check(scenario).optimum + scenario.offsets

    def stop_in_place(run):
        if np.hypot(*(run.positions - places).T).max() < 0.04:
            run.stop()

    result = (swarm if scenario.impaired else simulate)(scenario, every=1, on_tick=stop_in_place)
    summary = result.summary
    return Outcome(
        summary["time"] if summary["converged"] else np.inf,
        most_groups(result.positions, scenario.document["topology"]["radius"]),
        (summary["min_separation"] or np.inf) - 2 * scenario.radii.max(),
    )


def watching_ring(weight, region=False, **rest):
    """Eight agents on a switching ring. The first sees a target; the optimum moves at 0.1 m/s."""
    homes = np.random.default_rng(0).uniform(-2, 2, (8, 2)).tolist()
    agents = [
        {"name": f"r{i}", "start": home}
        | {"cost": {"type": "quadratic", "center": home, "weight": weight}}
        for i, home in enumerate(homes)
    ]
    agents[0]["cost"] = {"type": "quadratic", "center": {"follow": "cart"}}
    if region:
        agents[0]["region"] = {"type": "ball", "center": {"follow": "cart"}, "radius": 0.1}
    speed = 0.1 if region else 0.1 * (1 + 7 * weight)
    data = {"agents": agents, "law": {"type": "admm"}, "topology": {"type": "split", "dwell": 0.5}}
    return data | {"targets": {"cart": {"path": [[0, 0, 0], [60, 60 * speed, 0]]}}} | rest
