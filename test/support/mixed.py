"""Seeded teams that meet every feature at once, with errors that are within their stated budget.

bench/budget.py runs two thousand of them, and the tests a few.
"""

import cmath
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from distopt_ros import ScenarioError, build, check, simulate, swarm
from distopt_ros.checks.places import PARTED
from distopt_ros.robots.description import PRESETS
from support.floors import box, draw_map, least_gaps

FLOORS = ("open", "door", "aisle", "pillars", "map")
DURATION = 240
GIVE_UP = 40  # seconds for which no robot has got anywhere


@dataclass
class Outcome:
    features: list[str]
    is_warned: bool  # that contact is possible
    least_gap: float  # between true rims, corners included, and from those to obstacles
    true_error: float  # the worst robot's distance from the nearest slot, less its pose's bias
    arrived: bool
    is_in_tolerance: bool  # every slot has a robot truly that near
    overhang: float  # the most by which corners stand out, which the summary does not count
    summary: dict


def _robot(rng, preset):
    robot = {"preset": preset}
    if rng.random() < 0.4:
        robot["pose_error"] = error = float(rng.choice([0.02, 0.05, 0.1]))
        bias = cmath.rect(error * rng.choice([0.5, 1]), rng.uniform(0, 7))
        robot["pose_bias"] = [bias.real, bias.imag]
    for key, chance, values in (
        ("pose_noise", 0.5, [0.002, 0.005, 0.01]),
        ("pose_delay", 0.5, [0.05, 0.1, 0.3]),
        ("max_acceleration", 0.5, [0.3, 0.5, 2]),
    ):
        if rng.random() < chance:
            robot[key] = float(rng.choice(values))
    if "pose_error" in robot:
        robot["pose_error"] += 3 * robot.get("pose_noise", 0)
    return robot


def _draw(rng, floor, folder):
    count, features = int(rng.integers(2, 7)), [floor]

    def has(feature, chance):
        features.extend([feature] * (drawn := bool(rng.random() < chance)))
        return drawn

    kinds = [_robot(rng, str(rng.choice(list(PRESETS)))) for _ in range(1 + has("mixed", 0.3))]
    error = max(r.get("pose_error", 3 * r.get("pose_noise", 0)) for r in kinds)
    body = 2 * max(PRESETS[r["preset"]]["radius"] for r in kinds) + 0.04
    width = body + 2 * error + 0.05  # of a passage that leaves the whole gap
    spacing, half = width * rng.uniform(1.1, 1.6), max(1.5, 2.6 * width)
    formation = {"type": str(rng.choice(["ring", "grid"])), "spacing": spacing}
    formation["assign"] = str(rng.choice(["nearest", "order"]))
    spot, starts = np.zeros(2), [[-2.6 * half, -0.8 * half], [-1.4 * half, 0.8 * half]]
    data = {"arena": {"min": [-3 * half, -half], "max": [1.2 * half, half]}}
    passage = width * rng.uniform(1.05, 1.8)
    if floor == "door":
        passage = body + rng.uniform(0.3, 1) * (width - body) if has("tight", 0.2) else passage
        y = rng.uniform(-0.4, 0.4) * half
        data["obstacles"] = [
            box(-half - 0.1, -half, -half, y - passage / 2),
            box(-half - 0.1, y + passage / 2, -half, half),
        ]
    elif floor == "aisle":
        end = (count * spacing + width) / 2
        formation["type"], spot[0] = "line", end - half
        data["arena"]["max"][0] = 2 * end - half + rng.choice([0, 2 * width])
        data["obstacles"] = [
            box(-half, -half, 2 * end - half, -passage / 2),
            box(-half, passage / 2, 2 * end - half, half),
        ]
    elif floor == "pillars":
        data["obstacles"] = [
            {"type": "ball", "center": [-1.15 * half, y * half], "radius": rng.uniform(0.1, 0.35)}
            for y in (rng.uniform(-0.1, 0.1), rng.choice([-0.9, 0.9]))
        ]
    elif floor == "map":
        del data["arena"]
        data["map"], starts = draw_map(rng, half, width, Path(folder) / "floor.yaml")
    data["topology"] = {"type": "split", "base": "complete", "dwell": 0.3}
    if floor != "map" and has("range", 0.3):
        data["topology"] = {"type": "range", "radius": max(1.8 * spacing, half)}
    pulls = rng.uniform(-0.3, 0.3, (count, 2))
    centers = (spot + pulls - pulls.mean(axis=0)).tolist()
    if floor != "aisle" and has("target", 0.25):
        path = [[0, -0.3 * half, 0.2 * half], [rng.uniform(10, 25), 0, 0]]
        data["targets"], centers = {"cart": {"path": path}}, [{"follow": "cart"}] * count
    data["agents"] = [
        {"name": f"r{i + 1}", "start": {"uniform": starts}, "heading": rng.uniform(-3, 3)}
        | {"cost": {"type": "quadratic", "center": center}, "robot": kinds[i % len(kinds)]}
        for i, center in enumerate(centers)
    ]
    if count > 2 and has("away", 0.25):
        leaves = round(rng.uniform(0, 12), 1)
        data["agents"][-1] |= {"leaves": leaves, "joins": leaves + round(rng.uniform(2, 10), 1)}
    data["network"] = {"loss": 0.3 * has("loss", 0.2)}
    data |= {"formation": formation, "law": {"type": "admm"}, "duration": DURATION}
    # A biased robot rests off its place by its bias, which no verdict can make up for.
    return data | {"tolerance": 0.05 + error, "seed": int(rng.integers(2**31))}, features


def mixed_team(seed, folder):
    """A scenario of which `check` warns nothing, unless of contact or of a parted formation."""
    rng = np.random.default_rng([18, seed])
    while True:
        data, features = _draw(rng, FLOORS[seed % len(FLOORS)], folder)
        try:
            findings = check(scenario := build(data)).findings
        except ScenarioError:  # the robots did not fit where they start
            continue
        # Random starts keep the radii apart, but not the corners.
        sizes = scenario.radii + [agent.robot.overhang for agent in scenario.agents]
        apart = np.linalg.norm(scenario.starts[:, None] - scenario.starts, axis=2) + 9 * np.eye(
            len(sizes)
        )
        is_clear = (apart > sizes + sizes[:, None]).all() and (
            scenario.room.clearance(scenario.starts) > sizes
        ).all()
        if is_clear and all(
            f.verdict == "ok" or f.assumption in ("contact", PARTED) for f in findings
        ):
            return scenario, features


def run_mixed(seed):
    with TemporaryDirectory() as folder:
        scenario, features = mixed_team(seed, folder)
    slots = check(scenario).optimum + scenario.offsets
    agents = scenario.document["agents"]
    bias = np.array([agent["robot"].get("pose_bias", [0, 0]) for agent in agents])
    settled = max(26 * ("target" in features), agents[-1].get("joins", 0) + 1)

    def error_of(positions, bias=bias):
        distances = np.linalg.norm((positions + bias)[:, None] - slots, axis=2)
        is_free = scenario.document["formation"]["assign"] == "nearest"
        return (distances.min(axis=0) if is_free else distances.diagonal()).max()

    moved = [0, scenario.starts]

    def stop_in_formation(run):
        if np.abs(run.positions - moved[1]).max() > 0.1:
            moved[:] = run.time, run.positions
        has_ended = error_of(run.positions) < 0.03 or run.time > max(moved[0], settled) + GIVE_UP
        if run.time > settled and has_ended:
            run.stop()

    result = (swarm if scenario.impaired else simulate)(
        scenario, every=1, on_tick=stop_in_formation
    )
    corners = scenario.radii + [agent.robot.overhang for agent in scenario.agents]
    summary, error = result.summary, error_of(result.positions[-1])
    gap = min(least_gaps(result, radii=corners))
    is_near = error_of(result.positions[-1], 0) <= scenario.tolerance
    overhang = 2 * (corners - scenario.radii).max()
    return Outcome(
        features, summary["contact_possible"], gap, error, error < 0.05, is_near, overhang, summary
    )
