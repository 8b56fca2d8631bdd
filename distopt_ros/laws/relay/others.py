"""What the records that an agent holds say of the rest of the team."""

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array
from distopt_ros.laws.records import Records
from distopt_ros.laws.relay import sums


class Others:
    """At each agent's x: the sum of the others' models has the gradient `g` and the Hessian `B`,
    and `pulls` is the sum of their gradients' magnitudes, by coordinate.

    Their cuts are normals @ (y - x) <= room, padded with zeros. `authors` says whose each is.
    """

    def __init__(self, records: Records, x: Array, horizon: int) -> None:
        self.records, self._sums = records, fast.kernels("laws.relay.kernel") or sums
        self._rows = rows = records.others()
        self._pool = sums.Pool.of(records, horizon)
        self.g, self.B, self.pulls = self._sums.models(self._pool, rows, x)
        self.normals, self.room, self.authors = self._sums.cuts(self._pool, rows, x)

    def fading(self, step: Array) -> Array:
        """As `Model.fading`, for all the others."""
        return self._sums.fading(self._pool, self._rows, step)

    def spread(self, x: Array) -> tuple[Array, Array]:
        """Over all records held: the mean distance to a w, and the largest distance or delta."""
        return self._sums.spread(self._pool, self.records.rows, x)

    def first_w(self) -> Array:
        """The w of the first agent of whom each holds a record."""
        rows = self.records.rows
        return self._pool.w[rows[np.arange(len(rows)), (rows > 0).argmax(axis=1)]]

    def may_be_void(self, agent: int) -> Array:
        """Which of the cuts that this agent holds are of regions that move."""
        return self.records.read("moves", self._rows[agent, self.authors[agent]]) > 0
