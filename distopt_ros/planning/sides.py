"""Gives each robot whose place is blocked a free point on the team's side of the wall.

The answer depends only on the map and on what all robots have announced, so each finds the same
one alone. The team's side is the group that has the most free places, as those robots will not
move. With no free place, it is the group that the most places are nearest to.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.groups import groups_of, least_detour, longest_road
from distopt_ros.planning.roadmap import Roadmap, roadmap_for
from distopt_ros.robots.description import Robot
from distopt_ros.world.bodies import Bodies
from distopt_ros.world.room import Room
from distopt_ros.world.surface import standoff

# A place in the very middle of a wall is common, and there the least error would choose the side.
# So every choice leans this way, which is along no axis or diagonal.
LEAN = np.array([np.cos(1.0), np.sin(1.0)])


class Stand(NamedTuple):
    """Where a robot is to stand instead of on its place."""

    point: tuple[float, ...]
    is_nearest: bool  # no free floor is nearer to the place, so the robot may close up to it


def place_with(roadmap: Roadmap, goal: Array, part: int, stand: Stand | None) -> tuple[Array, int]:
    """`Roadmap.place_for`, at the robot's stand if it has one and can get there."""
    if stand:
        point = np.array(stand.point)
        found = roadmap.place_for(point, part)
        if math.dist(found[0], point) < roadmap.standoff:  # so no wall is between the two
            return roadmap.place_for(goal, part, point) if stand.is_nearest else found
    return roadmap.place_for(goal, part)


class Sides:
    """For a team whose radii are from `least` to `most`, with the allowance for errors.

    A place may be taken if the smallest robot can get to it. Walls are those of the largest, and
    every stand has room for it.
    """

    def __init__(self, room: Room, margin: float, least: float, most: float) -> None:
        self._room, self._margin, whole = room, margin, standoff(most, margin)
        self._narrow = roadmap_for(room, standoff(least, margin), whole)
        self._wide = roadmap_for(room, whole, whole)
        self._gap = margin + self._wide.resolution / 2  # between nodes, which robots then leave

    def stands(self, rows: Array, places: Array, radii: Array, position: Array) -> dict[int, Stand]:
        """For those of these rows whose places are not free. The largest robot is at `position`."""
        narrow, wide = self._narrow, self._wide
        if (part := wide.part_at(position)) < 0:
            return {}
        clearance = self._room.clearance(places) + 1e-9
        is_open = clearance >= narrow.standoff
        entered, nodes = narrow.entries_of(places[is_open])
        is_reached = narrow.part[nodes] == narrow.part_at(position)
        is_open[is_open] = np.isin(np.arange(is_open.sum()), entered[is_reached])
        is_free = is_open & (clearance >= standoff(radii, self._margin))
        if is_free[rows].all():
            return {}
        aims = places + LEAN * wide.resolution / 4
        nearest = wide.nearest_nodes(aims, part)
        points = np.where(is_open[:, None], places, wide.nodes[nearest])
        # There is floor for all within the formation's width, and that of a crowd of them.
        width = float(norm(np.ptp(points, axis=0))) + 2 * wide.wanted * np.sqrt(len(points))
        limit = longest_road(wide, width)
        groups = groups_of(wide, points, limit)[0]
        side = self._floor_by(points[_team_among(groups, points, is_free, is_open)], limit)
        if not len(side):
            return {}
        taken = self._share_out(side, aims, nearest, places, radii, is_free)
        points, stands = np.where(is_free[:, None], places, wide.nodes[taken]), {}
        for row in rows[~is_free[rows]].tolist():
            if taken[row] == nearest[row]:
                stands[row] = Stand(tuple(points[row]), is_nearest=True)
            else:
                point = self._closed_up(row, places[row], points, radii, is_free)
                stands[row] = Stand(tuple(point), is_nearest=False)
        return stands

    def stand_by(self, spot: Array, place: Array, position: Array) -> Stand | None:
        """For a robot that hears no other's place. All that it shares with them is the spot."""
        wide = self._wide
        if (part := wide.part_at(position)) < 0:
            return None
        aims = np.array([spot, place]) + LEAN * wide.resolution / 4
        nearest = wide.nearest_nodes(aims, part)
        centre = aims[0] if wide.reaches(position, aims[0]) else wide.nodes[nearest[0]]
        own = wide.nodes[nearest[1]]
        limit = longest_road(wide, math.dist(centre, own))
        if not groups_of(wide, np.array([centre, own]), limit)[1]:
            return Stand(tuple(own), is_nearest=True)
        side = wide.nodes[self._floor_by(centre[None], limit)]
        return Stand(tuple(side[norm(side - aims[1]).argmin()]), False) if len(side) else None

    def _floor_by(self, points: Array, limit: float) -> Array:
        """The nodes to which the road from these points is as good as straight, up to `limit`."""
        from scipy.spatial import cKDTree

        roads = self._wide.roads_from(points, limit)
        nodes = np.flatnonzero(np.isfinite(roads))
        by_air = cKDTree(points).query(self._wide.nodes[nodes])[0]
        return nodes[roads[nodes] <= by_air + least_detour(self._wide)]

    def _share_out(
        self, side: Array, aims: Array, nearest: Array, places: Array, radii: Array, is_free: Array
    ) -> Array:
        """A node of the side for each place that is not free: the nearest that is left.

        Those whose nearest node of all is on the side go first, the least displaced before others.
        """
        nodes, taken = self._wide.nodes, nearest.copy()
        floor, spare = nodes[side] @ [1, 1j], np.full(len(side), np.inf)
        for place, radius in zip(places[is_free] @ [1, 1j], radii[is_free]):
            spare = np.minimum(spare, np.abs(floor - place) - radius)
        order = np.lexsort([norm(nodes[nearest] - aims), ~np.isin(nearest, side)])
        for row in order[~is_free[order]]:
            distances, fits = np.abs(floor - complex(*aims[row])), spare >= radii[row] + self._gap
            best = (np.where(fits, distances, np.inf) if fits.any() else distances).argmin()
            spare = np.minimum(spare, np.abs(floor - floor[best]) - radii[row])
            taken[row] = side[best]
        return taken

    def _closed_up(
        self, row: int, aim: Array, points: Array, radii: Array, is_free: Array
    ) -> Array:
        """A step from its node towards its aim. Two that both move share the floor between them."""
        towards = points - points[row]
        distances = np.maximum(norm(towards), 1e-12)
        gaps = distances - radii - radii[row]
        spare = np.where(is_free, gaps - 2 * self._margin, (gaps - self._gap) / 2)
        near = (spare < 3 * self._wide.resolution) & (np.arange(len(points)) != row)
        limits = (towards / distances[:, None])[near], np.maximum(spare[near], 0)
        return self._wide.step_towards(points[row], aim, limits)


def _team_among(groups: Array, points: Array, is_free: Array, is_open: Array) -> Array:
    """Marks the team's group. A tie goes by the points alone, so a swap of slots keeps it."""
    votes = is_open if is_open.any() else ~is_open

    def claim(members: Array) -> tuple[int, int, float]:
        voters = points[members & votes]
        return (members & is_free).sum(), len(voters), (voters @ LEAN).max(initial=-np.inf)

    return max((groups == group for group in range(groups.max() + 1)), key=claim)


class Stands:
    """The stands of a batch of robots, whose `offsets` these are, as a run goes on.

    Robots with a radius hear each other's places. Points hear none, and go by the spot.
    """

    def __init__(
        self,
        room: Room,
        margin: float,
        least: float,
        most: float,
        robots: Sequence[Robot],
        offsets: Array,
    ) -> None:
        self._is_point, self._offsets = [not robot.radius for robot in robots], offsets
        sizes = [(least, most) if robot.radius else (0.0, robot.allowance) for robot in robots]
        sides = {size: Sides(room, margin, *size) for size in set(sizes)}
        self._sides = [sides[size] for size in sizes]

    def find(
        self, rows: Sequence[int], goals: Array, position: Array, team: Bodies | None
    ) -> dict[int, Stand | None]:
        """For these rows of the batch. In `team`, a robot that takes no part has no place."""
        found: dict[int, Stand | None] = {}
        for row in rows:
            if self._is_point[row]:
                spot = goals[row] - self._offsets[row]
                found[row] = self._sides[row].stand_by(spot, goals[row], position[row])
        sized = [row for row in rows if not self._is_point[row]]
        if not (sized and team and team.place is not None):
            return found
        told = np.flatnonzero(np.isfinite(team.place).all(axis=1) & (team.radius > 0))
        if len(told) > 1:
            largest = team.position[told[team.radius[told].argmax()]]
            own, sides = np.flatnonzero(np.isin(told, team.own[sized])), self._sides[sized[0]]
            stands = sides.stands(own, team.place[told], team.radius[told], largest)
            by_body = {int(told[index]): stand for index, stand in stands.items()}
            found |= {row: by_body.get(int(team.own[row])) for row in sized}
        return found
