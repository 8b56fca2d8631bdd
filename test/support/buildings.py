"""Seeded teams of mixed speeds that meet by road in a building, and how well they do."""

from dataclasses import dataclass

import numpy as np

from distopt_ros import build, check, simulate
from distopt_ros.robots.description import PRESETS
from support.exhaustive import pixels_of
from support.maps import FREE, OCCUPIED, save_map

MARGIN = 0.02


def save_offices(path, seed=0, rooms=(5, 3)):
    """Rooms of 4 m square with furniture. Three walls in four have a door."""
    rng, pixels = np.random.default_rng(seed), np.full((80 * rooms[1], 80 * rooms[0]), FREE)
    for row, column in rng.integers(0, pixels.shape, (2 * np.prod(rooms), 2)):
        pixels[row : row + rng.integers(6, 24), column : column + rng.integers(6, 24)] = OCCUPIED
    for view in (pixels, pixels.T):
        for wall in range(80, len(view), 80):
            view[wall : wall + 2] = OCCUPIED
            for corner in range(0, view.shape[1], 80):
                if rng.random() < 0.75:
                    door = corner + rng.integers(8, 54)
                    view[wall - 12 : wall + 14, door : door + 18] = FREE
    return save_map(path, pixels)


def gap_of(preset):
    return PRESETS[preset]["radius"] + PRESETS[preset].get("overhang", 0) + MARGIN


def team_in(path, seed):
    """3 to 12 robots anywhere on the main floor, each at a third to all of its preset's speed."""
    rng, pixels = np.random.default_rng(seed), pixels_of(path)
    preset, count = str(rng.choice(["turtlebot3_burger", "turtlebot4"])), int(rng.integers(3, 13))
    gap, floor, starts = gap_of(preset), pixels.main_floor(gap_of(preset)), []
    floor = floor[pixels.room[tuple(floor.T)] > gap + 0.05]
    while len(starts) < count:
        start = pixels.point(floor[rng.integers(len(floor))])
        if all(np.hypot(*(start - other)) > 3 * gap for other in starts):
            starts.append(start)
    agents = [
        {"name": f"r{i}", "start": start.tolist(), "heading": rng.uniform(-3, 3)}
        | {"robot": {"max_speed": PRESETS[preset]["max_speed"] * rng.uniform(1 / 3, 1)}}
        | {"cost": {"type": "travel"}}
        for i, start in enumerate(starts, 1)
    ]
    formation = {"type": str(rng.choice(["ring", "grid"])), "spacing": gap * rng.uniform(2.6, 4)}
    return {
        "objective": str(rng.choice(["max", "max", "sum"])),
        "duration": 1500,
        "law": {"type": "relay"},
        "map": str(path),
        "robot": {"preset": preset},
        "formation": formation | {"assign": "nearest"},
        "agents": agents,
        "topology": {"type": "split", "dwell": 0.5},
    }


@dataclass
class Meeting:
    objective: str
    excess: float  # the team's cost at its spot over the least, less 1
    saved: float  # the share of the cost at the mean of the starts that its spot saves
    formed: bool | None  # in one piece, with no contact; None if it was not driven
    note: str


def meeting(data, drives=True):
    scenario, pixels = build(data), pixels_of(data["map"])
    gap, speeds = gap_of(data["robot"]["preset"]), [a.robot.max_speed for a in scenario.agents]
    seconds = pixels.seconds(scenario.starts, speeds, gap)
    costs = seconds.max(axis=0) if data["objective"] == "max" else seconds.sum(axis=0)
    fitting = np.where(pixels.fits(scenario.offsets, gap), costs, np.inf)
    spot, formed, note = check(scenario).require().optimum, None, ""
    if drives:
        result = simulate(scenario, every=50, on_tick=_stop_in_place(spot + scenario.offsets))
        summary, spot = result.summary, result.estimates[-1, 0]
        formed = summary["converged"] and _is_in_one_piece(pixels, spot, result.positions[-1])
        note = f"{summary['time']} s, stuck {summary['stuck']}, contacts {summary['contacts']}"
    own, plain = pixels.at(costs, spot), pixels.at(fitting, scenario.starts.mean(axis=0))
    return Meeting(data["objective"], own / fitting.min() - 1, 1 - own / plain, formed, note)


def _stop_in_place(places):
    def look(run):
        if np.abs((run.positions[:, None] - places) @ [1, 1j]).min(axis=0).max() < 0.04:
            run.stop()

    return look


def _is_in_one_piece(pixels, spot, positions):
    shares = np.linspace(0, 1, 200)[:, None, None]
    lines = (spot + shares * (positions - spot)).reshape(-1, 2)
    return all(pixels.room[pixels.pixel(point)] > 0 for point in lines)
