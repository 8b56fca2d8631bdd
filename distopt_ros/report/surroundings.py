"""What a playback shows besides the robots: the room, and a world that changes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.record.result import Result
from distopt_ros.world.room import Room

MOST_RECTANGLES = 12_000  # of a map; a more ragged one is drawn with larger cells


@dataclass
class Moving:
    """By frame: `optima` (frames, r), `targets` (frames, targets, r), `present` (frames, agents).

    `starts` are the targets' places for which the regions' outlines were made.
    """

    optima: Array
    names: list[str]
    is_live: list[bool]
    targets: Array
    starts: Array
    present: Array


def moving_of(result: Result, frames: Array, shown: Array, width: int) -> Moving | None:
    scenario = result.scenario
    if not scenario.changes:
        return None
    starts = scenario.target_places(0, {})
    optima, targets = np.full((1, scenario.dimension), np.nan), starts[None]
    present = np.ones((1, len(scenario.names)), dtype=bool)
    if len(result.times) and result.optima is not None and result.present is not None:
        optima, present = result.optima[frames], result.present[frames]
        targets = target_rows(result)[frames]
    is_live = [target.is_live for target in scenario.targets.values()]
    cut = optima[:, :width], list(scenario.targets), is_live, targets[..., :width]
    return Moving(*cut, starts[:, :width], present[:, shown])


def target_rows(result: Result) -> Array:
    """The targets' places, as (times, targets, dimension)."""
    shape = len(result.targets or ()), len(result.times), result.scenario.dimension
    return np.array(list((result.targets or {}).values())).reshape(shape).swapaxes(0, 1)


@lru_cache(maxsize=4)
def solids_of(room: Room) -> tuple[list[Array], Array]:
    """The obstacles' polygons, and the map's rectangles."""
    return room.shapes(MOST_RECTANGLES)
