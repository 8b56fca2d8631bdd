"""The safety filter: a control barrier function, which each robot applies alone.

With h the gap to an obstacle, a robot may close on it no faster than rate * h. The gap to another
robot, or to the edge of its radio range, is shared: each of the two keeps to rate * h / 2. So h
never turns negative, and standing still is always allowed.
"""

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, dot, norm
from distopt_ros.problem import polytope
from distopt_ros.robots.model import Allowed, SpeedLimit
from distopt_ros.safety.trust import Trust
from distopt_ros.world.surface import Gaps
from distopt_ros.world.surroundings import Surroundings


class SafetyFilter:
    """`lagging` is for robots whose poses and commands take time to travel."""

    def __init__(self, limit: SpeedLimit, radio_range: float | None, lagging: bool) -> None:
        self._limit, self._range, self._least_lag = limit, radio_range, 0.4 if lagging else 0.1

    def _rate(self, approach: Array) -> Array:
        """A gap cannot overshoot zero while this times the age of what is sensed is below 1/e."""
        return 0.5 / np.maximum(approach, self._least_lag)

    def reach(self, approach: Array) -> Array:
        """The gap to an obstacle within which a robot is slowed. To a robot it is twice that."""
        return self._limit.speeds / self._rate(approach)

    def apply(
        self, velocity: Array, around: Surroundings, trust: Trust, approach: Array
    ) -> Allowed:
        """The velocities nearest to these that touch nothing and keep the links."""
        velocity, shares = self._limit(velocity), []
        if around.robots:
            shares.append(Gaps(around.robots.normals, around.robots.gaps / 2))
        if around.obstacles and around.obstacles.gaps.size:
            shares.append(around.obstacles)
        if around.links and self._range:
            shares.append(_wedges(around.links, self._limit.speeds * approach / self._range))
        if not shares:
            return Allowed(velocity, None, None, trust.top_speed, trust.spin, around.team.absent)
        normals, gaps = (np.concatenate(parts, axis=1) for parts in zip(*shares))
        bounds = self._rate(approach)[:, None] * np.maximum(gaps, 0)
        if ((room := bounds - dot(normals, velocity[:, None])) < -1e-12).any():
            solver = fast.kernels("problem.kernels.polytope") or polytope
            change, _, solved = solver.project_origin(normals, room, np.full_like(room, 1e-12))
            velocity = np.where(solved[:, None], velocity + change, 0.0)
        return Allowed(velocity, normals, bounds, trust.top_speed, trust.spin, around.team.absent)


def _wedges(links: Gaps, stride: Array) -> Gaps:
    """Each robot's half of its links. `stride` is its step, as a share of the range.

    A step sideways also lengthens a link. So each link gives a narrow wedge of bounds, and a robot
    at the end of its range can only step sideways if it steps a little inwards too.
    """
    (count, _, r), outwards = links.normals.shape, links.normals[:, :, None]
    across = np.eye(r) - outwards * links.normals[..., None]
    tilt = np.minimum(1.5 * r**0.5 * stride, 1.0)[:, None, None, None]
    rows = np.concatenate([outwards + tilt * across, outwards - tilt * across], axis=2)
    lengths = np.maximum(norm(rows), 1e-12)
    gaps = links.gaps[..., None] / (2 * lengths)
    return Gaps((rows / lengths[..., None]).reshape(count, -1, r), gaps.reshape(count, -1))
