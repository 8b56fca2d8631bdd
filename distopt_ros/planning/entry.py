"""Lets robots into a one-lane aisle in the order of their places, the furthest first.

The robot whose turn it is drives in, while the later ones wait outside. If a later one is in its
way, it waits on the siding until they have all driven out past it. Each turn puts one robot beyond
all the later ones, and no later turn moves it, so there are as many turns as robots.

Whose turn it is follows from the positions and places that the robots announce. Nothing is
agreed or remembered, so a lost message can only make a robot act late.
"""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.planning.aisle import ASIDE, Aisle, Mouth, Size, aisles_of
from distopt_ros.planning.roadmap import roadmap_for
from distopt_ros.world.room import Room
from distopt_ros.world.surface import standoff


class Entries:
    """Points are x + iy, with one for each of the team.

    Robots agree on whose turn it is only if they find the same mouths. So whatever their own
    sizes, they survey one roadmap: that of the `least` radius, with room for the `most` if it can.
    """

    def __init__(self, room: Room, margin: float, least: float, most: float) -> None:
        self._roadmap = roadmap_for(room, standoff(least, margin), standoff(most, margin))
        self._margin, self._places = margin, np.empty(0, complex)
        self._aisles: list[Aisle] = []

    def survey(self, places: Array, largest: float) -> None:
        """Find the aisles again if a place has moved. A robot that takes no part has NaN.

        `largest` is the radius of the largest body.
        """
        size = Size(standoff(largest, self._margin), 2 * largest + self._margin)
        is_same_team = np.array_equal(np.isnan(places), np.isnan(self._places))
        if not is_same_team or (np.abs(places - self._places) > size.standoff / 4).any():
            self._places, self._aisles = places, list(aisles_of(self._roadmap, places, size))

    def queues(self, position: Array) -> list[list[int]]:
        """For each aisle, the robots that have places in it, in the order of their turns."""
        queues = []
        for aisle in self._aisles:
            mouth = _mouth_in_use(aisle, aisle.locate(position[aisle.members])[0])
            queues.append(aisle.members[np.argsort(mouth.sign * aisle.places)].tolist())
        return queues

    def detours(self, position: Array) -> dict[int, complex | None]:
        """Where those robots should head that must not go to their places yet. None is to wait."""
        found: dict[int, complex | None] = {}
        for aisle in self._aisles:
            points = position[aisle.members]
            along, is_on = aisle.locate(points)
            mouth = _mouth_in_use(aisle, along)
            out = mouth.sign * along
            for row in np.flatnonzero(out < _far_end(aisle, mouth)):
                way = aisle.way_to(mouth, points[row])
                if way < mouth.junction - out[row] - aisle.size.contact:  # round the outside
                    out[row], is_on[row] = mouth.junction + way, False
            order = np.argsort(mouth.sign * aisle.places, kind="stable")
            order = order[np.isfinite(along[order])]
            state = mouth.sign * aisle.places, points, out, is_on
            turns = _turns(aisle, mouth, *(values[order] for values in state))
            found |= {int(aisle.members[order[turn]]): goal for turn, goal in turns.items()}
        return found


def _mouth_in_use(aisle: Aisle, along: Array) -> Mouth:
    """The one that most robots are outside. They leave only by that one, so it stays so."""
    return max(aisle.mouths, key=lambda m: (m.sign * along > m.junction).sum())


def _far_end(aisle: Aisle, mouth: Mouth) -> float:
    """How far out of this mouth the other one is, which is less than nothing."""
    return min((-m.junction for m in aisle.mouths if m is not mouth), default=-math.inf)


def _turns(
    aisle: Aisle, mouth: Mouth, places: Array, points: Array, out: Array, is_on: Array
) -> dict[int, complex | None]:
    """The detours of robots that are in the order of their turns. `out` grows on the way out."""
    contact, junction, turns = aisle.size.contact, mouth.junction, np.arange(len(out))
    far_mouth = _far_end(aisle, mouth)
    is_inside = out < np.where(is_on, junction + contact, junction - contact)
    detours: dict[int, complex | None] = {}
    for turn in turns.tolist():
        is_later = turns > turn
        if out[turn] < far_mouth:  # from that end the order is the reverse
            if (is_later & (out < far_mouth + contact)).any():
                detours[turn] = None
            continue
        is_in = out[turn] < max(junction - contact, places[turn] + contact) and is_inside[turn]
        is_ahead = is_later & is_inside & ((out < out[turn]) | ~is_inside[turn])
        if not is_in or is_ahead.any():
            break
    else:
        return detours

    # Beyond the junction the spine may be one lane too. Then nobody can pass this robot there,
    # and those in front of it go into the aisle, so that it can reach the siding.
    is_narrow = aisle.is_narrow(points)
    if is_hemmed := is_on[turn] and is_narrow[turn] and out[turn] > junction + contact / 2:
        is_ahead |= is_later & is_on & (out < out[turn])
    if not is_ahead.any():
        detours[turn] = aisle.point(mouth.sign * max(places[turn], junction - 2 * contact))
    else:
        detours[turn] = mouth.siding
    must_leave = is_later & (is_inside | is_on | (np.abs(points - mouth.siding) < contact))
    for count, later in enumerate(sorted(turns[is_later].tolist(), key=out.__getitem__)):
        # They go further than the one that waits asks, as each robot surveys for itself.
        berth = junction + (2 + ASIDE * count) * contact
        if is_hemmed and is_ahead.any() and must_leave[later] and out[later] < out[turn]:
            detours[later] = aisle.point(mouth.sign * places[turn])
        elif is_inside[turn] and not is_ahead.any() and out[later] < junction:
            detours[later] = None
        elif must_leave[later] and out[later] < berth - contact / 2:
            detours[later] = aisle.point(mouth.sign * berth)
        elif is_ahead.any() or is_narrow[later]:
            detours[later] = None
        else:  # it closes up, and the sooner its turn the nearer
            is_far = out[later] > junction + (2 + later - turn) * contact
            detours[later] = aisle.point(mouth.sign * junction) if is_far else None
    return detours
