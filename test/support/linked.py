"""Seeded teams that must stay within radio range while they pass obstacles."""

import numpy as np

from distopt_ros import ScenarioError, build
from distopt_ros.robots.description import PRESETS
from support.floors import box, can_form_up

KINDS = ("pillar", "wall", "cup", "doors", "tee", "pillars")
CHANGES = ("none", "loss", "target", "away")


def linked_team(seed, count=None):
    """The team starts on the left, across the line of an obstacle that is wider than its range."""
    rng = np.random.default_rng(seed)
    kind, change = KINDS[seed % len(KINDS)], CHANGES[seed // len(KINDS) % len(CHANGES)]
    count = count or int(rng.choice([2, 3, 4, 5, 6, 8, 12]))
    while True:
        try:
            scenario = build(_draw(rng, kind, change, count))
        except ScenarioError:
            continue
        if can_form_up(scenario):
            return scenario


def _draw(rng, kind, change, count):
    preset = str(rng.choice(list(PRESETS)))
    width = 2 * PRESETS[preset]["radius"] + 0.05
    reach = width * rng.uniform(4, 7)
    half = reach * rng.uniform(0.55, 1.2)  # of the obstacle
    obstacles, length = _obstacles(rng, kind, half, width)
    starts = [complex(-length - reach, rng.uniform(-0.3, 0.3) * reach)]
    while len(starts) < count:
        step = reach * rng.uniform(0.3, 0.9) * np.exp(2j * np.pi * rng.random())
        place = starts[rng.integers(len(starts))] + step
        if np.abs(np.array(starts) - place).min() > 1.2 * width and place.real < -length - width:
            starts.append(place)
    middle = np.mean(starts).imag
    spot = [half + width * (3 + 0.4 * count), rng.uniform(-0.2, 0.2) * half]
    agents = [
        {"name": f"r{i}", "start": [start.real, start.imag - middle], "heading": rng.uniform(-3, 3)}
        | {"cost": {"type": "quadratic", "center": (spot + rng.normal(0, 0.2, 2)).tolist()}}
        for i, start in enumerate(starts, 1)
    ]
    data = {"agents": agents, "obstacles": obstacles, "duration": 300, "law": {"type": "admm"}}
    data |= {"robot": {"preset": preset}, "topology": {"type": "range", "radius": reach}}
    shape, assign = str(rng.choice(["ring", "grid"])), str(rng.choice(["nearest", "order"]))
    data["formation"] = {"type": shape, "spacing": 2 * width, "assign": assign}
    if change == "loss":
        data["network"] = {"loss": 0.3, "delay": 0.1}
    elif change == "target":
        data["targets"] = {"cart": {"path": [[0, -length - reach, 0], [20, *spot]]}}
        for agent in agents:
            agent["cost"]["center"] = {"follow": "cart"}
    elif change == "away":
        agents[-1] |= {"leaves": rng.uniform(2, 6), "joins": rng.uniform(7, 12)}
    return data


def _obstacles(rng, kind, half, width):
    """With how far they reach to the left."""
    if kind == "pillar":
        return [{"type": "ball", "center": [0, 0], "radius": half}], half
    if kind == "pillars":
        radius = half / 2
        apart = radius + width * rng.uniform(0.7, 1.2)
        centers = [[-apart, 0], [0.8 * apart, apart], [0.8 * apart, -apart]]
        return [{"type": "ball", "center": c, "radius": radius} for c in centers], apart + radius
    wall = box(0, -half, 0.1, half)
    if kind == "cup":
        return [wall, box(-half, half - 0.1, 0, half), box(-half, -half, 0, 0.1 - half)], half
    if kind == "tee":  # the team can drive along both sides of the stem
        return [wall, box(-3 * half, -0.05, 0, 0.05)], 3 * half
    door = half + width * rng.uniform(1.3, 2)
    return [wall, *([box(0, door, 0.1, 20), box(0, -20, 0.1, -door)] if kind == "doors" else [])], 0
