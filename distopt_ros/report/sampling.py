"""Chooses the agents and frames to show when there are too many."""

import numpy as np

from distopt_ros.arrays import Array


def evenly(count: int, most: int) -> Array:
    """At most `most` of range(count), evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def early(count: int, most: int) -> Array:
    """Like `evenly`, but closest together at the start, where a run changes fastest."""
    most = min(count, max(most, 2))
    skipped = (count - most) * np.linspace(0, 1, most) ** 2
    return np.arange(most) + skipped.round().astype(int)
