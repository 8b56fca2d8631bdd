"""A decentralised barrier-function filter.

With h the gap to another body less the margin, a robot may close on it no faster than
rate * h / 2. Each of a pair keeps to its own half, so h never turns negative, and standing
still is always allowed. Walls and obstacles do not move, so it may close on them at rate * h.

Robots that `Traffic` does not guide get out of each other's way by two reactive rules as well.
"""

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, dot, norm
from distopt_ros.problem.polytope import project_origin
from distopt_ros.robots.drive import Drive
from distopt_ros.world.bodies import Nearby, nothing_near
from distopt_ros.world.links import Tethers, tether_barriers
from distopt_ros.world.room import Room

YIELD_TIME = 1.0  # a crowded robot's time constant for returning to its slot, in seconds
DETOUR_RATE = 1.5  # radians per second that a blocked robot's aim swings to its right


class Avoidance:
    """Filters a batch's velocities. `clearance` is the least gap between any two slots."""

    def __init__(
        self,
        drive: Drive,
        radii: Array,
        margin: float,
        clearance: float,
        room: Room,
        lagging: bool,
    ) -> None:
        self._drive, self._radii, self._margin = drive, radii, margin
        # A gap cannot overshoot zero while rate times the age of what is sensed is below 1/e.
        self._rate = 0.5 / np.maximum(drive.approach, 0.4 if lagging else 0.1)
        # Robots in their slots lie outside each other's comfort zones, so none is displaced.
        self._comfort = np.maximum(np.minimum(radii, 0.8 * (clearance - margin)), 1e-9)
        self._detour = np.zeros(len(radii))
        ranges = 2 * drive.max_speed / self._rate + self._comfort + margin
        self.reach = float(ranges[radii > 0].max(initial=0.0))
        self._room, self._standoff = room, room.standoffs(radii, margin)
        self._kernels = fast.kernels("safety.kernel")
        robots = np.array([radii, drive.max_speed, drive.approach, self._rate, self._comfort])
        self._constants = robots, margin, drive.tick

    def command(
        self,
        velocity: Array,
        position: Array,
        heading: Array,
        nearby: Nearby | None,
        tethers: Tethers | None,
        reactive: bool,
    ) -> Array:
        """The command nearest to `velocity` that touches nothing."""
        drive, nearby = self._drive, nearby or nothing_near(position)
        obstacles = self._obstacle_barriers(position)
        if tethers is not None and tethers.slack.size:
            stride = drive.max_speed * drive.approach / tethers.radius
            more = tether_barriers(tethers, self._rate, stride)
            obstacles = np.hstack([obstacles[0], more[0]]), np.hstack([obstacles[1], more[1]])
        if self._kernels:
            given = *self._constants, self._detour, velocity, position, nearby, obstacles, reactive
            safe, normals, bounds = self._kernels.safe_velocities(*given)
        else:
            safe, normals, bounds = self._filter(velocity, position, nearby, obstacles, reactive)
        return drive.slow(drive.steer(safe, heading), heading, normals, bounds)

    def _filter(
        self,
        velocity: Array,
        position: Array,
        nearby: Nearby,
        obstacles: tuple[Array, Array],
        reactive: bool,
    ) -> tuple[Array, Array, Array]:
        """The safe velocities, and the barriers that they keep: normals @ velocity <= bounds."""
        drive = self._drive
        gaps = np.maximum(nearby.gaps - self._margin, 0)
        normals, bounds = nearby.normals, self._rate[:, None] * gaps / 2
        if obstacles[1].size:
            normals = np.concatenate([normals, obstacles[0]], axis=1)
            bounds = np.concatenate([bounds, obstacles[1]], axis=1)

        # Give way: a robot with another in its comfort zone backs off, even out of its slot.
        pressure = np.maximum(1 - gaps / self._comfort[:, None], 0) * reactive
        crowded = pressure.any(axis=1)
        slowdown = np.where(crowded, np.minimum(drive.approach / YIELD_TIME, 1), 1)
        wanted = drive.limit(velocity * slowdown[:, None])
        speed = norm(wanted)
        retreat = np.minimum(drive.max_speed, 4 * self._radii / YIELD_TIME)
        push = -(pressure[:, :, None] * nearby.normals).sum(axis=1) * retreat[:, None]

        aim = drive.limit(_turned(wanted, -self._detour) + push)
        change, _, solved = project_origin(
            normals, bounds - dot(normals, aim[:, None]), np.full_like(bounds, 1e-12)
        )
        safe = (aim + change) * solved[:, None]

        # Keep right: swing the aim round, in full circles if need be, while the way is blocked.
        progress = dot(safe, _turned(wanted, -self._detour)) / np.maximum(speed**2, 1e-12)
        blocked = crowded & (progress < 0.3) & (speed * YIELD_TIME > self._radii / 2)
        swing = np.where(blocked, 1.0, np.where(crowded, -0.5, -1.5)) * DETOUR_RATE * drive.tick
        self._detour = np.maximum(self._detour + swing, 0) % (2 * np.pi)
        return safe, normals, bounds

    def _obstacle_barriers(self, position: Array) -> tuple[Array, Array]:
        if not self._room or not np.isfinite(position).all():
            return np.zeros((len(position), 0, position.shape[1])), np.zeros((len(position), 0))
        normals, gaps = self._room.gaps(
            position, self._standoff, self._drive.max_speed / self._rate
        )
        return normals, self._rate[:, None] * np.maximum(gaps, 0)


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
