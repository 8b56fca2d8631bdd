"""Finds the robots that have stopped for good, or for a long while, and will not make room."""

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.blockers import Blockers
from distopt_ros.world.room import Room

SETTLED = 2.0  # seconds after which a stop is no longer taken for a pause
SHIFT = 0.5  # a body that moves or grows by this share of its radius is planned round afresh


class StandingRobots:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._since: Array | float = np.inf
        self._rows, self._centres, self._radii = np.empty(0, int), np.empty((0, 2)), np.empty(0)
        self._blockers: dict[float, Blockers] = {}

    def see(self, time: float, position: Array, radius: Array, is_stopped: Array) -> None:
        """Take every body's state."""
        is_stopped = is_stopped & (radius > 0) & np.isfinite(position).all(axis=1)
        self._since = np.where(is_stopped, np.minimum(self._since, time), np.inf)
        rows = np.flatnonzero(time - self._since >= SETTLED)
        if np.array_equal(rows, self._rows):
            change = norm(position[rows] - self._centres) + np.abs(radius[rows] - self._radii)
            if (change <= SHIFT * self._radii).all():
                return
        self._rows, self._centres, self._radii = rows, position[rows], radius[rows]
        self._blockers = {}

    def blockers(self, standoff: float) -> Blockers:
        """For a robot of this size. It is the same object for as long as nothing has changed."""
        if standoff not in self._blockers:
            found = Blockers.among(self._room, self._centres, self._radii, standoff)
            self._blockers[standoff] = found
        return self._blockers[standoff]
