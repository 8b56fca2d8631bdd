"""Why the team's spot won: its cost over the floor, and when each robot should arrive, and did."""

import contextlib
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.changes.moments import Moments
from distopt_ros.problem.batch import Costs
from distopt_ros.record.result import Result
from distopt_ros.report.known import is_lost, optimum_of, target_rows
from distopt_ros.scenario.model import Scenario

PIXELS = 20_000
MOST_NUMBERS = 2_000_000  # pixels times agents
BANDS = 8


@dataclass
class Shading:
    """`bands` has a row for each x, from `low` to `high`. 1 is the best, and 0 is not shaded."""

    bands: Array
    low: Array
    high: Array
    note: str


class Arrival(NamedTuple):
    """In seconds. None if it cannot be told, or the robot is not at its place."""

    robot: str
    predicted: float | None
    actual: float | None


def is_about_the_spot(scenario: Scenario) -> bool:
    return scenario.is_spot_free or scenario.objective == "max"


def shading(result: Result) -> Shading | None:
    """For the team and the targets of the last frame."""
    scenario = result.scenario
    if not is_about_the_spot(scenario) or scenario.dimension != 2 or is_lost(scenario, "cost"):
        return None
    targets, present = Moments(scenario).planned(0)
    if len(result.times) and result.present is not None:
        targets, present = target_rows(result)[-1], result.present[-1]
    with contextlib.suppress(Exception):  # a user's cost may be what ended the run
        return _shading(scenario, targets.tobytes(), tuple(np.flatnonzero(present).tolist()))
    return None


@lru_cache(maxsize=2)
def _shading(scenario: Scenario, targets: bytes, team: tuple[int, ...]) -> Shading | None:
    costs = Moments(scenario).move(np.frombuffer(targets).reshape(-1, 2)).costs
    floor, pixels = scenario.floor, min(PIXELS, MOST_NUMBERS // len(scenario.agents))
    if floor:
        stride = math.ceil(math.sqrt(floor.is_cell.size / pixels))
        grid, is_shown = floor.lattice.points[::stride, ::stride], floor.is_cell[::stride, ::stride]
        cells = (np.cumsum(floor.is_cell) - 1).reshape(floor.is_cell.shape)[::stride, ::stride]
    else:
        grid = _grid_round(scenario, math.isqrt(pixels))
        is_shown = np.ones(grid.shape[:2], dtype=bool)
    points, each = grid[is_shown], []
    for index in team:
        with np.errstate(all="ignore"):
            each.append(Costs([costs[index]] * len(points)).value(points))
        if floor:
            agent = scenario.agents[index]
            metres = floor.metres(index, agent.start)[cells[is_shown]]
            each[-1] += np.where(metres < np.inf, (agent.pace or 0) * np.nan_to_num(metres), np.inf)
    values = np.max(each, axis=0) if scenario.objective == "max" else np.sum(each, axis=0)
    if not (is_known := np.isfinite(values)).any():
        return None
    least, most = np.percentile(values[is_known], [0, 90])
    limits = (most - least) / 2.0 ** np.arange(BANDS - 2, -1, -1)
    bands = np.zeros(is_shown.shape, dtype=int)
    bands[is_shown] = (np.searchsorted(limits, values - least) + 1) * is_known
    where = " where the formation fits and all can reach," * bool(floor)
    what = "the worst of the costs" if scenario.objective == "max" else "the sum of the costs"
    note = f"The floor is shaded{where} by {what}{', at the end' * scenario.changes}. It is about "
    note += f"{least:.3g} at best. The darkest band is within {limits[0]:.2g} of that, and each "
    note += "paler one within twice as much."
    half = (grid[1, 1] - grid[0, 0]) / 2
    return Shading(bands, grid[0, 0] - half, grid[-1, -1] + half, note)


def _grid_round(scenario: Scenario, size: int) -> Array:
    """Points over the arena, or else round the starts."""
    low, high = scenario.starts.min(axis=0), scenario.starts.max(axis=0)
    spare = max(float((high - low).max()) / 4, 1)
    low, high = scenario.room.enclosure or (low - spare, high + spare)
    shares = (np.moveaxis(np.indices((size, size)), 0, -1) + 0.5) / size
    return low + shares * (high - low)


def arrivals(result: Result) -> list[Arrival]:
    """Predicted is the drive from its start to its last place, alone and at top speed.

    Actual is the time since which it has been within the tolerance of that place.
    """
    scenario, optimum = result.scenario, optimum_of(result)
    if not is_about_the_spot(scenario) or optimum is None:
        return []
    floor, rows = scenario.floor, []
    places = optimum + (result.offsets[-1] if len(result.times) else scenario.offsets)
    for index, (agent, place) in enumerate(zip(scenario.agents, places)):
        if len(result.times) and result.present is not None and not result.present[-1, index]:
            continue
        metres = math.inf if scenario.room.obstacles else math.dist(agent.start, place)
        metres = floor.metres_to(index, agent.start, place) if floor else metres
        speed = agent.robot.max_speed
        is_away = ~(norm(result.positions[:, index] - place) <= scenario.tolerance)
        since = np.flatnonzero(is_away).max(initial=-1) + 1
        actual = float(result.times[since]) if since < len(result.times) else None
        rows.append(
            Arrival(agent.name, metres / speed if speed and metres < math.inf else None, actual)
        )
    return rows
