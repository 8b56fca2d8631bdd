"""Offsets that centre a shape on the team's spot."""

import math

import numpy as np

from distopt_ros.arrays import Array


def slots(shape: str, count: int, spacing: float, dimension: int) -> Array:
    """One offset for each agent, `spacing` from the next, with mean zero."""
    index = np.arange(count)
    offsets = np.zeros((count, dimension))
    if shape == "line" or count == 1:
        offsets[:, 0] = spacing * index
    elif shape == "ring":
        angle = 2 * np.pi * index / count
        radius = spacing / (2 * math.sin(math.pi / count))
        offsets[:, :2] = radius * np.c_[np.cos(angle), np.sin(angle)]
    else:
        width = math.ceil(math.sqrt(count))
        offsets[:, :2] = spacing * np.c_[index % width, index // width]
    return offsets - offsets.mean(axis=0)


def roomy_spacing(radius: float, margin: float) -> float:
    """A spacing at which one robot can pass between two parked ones."""
    return 2.25 * (2 * radius + margin)


def nearest_slots(starts: Array, offsets: Array) -> Array:
    """The offsets, reordered to minimise the sum of the robots' squared distances to them.

    Moving the whole formation adds the same amount to that sum for every order, so the answer
    does not depend on where the team ends up.
    """
    from scipy.optimize import linear_sum_assignment

    gain = (starts - starts.mean(axis=0)) @ (offsets - offsets.mean(axis=0)).T
    return offsets[linear_sum_assignment(gain, maximize=True)[1]]
