"""Places robots at the start, so that no bodies overlap and all are on free floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.world.bodies import close_pairs
from distopt_ros.world.room import Room

MOST_DRAWS = 300  # for any one robot


@dataclass(frozen=True)
class Group:
    """The robots of one entry in `agents`. They start between two corners, which may be equal."""

    count: int
    radius: float
    low: Array
    high: Array


def overfull(
    groups: Sequence[Group], walls: tuple[Array, Array] | None
) -> tuple[int, float] | None:
    """The first entry of a crowd that cannot fit where it starts, and how many times too large
    the crowd is. Entries that start in one range count together, and then so do all entries.
    """
    by_range: dict[bytes, list[int]] = {}
    for index, group in enumerate(groups):
        if group.radius:
            by_range.setdefault(group.low.tobytes() + group.high.tobytes(), []).append(index)
    for members in [*by_range.values(), [i for same in by_range.values() for i in same]]:
        crowd = [groups[index] for index in members]
        if sum(group.count for group in crowd) <= 50:  # a few are quick to place, and to name
            continue
        low, high = np.min([g.low for g in crowd], axis=0), np.max([g.high for g in crowd], axis=0)
        largest = max(group.radius for group in crowd)
        room = np.ptp(np.clip([low - largest, high + largest], *(walls or (-np.inf, np.inf))), 0)
        # Along an axis where all start alike, as on a floor, only their cross-sections count.
        room = room[high > low] / largest
        ball = math.pi ** (len(room) / 2) / math.gamma(len(room) / 2 + 1)
        bodies = sum(g.count * ball * (g.radius / largest) ** len(room) for g in crowd)
        if (room > 0).all() and bodies > room.prod():
            return members[0], bodies / room.prod()
    return None


def overlaps(points: Array, radii: Array, gap: float) -> Array:
    """Pairs of bodies nearer than `gap`. Many bodies at one spot give only a few pairs."""
    bodies = np.flatnonzero(radii)
    order = bodies[np.lexsort(points[bodies].T)]
    same = (points[order[1:]] == points[order[:-1]]).all(axis=1)
    if same.any():
        return np.c_[order[:-1], order[1:]][same]
    return close_pairs(points, radii, gap)[0] if len(bodies) else np.empty((0, 2), int)


def redraw(
    starts: Array,
    radii: Array,
    ranges: tuple[Array, Array],
    is_random: Array,
    room: Room,
    stream: np.random.RandomState,
) -> tuple[Array, Array]:
    """Draw the random starts that are in the way again, in place.

    Gives what could not be mended: the robots that are not on free floor, and the pairs
    that overlap.
    """
    counts = []
    while True:
        # A robot may start against a wall, or on one if it has no radius.
        clearance = room.clearance(starts)
        outside = np.flatnonzero(
            (clearance < radii - 1e-12) | (bool(room.obstacles) & (clearance == 0))
        )
        pairs = overlaps(starts, radii, 1e-9)
        again = np.unique(
            np.r_[outside, np.where(is_random[pairs[:, 1]], pairs[:, 1], pairs[:, 0])]
        )
        if not is_random[again].all():
            return outside[~is_random[outside]], pairs[~is_random[pairs].any(axis=1)]
        counts.append(len(again))
        stalled = len(counts) > 10 and counts[-1] > max(500, 0.98 * counts[-11])
        if not len(again) or stalled or len(counts) > MOST_DRAWS:
            return outside, pairs
        starts[again] = stream.uniform(ranges[0][again], ranges[1][again])
