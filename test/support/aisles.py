"""Seeded teams whose places are in an aisle of one lane."""

import numpy as np

from distopt_ros import ScenarioError, build
from distopt_ros.robots.description import PRESETS
from support.floors import box, can_form_up

KINDS = ("dead end", "both ends", "two rooms", "shuffle", "lay-by")


def aisle_team(seed, count=None):
    """The aisle runs along y = 0 from x = 0. Under the last two kinds the team starts in it."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    count = count or int(rng.integers(2, 5 if kind == "lay-by" else 8))
    while True:
        data = _draw(rng, kind, count) | {"seed": int(rng.integers(2**31))}
        try:
            scenario = build(data | {"network": {"loss": 0.3 * (seed // len(KINDS) % 4 == 3)}})
        except ScenarioError:
            continue
        if can_form_up(scenario):
            return scenario


def _draw(rng, kind, count):
    preset = str(rng.choice(list(PRESETS)))
    width = 2 * PRESETS[preset]["radius"] + 0.05
    half, spacing = width * rng.uniform(0.6, 0.85), width * rng.uniform(1.2, 1.8)
    length, side = spacing * count + width * rng.uniform(0.5, 3), width * (4 + count / 2)
    is_open = kind in ("both ends", "two rooms")
    low, high = [-side, -side], [length + side * is_open, side]
    shelf = side - 3 * width if kind == "both ends" else side
    obstacles = [box(0, half, length, shelf), box(0, -shelf, length, -half)]
    if kind == "lay-by":  # outside is a corridor of one lane, with a stub for one robot
        low, high[1] = [-2 * half - 1.3 * width, -half], half + 1.4 * width * count
        obstacles = [box(0, half, length, high[1]), box(low[0], half, -2 * half, high[1])]
    line = length - spacing * (np.arange(count) + 0.6)
    starts = [{"uniform": [low, high if is_open else [0, side]]}] * count
    if kind in ("shuffle", "lay-by"):
        starts = [[x, 0] for x in rng.permutation(line).tolist()]
    pulls = rng.uniform(-0.5, 0.5, (count, 2))
    centers = (pulls - pulls.mean(axis=0) + [line.mean(), 0]).tolist()
    agents = [
        {"name": f"r{i}", "start": start, "heading": rng.uniform(-3, 3)}
        | {"cost": {"type": "quadratic", "center": center}}
        for i, (start, center) in enumerate(zip(starts, centers), 1)
    ]
    assign = "order" if kind in ("shuffle", "lay-by") else str(rng.choice(["nearest", "order"]))
    data = {"agents": agents, "obstacles": obstacles, "arena": {"min": low, "max": high}}
    data |= {"duration": 400, "law": {"type": "admm"}, "robot": {"preset": preset}}
    data["formation"] = {"type": "line", "spacing": spacing, "assign": assign}
    return data | {"topology": {"type": "split", "dwell": 0.3}}
