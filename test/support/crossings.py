"""Runs the teams of floors.py until they are in formation, and measures how they drove."""

from dataclasses import dataclass
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from distopt_ros import check, simulate, swarm
from support.floors import are_taken, least_gaps, random_floor


@dataclass
class Crossing:
    seconds: float  # until all were in formation; infinite if they never were
    least_gap: float  # between two robots
    least_room: float  # to a wall or obstacle
    stretches: list[float]  # each robot's path over its shortest, if the slots are the nearest


def cross(seed):
    with TemporaryDirectory() as folder:
        scenario = random_floor(seed, folder)
    places = check(scenario).optimum + scenario.offsets

    def stop_in_formation(run):
        if are_taken(places, run.positions, scenario, 0.04):
            run.stop()

    result = (swarm if scenario.impaired else simulate)(
        scenario, every=1, on_tick=stop_in_formation
    )
    summary, stretches = result.summary, []
    if scenario.document["formation"]["assign"] == "nearest":
        driven = [agent["path_length"] for agent in summary["agents"]]
        places = places - scenario.offsets + result.offsets[-1]
        stretches = (driven / shortest_paths(scenario, places)).tolist()
    seconds = summary["time"] if summary["converged"] else np.inf
    return Crossing(seconds, *least_gaps(result), stretches)


def shortest_paths(scenario, places):
    """Each robot's shortest way to its place with nobody else about, touching nothing.

    It searches a grid of a fifth of the robots' width in 32 directions, which is within 0.7% of
    a straight line, and takes that much off.
    """
    straight, room, radius = (
        np.hypot(*(places - scenario.starts).T),
        scenario.room,
        scenario.radii[0],
    )
    if not room.obstacles:
        return straight
    (low, high), step = room.enclosure or room.bounds, 0.4 * radius
    shape = np.ceil((high - low) / step).astype(int) + 1
    points = low + step * np.indices(shape).reshape(2, -1).T
    free = np.pad((room.clearance(points) > radius).reshape(shape), 3)
    numbers, lines = np.arange(free.size).reshape(free.shape), []
    for a, b in [
        (a, b) for a in range(4) for b in range(-3, 4) if np.gcd(a, b) == 1 and (a or b > 0)
    ]:
        both = free & np.roll(free, (-a, -b), (0, 1))
        ends = numbers[both], numbers[both] + a * free.shape[1] + b
        lines.append((*ends, np.full(both.sum(), step * np.hypot(a, b))))
    first, second, lengths = map(np.concatenate, zip(*lines))
    graph = csr_matrix(
        (np.r_[lengths, lengths], (np.r_[first, second], np.r_[second, first])), (free.size,) * 2
    )
    starts, ends = (
        numbers[tuple(np.round((p - low) / step).astype(int).T + 3)]
        for p in (scenario.starts, places)
    )
    seen = room.is_clear(scenario.starts, places, radius)
    for row in np.flatnonzero(~seen):
        found = dijkstra(graph, indices=starts[row])[ends[row]] / 1.007
        straight[row] = max(straight[row], found if found < np.inf else 0)
    return straight


def form_up(scenario, run=None):
    """Runs until the team of the end is in the formation of the end, or for the whole duration."""
    places = check(scenario).optimum + scenario.offsets

    def stop_in_formation(now):
        if are_taken(places, now.positions, scenario, 0.8 * scenario.tolerance):
            now.stop()

    run = run or (swarm if scenario.impaired else simulate)
    return run(scenario, every=1, on_tick=stop_in_formation)
