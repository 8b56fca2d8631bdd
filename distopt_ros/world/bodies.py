"""The other robots: bodies to keep clear of, and partners to stay in range of."""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.topology.by_range import KEPT_WITHIN
from distopt_ros.world.surface import FAR, Gaps

SMALL_TEAM = 200  # up to this size, trying every pair beats a tree, and needs no SciPy


class Roster(NamedTuple):
    """Who holds which slot, after `number` rounds of swaps."""

    number: int
    offsets: Array  # a row for each body; NaN for one that still has the slot that it began with

    def held(self, first: Array) -> Array:
        """The offsets of bodies that began with the `first`."""
        return np.where(np.isnan(self.offsets), first, self.offsets)


def newest(*rosters: Roster | None) -> Roster | None:
    """Every robot makes the same choice between two of one number."""
    given = (roster for roster in rosters if roster)
    return max(given, key=lambda r: (r.number, np.nan_to_num(r.offsets).tolist()), default=None)


class Bodies(NamedTuple):
    """What the robots of a team have told each other, a row each."""

    position: Array
    radius: Array  # zero for a point, which nobody avoids
    doubt: Array  # how far each may be from its `position`
    leg_end: Array
    rank: Array
    own: Array  # the row of each robot of the batch that is looking
    place: Array | None = None  # where each is bound; NaN for one that has not said
    slot: Array | None = None  # the offset that each began with; NaN for one that does not swap
    roster: Roster | None = None  # the newest that was heard

    @property
    def extent(self) -> Array:
        """The radius of a disc that holds each body, wherever it may be."""
        return (self.radius + self.doubt) * (self.radius > 0)

    def near(self, position: Array, reach: Array) -> Array:
        """For each robot of the batch, the other bodies whose centres are within its reach."""
        if len(position) <= SMALL_TEAM:
            looker, other = np.nonzero(norm(position[:, None] - self.position) <= reach[:, None])
        else:
            from scipy.spatial import cKDTree

            trees = [
                cKDTree(np.nan_to_num(at, posinf=0, neginf=0)) for at in (position, self.position)
            ]
            pairs = trees[0].sparse_distance_matrix(trees[1], reach.max(), output_type="ndarray")
            pairs = np.sort(pairs[pairs["v"] <= reach[pairs["i"]]], order=("i", "j"))
            looker, other = pairs["i"], pairs["j"]
        own = self.own[looker]
        counts = (other != own) & (self.radius[own] * self.radius[other] > 0)
        return _in_rows(looker[counts], other[counts], len(position))

    def gaps(self, position: Array, reach: float) -> Gaps:
        """Rim to rim, to every body that may be within `reach` of a robot of the batch."""
        radius, extent = self.radius[self.own], self.extent
        others = self.near(position, radius + extent.max() + reach)
        towards = self.position[others] - position[:, None]
        distances = norm(towards)
        gaps = distances - (radius[:, None] + extent[others])
        counts = (others >= 0) & (gaps < reach)
        normals = towards / np.maximum(distances, 1e-12)[..., None] * counts[..., None]
        return Gaps(normals, np.where(counts, gaps, FAR))


def _in_rows(rows: Array, values: Array, count: int) -> Array:
    """A table with each value in its row, filled up with -1. `rows` must not fall."""
    column = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.full((count, int(column.max(initial=-1)) + 1), -1)
    table[rows, column] = values
    return table


def close_pairs(points: Array, radii: Array, reach: float) -> tuple[Array, Array]:
    """The pairs of bodies less than `reach` apart, rim to rim, and the gaps between them."""
    from scipy.spatial import cKDTree

    bodies = np.flatnonzero((radii > 0) & np.isfinite(points).all(axis=1))
    found = cKDTree(points[bodies]).query_pairs(2 * radii.max() + reach, output_type="ndarray")
    pairs = bodies[found]
    gaps = norm(points[pairs[:, 0]] - points[pairs[:, 1]]) - radii[pairs].sum(axis=1)
    return pairs[gaps < reach], gaps[gaps < reach]


def partners_in(pairs: Array, count: int) -> Array:
    """Each robot's partners in a row, in order, filled up with -1."""
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.lexsort((other, own))
    return _in_rows(own[order], other[order], count)


def link_gaps(position: Array, bodies: Bodies, partners: Array, radio_range: float) -> Gaps:
    """Away from each robot's partners, and how much further the two may part."""
    away = position[:, None] - bodies.position[partners]
    distances = norm(away)
    slack = KEPT_WITHIN * radio_range - distances - bodies.doubt[partners]
    return Gaps(away / np.maximum(distances, 1e-12)[..., None], np.where(partners >= 0, slack, FAR))
