"""A robot's own rank in the right of way.

From lowest to highest: a robot that is parked; one that is going back to where it was parked;
one that is travelling; and one that was cornered and must get out.
"""

import math
from typing import NamedTuple

from distopt_ros.planning.legs import LONGEST
from distopt_ros.planning.route import Route

PARKED = -1e12  # a robot that is going back has minus the time when it left, so the first wins
TRAVELLING = 1e6  # less the metres to go, so the winner of a meeting stays the winner
CORNERED = 2e6  # plus the time, so the last wins
IMMOVABLE = math.inf  # a robot that is stopped, or takes no part
HANDED_DOWN = 1e-3  # what a rank loses when it is inherited, for each standoff or link between
HOME = 0.5  # standoffs from its place within which a robot is parked
ESCAPE = 3.0  # standoffs that a cornered robot drives with top rank; twice as many each next time


class Way(NamedTuple):
    """Where a robot is going, as x + iy."""

    goal: complex
    waypoint: complex  # the point to drive straight at
    remaining: float  # metres
    is_direct: bool  # the waypoint is the last
    displaced: bool  # the way ends short of the goal, which is blocked

    @classmethod
    def along(cls, route: Route, goal: complex) -> "Way":
        waypoint = complex(*route.waypoint)
        return cls(goal, waypoint, route.remaining, route.is_direct, route.displaced)


class Rank:
    """`unit` is the robot's standoff. `patience` is the seconds that it may need to get moving."""

    def __init__(self, here: complex, unit: float, patience: float) -> None:
        self._unit, self._patience = unit, patience
        self._home, self._left_home = here, 0.0
        self._still_at, self.still_since = here, 0.0
        self._borrowed, self._borrowed_until = 0.0, 0.0
        self._escape: tuple[float, complex] | None = None  # its rank, and where it began
        self._escapes, self._nearest_escape = 0, math.inf
        self.way_out: complex | None = None  # the direction to drive in, instead of to the waypoint

    def at(self, time: float, here: complex, way: Way) -> float:
        unit = self._unit
        if abs(here - self._still_at) > unit / 2:
            self._still_at, self.still_since = here, time
        if self._escape:
            is_out = abs(here - self._escape[1]) > unit * ESCAPE * 2 ** min(self._escapes - 1, 5)
            if not (is_out or time - self.still_since > 2 * self._patience):
                return self._escape[0]
            self._escape = self.way_out = None
        # A robot whose own place is blocked must not drive others from theirs.
        is_guest = way.displaced and way.is_direct and way.remaining < 2 * LONGEST * unit
        if way.remaining < HOME * unit or is_guest:
            self._home, self._left_home = way.goal, time
            return PARKED
        if abs(way.goal - self._home) < 2 * unit:
            return -self._left_home
        self._home = complex(math.inf)
        borrowed = self._borrowed if time < self._borrowed_until else 0.0
        return max(TRAVELLING - way.remaining, borrowed)

    def go_before(self, time: float, other: float) -> float:
        """Take a rank above another traveller's, for long enough to get going."""
        self._borrowed, self._borrowed_until = other + 1, time + self._patience
        return self._borrowed

    def escape(self, time: float, here: complex, way: Way, pusher: complex | None) -> None:
        """Take the top rank. `pusher` is the direction of the robot that cornered this one.

        Near its own place a robot first goes back there. If it is cornered again, it is in a
        dead end, and drives out so that the two can change places.
        """
        if way.remaining < self._nearest_escape - 2 * LONGEST * self._unit:
            self._escapes = 0
        self._escapes += 1
        self._nearest_escape = min(way.remaining, self._nearest_escape)
        self._escape, self.still_since = (CORNERED + time, here), time
        leaves = way.remaining < 2 * LONGEST * self._unit and self._escapes > 1
        self.way_out = pusher / abs(pusher) if pusher and leaves and self._escapes % 3 else None
