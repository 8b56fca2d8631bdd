"""What robots sense of the bodies around them. None of it reaches a law."""

from typing import NamedTuple

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, norm
from distopt_ros.motion.formation import close_pairs
from distopt_ros.room.room import FAR

SMALL_TEAM = 200  # up to this size, a kernel that tries every pair beats a tree


class Nearby(NamedTuple):
    """For each robot, unit vectors to the bodies near it and the gaps to them, rim to rim."""

    normals: Array  # (robots, bodies, r)
    gaps: Array  # (robots, bodies); FAR where a robot has fewer near it than others do


def nothing_near(position: Array) -> Nearby:
    return Nearby(np.zeros_like(position)[:, None], np.full((len(position), 1), FAR))


def sense_all(position: Array, radii: Array, reach: float) -> Nearby:
    """Every robot's surroundings, in time linear in the number of robots."""
    if len(position) <= SMALL_TEAM and (kernels := fast.kernels("avoidance")):
        return kernels.sense_all(position, radii, reach)
    pairs, gaps = close_pairs(position, radii, reach)
    own, other = np.r_[pairs, pairs[:, ::-1]].T
    order = np.lexsort((other, own))
    own, other, gaps = own[order], other[order], np.r_[gaps, gaps][order]
    column = np.arange(len(own)) - np.searchsorted(own, own)
    width = int(column.max(initial=0)) + 1
    normals = np.zeros((len(position), width, position.shape[1]))
    padded = np.full((len(position), width), FAR)
    normals[own, column] = _unit(position[other] - position[own])
    padded[own, column] = gaps
    return Nearby(normals, padded)


def sense_one(position: Array, radius: float, others: Array, radii: Array, reach: float) -> Nearby:
    """One robot's surroundings, as a batch of one."""
    towards = others - position
    gaps = norm(towards) - radius - radii
    near = gaps < reach
    if not near.any():
        return nothing_near(position[None])
    return Nearby(_unit(towards[near])[None], gaps[near][None])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(norm(vectors), 1e-12)[:, None]
