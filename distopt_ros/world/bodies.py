"""What robots sense of the bodies around them. None of it reaches a law."""

from typing import NamedTuple

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, norm
from distopt_ros.scenario.formation import close_pairs
from distopt_ros.world.links import partner_table
from distopt_ros.world.surface import FAR

SMALL_TEAM = 200  # up to this size, a kernel that tries every pair beats a tree


class Nearby(NamedTuple):
    """For each robot, unit vectors to the bodies near it and the gaps to them, rim to rim."""

    normals: Array  # (robots, bodies, r)
    gaps: Array  # (robots, bodies); FAR where a robot has fewer near it than others do


def nothing_near(position: Array) -> Nearby:
    return Nearby(np.zeros_like(position)[:, None], np.full((len(position), 1), FAR))


def sense_all(position: Array, radii: Array, reach: float) -> Nearby:
    """Every robot's surroundings, in time linear in the number of robots."""
    if len(position) <= SMALL_TEAM and (kernels := fast.kernels("safety.kernel")):
        return kernels.sense_all(position, radii, reach)
    pairs = close_pairs(position, radii, reach)[0]
    partners = partner_table(pairs, len(position), least=1)
    towards = position[partners] - position[:, None]
    gaps = np.where(partners >= 0, norm(towards) - (radii[:, None] + radii[partners]), FAR)
    return Nearby(_unit(towards) * (partners >= 0)[..., None], gaps)


def sense_one(position: Array, radius: float, others: Array, radii: Array, reach: float) -> Nearby:
    """One robot's surroundings, as a batch of one."""
    towards = others - position
    gaps = norm(towards) - radius - radii
    near = gaps < reach
    if not near.any():
        return nothing_near(position[None])
    return Nearby(_unit(towards[near])[None], gaps[near][None])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(norm(vectors), 1e-12)[..., None]
