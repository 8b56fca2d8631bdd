"""All that a batch of robots knows of what is round it. None of it reaches a law."""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.world.bodies import Bodies, link_gaps
from distopt_ros.world.room import Room
from distopt_ros.world.surface import Gaps


class Team(NamedTuple):
    """What a runtime knows of the team in one tick."""

    bodies: Bodies | None = None
    partners: Array | None = None  # for each robot of the batch, those that it must stay linked to
    absent: Array | None = None  # which of the batch are out of the team, if any can be


class Surroundings(NamedTuple):
    """The gaps to robots and to obstacles have the safety margin taken off."""

    team: Team = Team()
    robots: Gaps | None = None
    obstacles: Gaps | None = None
    links: Gaps | None = None


ALONE, OPEN_FLOOR = Team(), Surroundings()


class Senses:
    """Makes the surroundings of robots of these radii, on every runtime.

    With `has_errors`, a robot may be measured inside an obstacle.
    """

    def __init__(
        self, room: Room, radii: Array, margin: float, radio_range: float | None, has_errors: bool
    ) -> None:
        self._room, self._margin, self._range = room, margin, radio_range
        self._standoffs, self._has_bodies = room.standoffs(radii, margin), bool(radii.any())
        self._may_be_inside = has_errors and bool(room.obstacles)
        self.has_bounds = bool(room or self._has_bodies or radio_range)

    def around(self, position: Array, team: Team, reach: Array, body_reach: float) -> Surroundings:
        """Obstacles count within each robot's `reach`, and robots within `body_reach`."""
        robots = obstacles = links = None
        if self._room and np.isfinite(position).all():
            obstacles = self._room.gaps(position, self._standoffs, reach)
            if self._may_be_inside:
                obstacles = self._room.way_out(position, obstacles, self._standoffs)
            obstacles = obstacles if obstacles.gaps.size else None
        if team.bodies and self._has_bodies:
            normals, gaps = team.bodies.gaps(position, body_reach)
            robots = Gaps(normals, gaps - self._margin) if gaps.size else None
        if team.bodies and self._range and team.partners is not None and team.partners.size:
            links = link_gaps(position, team.bodies, team.partners, self._range)
        return Surroundings(team, robots, obstacles, links)

    def from_walls(self, points: Array) -> Array:
        """The least gap that each robot would have at these points, in a room of walls alone."""
        return self._room.gaps(points, self._standoffs, 0.0).gaps.min(axis=1)
