"""One robot's way across the room to a goal that keeps moving."""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.planning.blockers import NO_BLOCKERS, Blockers
from distopt_ros.planning.roadmap import SPARE, roadmap_for, roadmaps_for
from distopt_ros.planning.sides import Stand, place_with
from distopt_ros.robots.description import Robot
from distopt_ros.world.room import Room

ELBOW_ROOM = 0.1  # metres, for errors that nobody has stated; but no more than a robot's radius
COMFORT = 0.25  # standoffs that a short cut keeps to spare at least, unless its ends are nearer
KEEP = 0.99  # the line to the present waypoint keeps this many standoffs, for rounding
AT_NODE = 0.4  # standoffs within which a robot has reached a node
STILL = 1e-3  # metres by which a goal may move unnoticed
SKIPS = (1, 2, 4, 8, 16, 32, 64)  # how many waypoints a short cut may pass over


class Route:
    """After `update`: drive straight to `waypoint`; `remaining` metres lie ahead in all.

    `place` is where the route ends. It is the goal, unless that is blocked or out of reach,
    when `displaced` is set and it is the nearest point that can be reached. If not even a
    squeeze leads to the goal, it `is_barred`, and ends at its `stand` if it is given one.

    It leaves room for the robot's errors wherever a way does, and `ELBOW_ROOM` more where that
    costs no detour. If only a narrower way leads to the goal, it takes that, and `squeezes`.
    So does a robot that starts wedged between obstacles, until it is out.
    """

    def __init__(self, robot: Robot, room: Room, margin: float) -> None:
        self._room, (self.roadmap, self._wide) = room, roadmaps_for(robot, room, margin)
        whole = self._wide.standoff
        self._roomy = roadmap_for(room, whole, whole + min(ELBOW_ROOM, robot.radius))

    def start(self, position: Array) -> None:
        self._map, self._earlier_goal = self._roomy, position
        self._is_narrow = self._is_on_tight_line = False
        self._is_wedged = self._wide is not self.roadmap and self._wide.is_wedged(position)
        self.waypoint = self.place = self._goal = position
        self.remaining, self.displaced, self.is_direct = 0.0, False, True
        self.is_barred = False
        self.stand: Stand | None = None
        self._planned_stand: Stand | None = None
        self._ahead: list[int] = []  # the nodes still to pass
        self._distances = self._next = np.empty(0)
        self._looked_from = self._looked_at = position
        # Those that there are, those that the route was made for, and those that it goes round.
        self._blockers = self._planned_for = self._avoided = NO_BLOCKERS

    @property
    def squeezes(self) -> bool:
        return self._is_wedged or self._is_on_tight_line

    def go_round(self, blockers: Blockers) -> None:
        """Plan past these from now on. If they leave no way, the route leads up to them."""
        self._blockers = blockers

    def update(
        self, position: Array, goal: Array, may_search: bool, own_place: Array | None = None
    ) -> None:
        """Without `may_search`, a goal that needs a new search is left for later.

        Give `own_place` if the goal is only a place to wait, or a leader. `check` warns of a
        squeeze on the way to the robot's own place, so only that is worth one.
        """
        bound_for = goal if own_place is None else own_place
        self._is_wedged = self._is_wedged and not self._wide.fits(position)
        is_new_map = (
            may_search and self._wide is not self.roadmap and self._choose(position, bound_for)
        )
        if is_new_map or self._must_look(position, goal, may_search):
            self._looked_from, self._looked_at = position, goal
            self._look(position, goal, may_search)
            self._is_on_tight_line = self._is_narrow and self._is_tight(position)
        elif self.is_direct and not self.displaced:
            self.waypoint = self.place = goal
        rest = 0.0 if self.is_direct else math.dist(position, goal)  # while it waits for a search
        if ahead := self._ahead:
            last_stretch = math.dist(self._map.nodes[ahead[-1]], self.place)
            rest = float(self._distances[ahead[0]]) + last_stretch
        self.remaining = math.dist(position, self.waypoint) + rest

    def _choose(self, position: Array, goal: Array) -> bool:
        """Choose the roadmap. True if it is another."""
        wide, was_narrow = self._wide, self._is_narrow
        is_still, self._earlier_goal = math.dist(goal, self._earlier_goal) < STILL, goal
        if not (self.displaced or was_narrow) or (was_narrow and not wide.fits(position)):
            return False
        # A goal that is only passing near a wall is not worth the risk.
        is_worth_it = is_still or wide.fits(goal) or wide.has_nearer_part(goal, self.place)
        is_narrow = (is_worth_it or was_narrow) and not wide.reaches(position, goal)
        if (is_narrow and self.roadmap.reaches(position, goal)) == was_narrow:
            return False
        self._is_narrow, self._ahead, self._distances = not was_narrow, [], np.empty(0)
        self._map = self.roadmap if self._is_narrow else wide
        return True

    def _is_tight(self, position: Array) -> bool:
        """Whether the line to the waypoint has no room for the robot's errors."""
        ends, needed = np.array([position, self.waypoint]), SPARE * self._wide.standoff
        if (at_ends := self._room.distance(ends)).min() < needed:
            return not self.displaced
        return not self._room.is_clear(ends[:1], ends[1:], needed, at_ends[None])[0]

    def _must_look(self, position: Array, goal: Array, may_search: bool) -> bool:
        """Looking takes time, and shows nothing new until the robot or the goal has moved."""
        standoff = self._map.standoff
        driven, drift = math.dist(position, self._looked_from), math.dist(goal, self._looked_at)
        if may_search and not self._ahead:
            drift = max(drift, math.dist(goal, self._goal))
            if drift > STILL or not self.is_direct:
                return True
        if may_search and (driven > standoff / 10 or self._is_outdated(goal)):
            return True
        if self.is_direct:
            return drift > standoff
        left = math.dist(position, self.waypoint)
        return bool(self._ahead) and (driven > min(2 * standoff, left) or left < AT_NODE * standoff)

    def _is_outdated(self, goal: Array) -> bool:
        has_moved = math.dist(goal, self._goal) > max(STILL, 0.1 * self.remaining)
        has_moved |= self.is_barred and self.stand != self._planned_stand
        return has_moved or self._blockers is not self._planned_for

    def _look(self, position: Array, goal: Array, may_search: bool) -> None:
        is_outdated = self._is_outdated(goal) or not len(self._distances)
        if (is_outdated or not self._ahead) and self._sees(position, goal):
            self.waypoint = self.place = self._goal = goal
            self.displaced, self.is_direct, self._planned_for = False, True, self._blockers
            self._ahead, self._distances, self.is_barred = [], self._distances[:0], False
            return
        if may_search and is_outdated:
            self._search(position, goal)
        if len(self._distances):
            self._advance(position)
        else:
            self.waypoint, self.is_direct = position, False

    @property
    def _comfort(self) -> float:
        return max(
            self._map.wanted - COMFORT * self._map.standoff, (1 + COMFORT) * self._map.standoff
        )

    def _sees(self, position: Array, goal: Array) -> bool:
        standoff, at_ends = self._map.standoff, self._room.distance(np.array([position, goal]))
        if at_ends[1] < standoff - 1e-9:
            return False
        if self._blockers and not self._blockers.except_on(goal).is_clear(position, goal[None])[0]:
            return False
        if at_ends.sum() > math.dist(position, goal) + 2 * self._comfort:
            return True
        keeps_on = self.is_direct and math.dist(goal, self.place) < standoff
        needed = SPARE * standoff if keeps_on else self._comfort
        return bool(self._room.is_clear(position[None], goal[None], needed, at_ends[None])[0])

    def _search(self, position: Array, goal: Array) -> None:
        self._map = self.roadmap if self._is_narrow else self._wide
        # Past a standing robot, or at a blocked place, it needs the nodes next to the border.
        if not (self._is_narrow or self._blockers) and self._roomy.reaches(position, goal):
            self._map = self._roomy
        roadmap, self._goal, self._ahead = self._map, goal, []
        self._planned_for, self._planned_stand = self._blockers, self.stand
        if (part := roadmap.part_at(position)) < 0:
            self.waypoint = self.place = position
            self._distances, self.displaced, self.is_direct = self._distances[:0], True, False
            return
        self.place, root = roadmap.place_for(goal, part)
        self.displaced = self.place is not goal
        self.is_barred = self.displaced and not self.roadmap.reaches(position, goal)
        if self.is_barred and self.stand:
            self.place, root = place_with(roadmap, goal, part, self.stand)
        self._avoided = self._blockers.except_on(self.place)
        if self._avoided:
            roots = [n for n in self._entries(self.place) if roadmap.part[n] == part]
            if roots and self._search_from(int(roots[0]), position):
                return
        self._avoided = NO_BLOCKERS
        self._search_from(root, position)

    def _search_from(self, root: int, position: Array) -> bool:
        roadmap = self._map
        # Most routes are not much longer than the straight line, and a short search is quicker.
        for limit in (2 * math.dist(position, self.place) + 50 * roadmap.standoff, math.inf):
            self._distances, self._next = roadmap.search(root, limit, self._avoided)
            if self._enter(position):
                return True
        return False

    def _entries(self, point: Array) -> Array:
        near = self._map.entries(point)
        return near[self._avoided.is_clear(point, self._map.nodes[near])]

    def _enter(self, position: Array) -> bool:
        """Join the searched graph at the best node in sight."""
        near = self._entries(position)
        totals = self._distances[near] + np.hypot(*(self._map.nodes[near] - position).T)
        if not np.isfinite(totals).any():
            return False
        self._ahead = [int(near[totals.argmin()])]
        while (node := int(self._next[self._ahead[-1]])) >= 0:
            self._ahead.append(node)
        return True

    def _advance(self, position: Array) -> None:
        """Head for the furthest point of the route that is in sight."""
        for is_lost in (False, True):
            if is_lost and not self._enter(position):
                self._distances, self._ahead = self._distances[:0], []
                self.waypoint, self.is_direct = position, False
                return
            if (furthest := self._furthest_in_sight(position)) is not None:
                break
        self._ahead = self._ahead[furthest or 0 :]
        self.is_direct = not self._ahead
        self.waypoint = self._map.nodes[self._ahead[0]] if self._ahead else self.place

    def _furthest_in_sight(self, position: Array) -> int | None:
        """Its place in the nodes ahead, where one past the last is the route's end."""
        ahead, standoff = self._ahead, self._map.standoff
        skips = [skip for skip in (0, *SKIPS) if skip < len(ahead)]
        ends = self._map.nodes[[ahead[skip] for skip in skips]]
        if len(ahead) <= SKIPS[-1]:
            skips, ends = [*skips, len(ahead)], np.concatenate([ends, self.place[None]])
        needed = np.array([KEEP * standoff, *[self._comfort] * (len(skips) - 1)])
        clear = self._room.is_clear(np.broadcast_to(position, ends.shape), ends, needed)
        clear &= self._avoided.is_clear(position, ends)
        # From a node, the next is in sight: the roadmap has tested that line.
        clear[1:2] |= math.dist(position, ends[0]) < AT_NODE * standoff
        return skips[np.flatnonzero(clear)[-1]] if clear.any() else None
