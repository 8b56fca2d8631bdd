"""Barriers that keep pairs of robots within radio range, each robot doing its own half."""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.topology.by_range import KEPT_WITHIN
from distopt_ros.world.surface import FAR


class Tethers(NamedTuple):
    """For each robot, unit vectors away from its partners, and how much further they may part."""

    outwards: Array  # (robots, partners, r)
    slack: Array  # (robots, partners); FAR where a robot has fewer partners than others do
    radius: float


def partner_table(pairs: Array, count: int, least: int = 0) -> Array:
    """Each robot's partners in a row, in order, filled up with -1 to at least `least` columns."""
    own, other = np.r_[pairs, pairs[:, ::-1]].T
    order = np.lexsort((other, own))
    own, other = own[order], other[order]
    column = np.arange(len(own)) - np.searchsorted(own, own)
    table = np.full((count, int(column.max(initial=least - 1)) + 1), -1)
    table[own, column] = other
    return table


def tethers_to(
    away: Array, radius: float, is_partner: Array, doubt: Array | float = 0.0
) -> Tethers:
    """`away` goes from the partners to the robots. A partner may be `doubt` further off."""
    distances = norm(away)
    slack = np.where(is_partner, np.maximum(KEPT_WITHIN * radius - distances - doubt, 0), FAR)
    return Tethers(away / np.maximum(distances, 1e-12)[..., None], slack, radius)


def tether_barriers(tethers: Tethers, rate: Array, stride: Array) -> tuple[Array, Array]:
    """The rows of normals @ velocity <= bounds. `stride` is a robot's step over the range.

    A step sideways also lengthens a link. So each link gives a narrow wedge of rows, and a robot
    at the end of its range can only step sideways if it steps a little inwards too.
    """
    (count, _, r), outwards = tethers.outwards.shape, tethers.outwards[:, :, None]
    across = np.eye(r) - outwards * tethers.outwards[..., None]
    tilt = np.minimum(1.5 * r**0.5 * stride, 1.0)[:, None, None, None]
    rows = np.concatenate([outwards + tilt * across, outwards - tilt * across], axis=2)
    lengths = np.maximum(norm(rows), 1e-12)
    bounds = (rate[:, None] * tethers.slack / 2)[..., None] / lengths
    return (rows / lengths[..., None]).reshape(count, -1, r), bounds.reshape(count, -1)
