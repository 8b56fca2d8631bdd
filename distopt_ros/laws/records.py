"""Records: what an agent publishes for the whole team, and everyone passes on.

A newer record replaces an older one of the same agent. So a record that is lost, late or repeated
spoils nothing, and it reaches everyone on any graph that is jointly connected.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.errors import RunError
from distopt_ros.topology.graph import Graph

KINDS = ("scalar", "vector", "matrix", "curvature", "halfspaces", "planes")
LISTS = KINDS[-2:]  # those whose unused rows are not sent
HALFSPACES, PLANES = 4, 64  # rows in a field of each kind, for each dimension
LARGEST = 1e30  # the largest number that a message may hold
MOST_AGENTS = 1_000  # each agent holds a record of every other
ROUNDING = 1e-9  # by which a curvature or a normal may be off, relative to its size


def most_agents(dimension: int) -> int:
    """The largest team whose records are passed on. A record grows with the dimension, too."""
    return min(MOST_AGENTS, 10 * MOST_AGENTS // dimension)


class Layout:
    """Where each field lies in a record's row of numbers, and the form in which it is sent.

    A "curvature" is a symmetric, positive semidefinite matrix. "halfspaces" are rows of a unit
    normal and then a bound, and "planes" rows of any r + 1 numbers. Unused rows are zero.
    """

    def __init__(self, kinds: Mapping[str, str], r: int) -> None:
        lists = (HALFSPACES * r, r + 1), (PLANES * r, r + 1)
        shapes = dict(zip(KINDS, [(), (r,), (r, r), (r, r), *lists]))
        self.kinds, self.shapes = kinds, {name: shapes[kind] for name, kind in kinds.items()}
        self.columns: dict[str, slice] = {}
        self.size, self._r, self._upper = 0, r, np.triu_indices(r)
        places = np.zeros(
            (r, r), dtype=int
        )  # of each entry of a curvature, in the half that is sent
        places[self._upper] = places.T[self._upper] = np.arange(len(self._upper[0]))
        self._mirrored = places.ravel()
        for name, shape in self.shapes.items():
            self.columns[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    def field(self, rows: Array, name: str) -> Array:
        """One field of some rows, as a view."""
        return rows[..., self.columns[name]].reshape(rows.shape[:-1] + self.shapes[name])

    def defect(self, rows: Array) -> str | None:
        """What is wrong with any of these records."""
        if not (is_finite := np.abs(rows) <= LARGEST).all():
            name = next(name for name in self.kinds if not self.field(is_finite, name).all())
            return f"the field '{name}' is not finite, or is beyond {LARGEST:g}"
        for name, kind in self.kinds.items():
            if kind == "curvature":
                values = self.field(rows, name)
                slack = ROUNDING * np.abs(values).max(axis=(1, 2), keepdims=True)
                is_skew = (np.abs(values - values.swapaxes(1, 2)) > slack).any()
                if is_skew or (np.linalg.eigvalsh(values) < -slack[:, 0]).any():
                    return f"the field '{name}' is not symmetric and positive semidefinite"
            elif kind == "halfspaces":
                values = self.field(rows, name)
                lengths = norm(values[values.any(axis=2), :-1])
                if (np.abs(lengths - 1) > ROUNDING).any():
                    return f"the field '{name}' has a normal whose length is not 1"
        return None

    def pack(self, row: Array) -> dict[str, Array]:
        """The numbers to send: no field or row that is zero, and half of a curvature."""
        packed = {}
        for name, kind in self.kinds.items():
            if (values := self.field(row, name)).any():
                values = values[self._upper] if kind == "curvature" else values
                values = values[values.any(axis=1)] if kind in LISTS else values
                packed[name] = values.flatten()
        return packed

    def unpack(self, packed: Mapping[str, Array]) -> Array | None:
        """The row that was packed; None if the fields, or their sizes, are not this layout's."""
        row = np.zeros(self.size)
        for name, numbers in packed.items():
            if (kind := self.kinds.get(name)) is None:
                return None
            values, count = row[self.columns[name]], len(numbers)
            is_short = kind in LISTS and count < len(values) and not count % (self._r + 1)
            if kind == "curvature" and count == len(self._upper[0]):
                values[:] = numbers[self._mirrored]
            elif kind != "curvature" and (count == len(values) or is_short):
                values[:count] = numbers
            else:
                return None
        return row


class Records:
    """The newest record that each of some agents holds of each agent of the team.

    Arrays have a row for each of those agents, and then a column for each of the team. Where no
    record is held they are zero.
    """

    def __init__(self, layout: Layout, agents: Array, team_size: int, is_checked: bool) -> None:
        self.layout, self.agents, self._is_checked = layout, agents, is_checked
        self.tick = 0  # that in which a record that is published now is first sent
        # Many agents hold the same record, so each is kept once, in a pool whose row 0 is empty.
        # Rows are added at the end. So of one agent's records, a later row is a newer one.
        self.pool, self._ticks = np.zeros((1, layout.size)), np.zeros(1, dtype=np.int64)
        self.rows, self._used = np.zeros((len(agents), team_size), dtype=np.int32), 1
        self._own = np.arange(len(agents)), agents
        self.pool_fields = self._fields()
        self._present = np.ones(team_size, dtype=bool)
        self.has_news = np.ones(len(agents), dtype=bool)  # since the last `update`

    def __getitem__(self, name: str) -> Array:
        return self.read(name, self.rows)

    def read(self, name: str, rows: Array) -> Array:
        """A field of the records in these rows of the pool."""
        return self.pool_fields[name][rows]

    def own(self, name: str) -> Array:
        """A field of each agent's own last record."""
        return self.read(name, self.own_rows)

    @property
    def own_rows(self) -> Array:
        return self.rows[self._own]

    @property
    def held(self) -> Array:
        return self.rows > 0

    @property
    def is_complete(self) -> Array:
        """Whether each agent is in the team, and holds a record of everyone in it."""
        return (self.held == self._present).all(axis=1)

    @property
    def ages(self) -> Array:
        """The ticks since each record was published."""
        return self.age_of(self.rows)

    def age_of(self, rows: Array) -> Array:
        return np.where(rows > 0, self.tick - self._ticks[rows], 0)

    def others(self) -> Array:
        """`rows`, without each agent's own record."""
        rows = self.rows.copy()
        rows[self._own] = 0
        return rows

    def publish(self, fields: Mapping[str, Array], who: Array | None = None) -> None:
        """Give the marked agents, or all, a new record. The fields have a row for each agent.

        Those that are left out stay as in the agent's last record.
        """
        chosen = self._own[0] if who is None else np.flatnonzero(who)
        if self._is_checked:
            self._check(fields, who)
        rows = self.pool[self.own_rows[chosen]]
        for name, values in fields.items():
            self.layout.field(rows, name)[:] = values[chosen]
        if self._is_checked and (defect := self.layout.defect(rows)):
            raise RunError(f"the law published a record in which {defect}")
        added = self._add(rows, self.tick)
        self.rows[chosen, self.agents[chosen]] = added

    def _check(self, fields: Mapping[str, Array], who: Array | None) -> None:
        shapes, count = self.layout.shapes, len(self.agents)
        if not isinstance(fields, Mapping) or not set(fields) <= set(shapes):
            raise RunError(f"`publish` takes the fields of `to_team`: {', '.join(shapes)}")
        for name, values in fields.items():
            if getattr(values, "shape", None) != (shape := (count, *shapes[name])):
                raise RunError(f"`publish` needs '{name}' as an array of shape {shape}")
        if who is not None and np.shape(who) != (count,):
            raise RunError("`publish` needs `who` as a truth value for each agent")

    # The rest is for the runtimes.

    def take(self, agents: list[int], ticks: list[int], rows: Array) -> None:
        """Give a batch of one newer records of these agents."""
        added = self._add(rows, ticks)
        self.rows[0, agents], self.has_news[0] = added, True

    def pass_on(self, graph: Graph) -> None:
        """For a whole team: everyone hears all the records of those whom it hears."""
        before, self.rows = self.rows, self.rows.copy()
        for senders, receivers in graph.layers:
            self.rows[receivers] = np.maximum(self.rows[receivers], before[senders])
        self.has_news |= (self.rows != before).any(axis=1)

    def set_present(self, present: Array) -> None:
        """Forget the records of those who are out of the team. They forget everyone else's."""
        if not np.array_equal(present, self._present):
            own = self.own_rows
            self.rows = self.rows * (present & present[self.agents, None])
            self.rows[self._own], self._present = own, present
            self.has_news[:] = True

    def _add(self, rows: Array, tick: int | list[int]) -> Array:
        if self._used + len(rows) > len(self.pool):
            self._make_room(len(rows))
        added = np.arange(self._used, self._used + len(rows))
        self.pool[added], self._ticks[added], self._used = rows, tick, self._used + len(rows)
        return added

    def _make_room(self, more: int) -> None:
        """Drop the records that nobody holds any more, and leave as much room again."""
        is_held = np.zeros(self._used, dtype=bool)
        is_held[self.rows], is_held[0] = True, True
        kept = np.flatnonzero(is_held)
        self.rows, self._used = (np.cumsum(is_held, dtype=np.int32) - 1)[self.rows], len(kept)
        padded = np.r_[kept, np.zeros(len(kept) + 8 * more, dtype=int)]
        self.pool, self._ticks = self.pool[padded], self._ticks[padded]
        self.pool_fields = self._fields()

    def _fields(self) -> dict[str, Array]:
        return {name: self.layout.field(self.pool, name) for name in self.layout.kinds}
