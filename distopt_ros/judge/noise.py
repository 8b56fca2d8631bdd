"""Estimates the noise of positions from a record of them. A scenario need not state it."""

import math

import numpy as np

from distopt_ros.arrays import Array


def seen_noise(path: Array) -> Array:
    """For each tick of a path from the third, a sample of each robot's noise.

    The mean of the samples is the standard deviation: the second difference of white noise has a
    mean size of sqrt(12 / pi) deviations, and that of steady driving is zero.
    """
    sizes = np.abs(np.diff(path, n=2, axis=0))
    return sizes @ np.full(path.shape[2], 1 / (path.shape[2] * math.sqrt(12 / math.pi)))
