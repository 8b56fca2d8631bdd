"""The motion that unicycles owe to a law that commands velocities.

Such a law changes the direction at every switch of the graph, and assumes that each velocity is
carried out. A unicycle misses motion while it turns, and while it is asked for less than its
deadband. Both add up here, so a slow command becomes a short drive now and then.
"""

import numpy as np

from distopt_ros.arrays import Array, norm

CATCH_UP = 1.0  # seconds over which the missed motion is made up
MEMORY = 50.0  # seconds over which a robot at rest forgets it
# A robot that turns this many radians without getting this many metres has arrived. It is only
# hunting round its place, so it forgets at once.
HUNTING_TURN, HUNTING_SPAN = 2 * np.pi, 0.01


class Backlog:
    def __init__(self, deadband: Array, tick: float) -> None:
        self._deadband, self._tick = deadband, tick
        self._owed, self._driven = np.zeros((2, len(deadband), 2))
        self._turned = np.zeros(len(deadband))

    @property
    def velocity(self) -> Array:
        """What to add to the law's velocities."""
        return self._owed / CATCH_UP

    def take(self, asked: Array, command: Array, travel: Array, max_speed: Array) -> None:
        """Note the law's velocities, the commands, and how far those drive in this tick."""
        is_creeping, rests = norm(asked) < self._deadband, norm(command) == 0
        self._driven = self._driven + travel
        self._turned += self._tick * np.abs(command[:, 1]) * is_creeping
        on_its_way = norm(self._driven) > HUNTING_SPAN
        self._driven[on_its_way], self._turned[on_its_way] = 0.0, 0.0

        kept = np.exp(-self._tick / MEMORY) * (self._turned < HUNTING_TURN)
        owed = (self._owed + self._tick * asked - travel) * np.where(rests, kept, 1.0)[:, None]
        most = CATCH_UP * np.where(is_creeping, 1.5 * self._deadband, max_speed)
        self._owed = owed * (most / np.maximum(norm(owed), np.maximum(most, 1e-300)))[:, None]
