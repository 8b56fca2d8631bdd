"""Two reactive rules, for robots that have no goal to plan for, or are not in the plane.

A robot with another in its comfort zone backs off, even out of its slot. One whose way is blocked
swings its aim round to the right, in full circles if need be.
"""

from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.robots.model import SpeedLimit
from distopt_ros.world.surface import Gaps

YIELD_TIME = 1.0  # a crowded robot's time constant for returning to its slot, in seconds
DETOUR_RATE = 1.5  # radians per second that a blocked robot's aim swings to its right
BLOCKED = 0.3  # a robot that makes less than this share of its aim is blocked


def comfort_zones(radii: Array, spare: float) -> Array:
    """Robots in their slots have `spare` metres beyond the margin, so none is displaced."""
    return np.maximum(np.minimum(radii, 0.8 * spare), 1e-9)


class GiveWay:
    def __init__(self, radii: Array, comfort: Array, limit: SpeedLimit, tick: float) -> None:
        self._radii, self._comfort, self._limit = radii, comfort[:, None], limit
        self._retreat = np.minimum(limit.speeds, 4 * radii / YIELD_TIME)[:, None]
        self._swing, self._detour = DETOUR_RATE * tick, np.zeros(len(radii))
        self._last: tuple[Array, Any] | None = None  # its last aim, and who was crowded

    def velocity(self, wanted: Array, near: Gaps | None, approach: Array, last: Array) -> Array:
        """`last` is the velocity that the robots were allowed in the tick before."""
        self._swing_round(last)
        pressure = None if near is None else 1 - np.maximum(near.gaps, 0) / self._comfort
        if near is None or pressure is None or not (crowded := (pressure > 0).any(axis=1)).any():
            return _turned(self._limit(wanted), -self._detour) if self._detour.any() else wanted
        slowdown = np.where(crowded, np.minimum(approach / YIELD_TIME, 1), 1)
        aim = _turned(self._limit(wanted * slowdown[:, None]), -self._detour)
        self._last = aim, crowded
        return aim - (np.maximum(pressure, 0)[..., None] * near.normals).sum(axis=1) * self._retreat

    def _swing_round(self, allowed: Array) -> None:
        swing: Array | float = -1.5
        if self._last:
            (aim, crowded), self._last = self._last, None
            speed = norm(aim)
            progress = dot(allowed, aim) / np.maximum(speed**2, 1e-12)
            blocked = crowded & (progress < BLOCKED) & (speed * YIELD_TIME > self._radii / 2)
            swing = np.where(blocked, 1.0, np.where(crowded, -0.5, swing))
        self._detour = np.maximum(self._detour + swing * self._swing, 0) % (2 * np.pi)


def _turned(vectors: Array, angle: Array) -> Array:
    """Turn vectors anticlockwise, seen from above. Vertical ones tilt towards the first axis."""
    if vectors.shape[1] < 2:
        return vectors
    left = np.zeros_like(vectors)
    left[:, 0], left[:, 1] = -vectors[:, 1], vectors[:, 0]
    if vectors.shape[1] > 2:
        vertical = norm(left) < 1e-6 * norm(vectors)
        left[vertical, 0] = vectors[vertical, 2]
        left *= (norm(vectors) / np.maximum(norm(left), 1e-300))[:, None]
    return np.cos(angle)[:, None] * vectors + np.sin(angle)[:, None] * left
