"""The safety filter: a control barrier function, which each robot applies alone.

A robot's bound is the other's body, the margin, and the errors of both poses. The gap to a robot,
or to the edge of radio range, is shared, and each of the two keeps to its half. Three rules follow.

1. It closes on a bound no faster than it could stop at it. Its news of the gap is late by its
   delay, and dh/dt = -h(t - delay) / lag does not overshoot zero if lag >= e * delay.
2. Delay and inertia carry it on in a direction that is not known, so in every direction it keeps
   to a speed at which it could stop within its clearance.
3. Inside a bound, where noise or another robot has put it, it is steered back out.
"""

import math
from collections.abc import Sequence

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, dot, norm
from distopt_ros.problem import polytope
from distopt_ros.robots.description import Robot
from distopt_ros.robots.model import Allowed, SpeedLimit
from distopt_ros.safety.budget import CRAWL, Budget, Wiring
from distopt_ros.safety.spacing import Spacing
from distopt_ros.safety.trust import Trust
from distopt_ros.topology.by_range import KEPT_WITHIN
from distopt_ros.world.surface import Gaps
from distopt_ros.world.surroundings import Surroundings

SQUEEZING_SPEED = 0.5  # the share of its top speed, where a robot cannot keep its whole gap


class SafetyFilter:
    def __init__(
        self,
        robots: Sequence[Robot],
        wiring: Wiring,
        tick: float,
        margin: float,
        spacing: Spacing,
        radio_range: float | None,
    ) -> None:
        self._limit, self._tick, self._margin = SpeedLimit(robots), tick, margin
        self._spacing, self._range = spacing, radio_range
        self._allowance = np.array([robot.allowance for robot in robots])
        self._stated = Budget(
            *np.array([Budget.of(robot, wiring) for robot in robots]).T[..., None]
        )
        self._coasts = (self._stated.delay > 0) | np.isfinite(self._stated.braking)
        self.allow_for(0.0)

    def allow_for(self, delay: float) -> None:
        """Take a delay that was measured. `reach` is the gap within which an obstacle counts."""
        delays, braking = np.maximum(self._stated.delay, delay), self._stated.braking
        self._stopping = Budget(delays + self._tick, braking)
        self._closing = Budget(math.e * delays + 2 * self._tick, braking)
        speeds = np.minimum(self._limit.speeds, 1e9)[:, None]
        self.reach = self._closing.stopping_distance(speeds)[:, 0] + self._allowance

    def apply(
        self, velocity: Array, around: Surroundings, trust: Trust, squeezes: Array
    ) -> Allowed:
        """The velocities nearest to these that touch nothing and keep the links.

        A robot that `squeezes` is on a way that has no room for its allowance.
        """
        velocity, absent = self._limit(velocity), around.team.absent
        if not (shares := self._shares(around, trust, squeezes)):
            return Allowed(velocity, None, None, None, trust.spin, absent)
        normals = np.concatenate([bounds.normals for bounds, _ in shares], axis=1)
        gaps = np.concatenate([bounds.gaps for bounds, _ in shares], axis=1)
        bounds = self._closing.speed_within(gaps)
        velocity = _nearest_within(velocity, normals, bounds)
        if (is_inside := gaps < -1e-9).any():
            back = (np.where(is_inside, gaps, 0) / self._closing.delay)[..., None] * normals
            velocity = self._limit(_nearest_within(velocity + back.sum(axis=1), normals, bounds))
        top_speed = None
        if self._coasts.any():
            room = np.min([each.gaps.min(axis=1) + beyond for each, beyond in shares], axis=0)
            speeds = np.maximum(self._stopping.speed_within(room[:, None] - trust.blind), CRAWL)
            top_speed = np.where(self._coasts, speeds, np.inf)[:, 0]
        if squeezes.any():
            slow = np.where(squeezes, SQUEEZING_SPEED * self._limit.speeds, np.inf)
            top_speed = slow if top_speed is None else np.minimum(top_speed, slow)
        return Allowed(velocity, normals, bounds, top_speed, trust.spin, absent)

    def _shares(
        self, around: Surroundings, trust: Trust, squeezes: Array
    ) -> list[tuple[Gaps, float]]:
        """The robots' own parts of the gaps, each with the room beyond it before harm is done."""
        shares, spacing = [], self._spacing
        if robots := around.robots:
            gaps = robots.gaps - min(2 * trust.error, spacing.spare)
            shares.append((Gaps(robots.normals, gaps / 2), self._margin / 2 + trust.error))
        if obstacles := around.obstacles:
            kept = (self._allowance + trust.error) * ~squeezes
            gaps = obstacles.gaps - kept[:, None]
            shares.append((Gaps(obstacles.normals, gaps), self._margin + trust.error))
        if around.links and self._range:
            gaps = around.links.gaps - spacing.link_share * (spacing.link_error + 2 * trust.error)
            stride = self._limit.speeds * self._tick / self._range
            beyond = (1 - KEPT_WITHIN) * self._range / 2 + trust.error
            shares.append((_wedges(Gaps(around.links.normals, gaps), stride), beyond))
        return shares


def _nearest_within(velocity: Array, normals: Array, bounds: Array) -> Array:
    """The nearest velocities with normals @ velocity <= bounds. Standing still is always one."""
    if not ((room := bounds - dot(normals, velocity[:, None])) < -1e-12).any():
        return velocity
    solver = fast.kernels("problem.kernels.polytope") or polytope
    change, _, solved = solver.project_origin(normals, room, np.full_like(room, 1e-12))
    return np.where(solved[:, None], velocity + change, 0.0)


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
    gaps = np.maximum(gaps, gaps / (2 * r))  # all the rows of a link steer it back together
    return Gaps((rows / lengths[..., None]).reshape(count, -1, r), gaps.reshape(count, -1))
