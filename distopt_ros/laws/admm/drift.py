"""Lets `admm` keep up with a target that moves steadily, instead of trailing behind it.

The springs' anchors y_ij and forces l_ij move only when a message pulls them, so a team in
motion drags them along. Here each edge measures how its own have moved, and once that is
steady, moves them by itself between messages. It stops as soon as the motion changes.
"""

import math

import numpy as np

from distopt_ros.arrays import dot
from distopt_ros.laws.admm.rule import EdgeEnds, in_metres
from distopt_ros.laws.neighbours import Edges

LEAST_TICKS = 10  # over which the motion is measured; whole windows
STEADY = 0.3  # the share by which it may differ from its running mean
WEIGHT = 0.25  # with which the drift takes on a steady motion
FADE = 0.5  # the share of the drift that is left after an unsteady one


class Drift:
    def __init__(self, window: int, dimension: int) -> None:
        self._period = window * math.ceil(LEAST_TICKS / window)
        self._state = np.zeros((0, 3, 2, dimension))  # by edge: `before`, `mean` and `drift`

    def connect(self, edges: Edges, ends: EdgeEnds) -> None:
        new = np.zeros((len(edges), *self._state.shape[1:]))
        new[:, 0] = ends.target
        self._state = edges.carry(self._state, new)

    def advance(self, tick: int, ends: EdgeEnds) -> None:
        before, mean, drift = self._state.swapaxes(0, 1)
        if tick % self._period == 0:
            motion = (ends.target - before) / self._period
            change, size = (in_metres(dot(v, v), ends.rho) for v in (motion - mean, mean))
            is_steady = (change < STEADY**2 * size)[:, None, None]
            drift[:] = np.where(is_steady, drift + WEIGHT * (motion - drift), FADE * drift)
            mean += (motion - mean) / 2
            before[:] = ends.target
        ends.target[:] += drift
