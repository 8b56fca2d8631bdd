"""Seeded teams on open floors, in corners, behind doors and corridors, and on maps."""

import math
from pathlib import Path

import numpy as np

from distopt_ros import ScenarioError, build, check
from distopt_ros.checks.places import PARTED
from distopt_ros.robots.description import PRESETS
from distopt_ros.scenario.formation import slots
from support.maps import FREE, OCCUPIED, UNKNOWN, save_map

KINDS = ("open", "corner", "door", "corridor", "map")


def box(left, bottom, right, top):
    return {"type": "box", "min": [left, bottom], "max": [right, top]}


def can_form_up(scenario):
    """Whether `check` warns of nothing, unless that the places are on two sides of a wall."""
    return all(f.verdict == "ok" or f.assumption == PARTED for f in check(scenario).findings)


def random_floor(seed, folder="."):
    """A scenario in which every robot's place is free and can be reached."""
    rng = np.random.default_rng(seed)
    kind, preset = KINDS[seed % 5], list(PRESETS)[seed // 5 % 4]
    count, is_lossy = int(rng.integers(4, 31)), seed // 20 % 2 == 1
    while True:
        data = _draw(rng, kind, preset, count, Path(folder) / f"map{seed}.yaml")
        data |= {"seed": int(rng.integers(2**31)), "network": {"loss": 0.3 * is_lossy}}
        try:
            scenario = build(data)
        except ScenarioError:  # the robots did not fit where they start
            continue
        if can_form_up(scenario):
            return scenario


def _draw(rng, kind, preset, count, map_path):
    radius = PRESETS[preset]["radius"]
    width = 2 * radius + 0.02  # the least distance between two robots
    shape = str(rng.choice(["ring", "grid", "grid", "line"] if count < 9 else ["ring", "grid"]))
    spacing = width * rng.uniform(1.2, 2.3)
    offsets = slots(shape, count, spacing, 2)
    half = max(np.abs(offsets).max() + 3 * width, 1.6 * width * math.sqrt(count))  # of one room
    data = {
        "duration": 600,
        "law": {"type": "admm"},
        "robot": {"preset": preset},
        "formation": {"type": shape, "spacing": spacing},
        "topology": {"type": "split", "base": "expander", "dwell": 0.3},
    }
    data["formation"]["assign"] = str(rng.choice(["nearest", "order"]))
    spot, starts = rng.uniform(-width, width, 2), [[-half, -half], [half, half]]
    if kind == "open":
        starts = (1.5 * np.array(starts)).tolist()
    elif kind == "corner":
        data["arena"] = {"min": starts[0], "max": starts[1]}
        spot = half - offsets.max(axis=0) - radius - 0.02 - rng.uniform(0.01, width / 2, 2)
    elif kind in ("door", "corridor"):
        # The passage takes one robot at a time. Either way the spot is in the room on the right,
        # but some robots have slots in the other room if the team is split.
        length = 0.1 if kind == "door" else rng.uniform(1.5, 4)
        gap, middle = width * rng.uniform(1.2, 1.9), rng.uniform(-0.6, 0.6) * half
        left = -3 * half - length
        data["arena"] = {"min": [left, -half], "max": [half, half]}
        data["obstacles"] = [
            box(-half - length, -half, -half, middle - gap / 2),
            box(-half - length, middle + gap / 2, -half, half),
        ]
        starts = [[left, -half], [half if rng.random() < 0.5 else -half - length, half]]
        if rng.random() < 0.4:
            offsets[: count // 2, 0] -= 2 * half + length
            formation = data["formation"]
            data["formation"] = {"type": "custom", "slots": offsets.tolist()}
            data["formation"]["assign"], starts[1][0] = formation["assign"], half
    else:
        data["map"], starts = draw_map(rng, half, width, map_path)
    headings = rng.uniform(-np.pi, np.pi, count).tolist()
    pulls = rng.uniform(-1, 1, (count, 2))
    centers = (spot + pulls - pulls.mean(axis=0)).tolist()
    data["agents"] = [
        {"name": f"r{i + 1}", "start": {"uniform": starts}, "heading": headings[i]}
        | {"cost": {"type": "quadratic", "center": centers[i]}}
        for i in range(count)
    ]
    return data


def draw_map(rng, half, width, path):
    """A turned map, with a clearing in the middle of walls, U shapes, pillars and specks."""
    reach, yaw = 2.2 * half, rng.uniform(-np.pi, np.pi)
    size, step = math.ceil(2 * reach / 0.05), math.ceil(width / 0.05)
    pixels = np.full((size, size), FREE)
    for _ in range(int(rng.integers(10, 24))):
        (row, column), (long, wide) = rng.integers(0, size, 2), rng.integers(2, 9, 2) * step
        piece = pixels[row : row + long, column : column + wide]
        match rng.integers(4):
            case 0:
                piece[:2] = OCCUPIED
            case 1:
                piece[:, :2] = OCCUPIED
            case 2:
                piece[:2] = piece[:, :2] = piece[:, -2:] = OCCUPIED
            case _:
                piece[: 2 * step, : 2 * step] = UNKNOWN
    pixels[rng.random(pixels.shape) < 0.01 / step**2] = OCCUPIED
    rows, columns = 0.05 * (np.indices(pixels.shape) - size / 2)
    pixels[np.hypot(rows, columns) < half] = FREE
    corner = -0.025 * size * (1 + 1j) * np.exp(1j * yaw)
    origin = [float(corner.real), float(corner.imag), float(yaw)]
    return save_map(path, pixels, origin=origin), [[-reach, -reach], [reach, reach]]


def going(trips, robot=None, **rest):
    """Robots r1, r2... each with a start and a goal, which it knows from the first tick."""
    agents = [
        {"name": f"r{i}", "start": list(start), "offset": list(goal)}
        | {"cost": {"type": "quadratic", "center": [0, 0]}}
        | {"region": {"type": "ball", "center": [0, 0], "radius": 0}}
        for i, (start, goal) in enumerate(trips, 1)
    ]
    data = {"agents": agents, "robot": robot or {"preset": "turtlebot4"}, "law": {"type": "admm"}}
    return data | {"topology": {"type": "split", "parts": 1, "dwell": 1}} | rest


def are_taken(places, positions, scenario, within):
    """Whether each robot is on its place; or on any, if robots may swap them."""
    if scenario.room.obstacles and all(agent.swaps for agent in scenario.agents):
        return np.abs((positions[:, None] - places) @ [1, 1j]).min(axis=0).max() < within
    return np.hypot(*(positions - places).T).max() < within


def least_gaps(result, between=4, radii=None):
    """The least gap between two robots, and from one to a wall or obstacle, along their arcs.

    It measures to every side of every obstacle and every blocked cell, without the room's tree.
    """
    scenario, radii = result.scenario, result.scenario.radii if radii is None else radii
    places = result.positions @ [1, 1j]
    turns = np.angle(np.exp(1j * np.diff(result.headings, axis=0))) + 1e-9
    shares = np.linspace(0, 1, between + 1)[:, None, None]
    along = np.expm1(1j * turns * shares) / np.expm1(1j * turns)
    places = (places[:-1] + np.diff(places, axis=0) * along).reshape(-1, len(radii))
    first, second = np.triu_indices(len(radii), 1)
    apart = np.abs(places[:, first] - places[:, second]) - radii[first] - radii[second]
    lines = [scenario.room.border @ [1, 1j]] if scenario.room.obstacles else []
    if scenario.room.enclosure:
        (left, bottom), (right, top) = scenario.room.enclosure
        corners = np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])
        lines.append(np.c_[corners, np.roll(corners, 1)])
    room = np.inf
    for a, b in np.concatenate(lines) if lines else ():
        local = (places - a) / (b - a)
        distances = np.abs(local - np.clip(local.real, 0, 1)) * abs(b - a)
        room = min(room, (distances - radii).min())
    return apart.min(initial=np.inf), room
