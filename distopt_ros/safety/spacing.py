"""How much of their allowances for error a formation leaves the robots room to keep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.robots.description import Robot
from distopt_ros.topology.by_range import KEPT_WITHIN
from distopt_ros.world.bodies import close_pairs


@dataclass(frozen=True)
class Spacing:
    share: float  # of its allowance, that each robot keeps from the others
    spare: float  # the least gap between two slots, beyond that and the margin
    link_error: float  # metres by which a link that is kept may be longer than it is measured
    link_share: float  # of that, which robots keep in hand
    least_radius: float  # of the robots that have one
    most_reach: float  # the largest sum of a radius and an allowance

    @classmethod
    def of(
        cls, robots: Sequence[Robot], offsets: Array, margin: float, radio_range: float | None
    ) -> Spacing:
        radii, allowances = np.array([(robot.radius, robot.allowance) for robot in robots]).T
        share, spare, link_error, link_share = 1.0, math.inf, 0.0, 1.0
        least_radius = most_reach = 0.0
        if radii.any():
            least_radius = float(radii[radii > 0].min())
            most_reach = float((radii + allowances).max())
            pairs, gaps = close_pairs(offsets, radii, 2 * most_reach + margin)
            room, needed = np.maximum(gaps - margin, 0), allowances[pairs].sum(axis=1)
            share = float((room[room < needed] / needed[room < needed]).min(initial=1))
            spare = float((room - share * needed).min(initial=2 * radii.max()))
        if radio_range and (link_error := 2 * max(robot.error for robot in robots)):
            left = KEPT_WITHIN * radio_range - _longest_link(offsets)
            link_share = min(left / link_error, 1) if left >= 0 else 1
        return cls(share, max(spare, 0), link_error, link_share, least_radius, most_reach)

    @property
    def link_reserve(self) -> float:
        """The metres of each link that robots keep in hand for their stated errors."""
        return self.link_share * self.link_error

    def kept_radius(self, robot: Robot) -> float:
        return robot.radius and robot.radius + self.share * robot.allowance


def _longest_link(points: Array) -> float:
    """The longest edge of their minimum spanning tree, by Prim's method."""
    nearest, longest, rest = norm(points[1:] - points[0]), 0.0, points[1:]
    while len(rest):
        joined = int(nearest.argmin())
        longest, point = max(longest, float(nearest[joined])), rest[joined]
        rest, nearest = np.delete(rest, joined, axis=0), np.delete(nearest, joined)
        nearest = np.minimum(nearest, norm(rest - point))
    return longest
