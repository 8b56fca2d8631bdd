"""The edge of radio range, as a bound on each robot of a pair that must stay linked."""

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.topology.by_range import KEPT_WITHIN
from distopt_ros.world.bodies import Bodies, in_rows
from distopt_ros.world.surface import FAR, Gaps


def partners_in(pairs: Array, count: int) -> Array:
    """Each robot's partners in a row, in order, filled up with -1."""
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.lexsort((other, own))
    return in_rows(own[order], other[order], count)


def link_gaps(position: Array, bodies: Bodies, partners: Array, radio_range: float) -> Gaps:
    """Away from each robot's partners, and how much further the two may part."""
    away = position[:, None] - bodies.position[partners]
    distances = norm(away)
    slack = KEPT_WITHIN * radio_range - distances - bodies.doubt[partners]
    return Gaps(away / np.maximum(distances, 1e-12)[..., None], np.where(partners >= 0, slack, FAR))
