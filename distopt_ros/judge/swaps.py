"""The record of robots that swap slots: the summary's `swaps`."""

from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.scenario.model import Scenario

Swap = dict[str, Any]  # from this `time`, this `robot` holds the slot at this `offset`
MOST_SWAPS = 2_000


def note_swaps(swaps: list[Swap], names: list[str], time: float, old: Array, new: Array) -> None:
    """Add one for each robot whose offset changes. A full list forgets its earliest."""
    for row in np.flatnonzero((old != new).any(axis=1)):
        swaps.append({"robot": names[row], "time": time, "offset": new[row].tolist()})
    if len(swaps) > MOST_SWAPS:
        forgotten = slice(MOST_SWAPS // 2)
        swaps[forgotten] = {swap["robot"]: swap for swap in swaps[forgotten]}.values()


def offsets_at(swaps: list[Swap], scenario: Scenario, times: Array) -> Array | None:
    """As (times, agents, dimension); None if no robots swapped."""
    if not swaps:
        return None
    offsets = np.tile(scenario.offsets, (len(times), 1, 1))
    for swap in swaps:
        offsets[times >= swap["time"], scenario.names.index(swap["robot"])] = swap["offset"]
    return offsets
