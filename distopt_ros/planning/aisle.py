"""Finds the one-lane aisles in which robots have their places.

Points here are complex numbers, x + iy. An aisle's *spine* is a road through it that goes on as
far as it can at each end. A *siding* is floor beside the spine, on which one robot can let the
others pass: a lay-by, a side passage, or the open floor at the aisle's mouth.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.planning.blockers import NO_BLOCKERS
from distopt_ros.planning.roadmap import Roadmap
from distopt_ros.world.room import Room

ASIDE = 1.25  # a siding is at least this many contact distances from the spine
AT_ONCE = 500  # nodes that are tried as sidings
_RING = np.exp(2j * np.pi * np.arange(32) / 32)


class Size(NamedTuple):
    """Of the largest robots."""

    standoff: float
    contact: float  # the least distance between two centres


class Mouth(NamedTuple):
    """An end of an aisle at which robots can change their order."""

    sign: int  # that of `along` on the way out
    junction: float  # how far out along the spine the siding branches off
    siding: complex


def plugs(room: Room, points: Array, size: Size) -> Array:
    """Whether a robot on each point cuts the floor round it in two, so that none can pass."""
    clearance = room.clearance(_rows(points))
    found = (clearance > 0) & (clearance < size.standoff + size.contact)
    if found.any():
        ring = points[found, None] + size.contact * _RING
        is_free = room.clearance(_rows(ring)).reshape(ring.shape) >= size.standoff
        arcs = (is_free & ~np.roll(is_free, 1, axis=1)).sum(axis=1)
        found[found] = (arcs > 1) | ~is_free.any(axis=1)  # it may only just fit itself
    return found


def aisles_of(roadmap: Roadmap, places: Array, size: Size) -> Iterator["Aisle"]:
    """Those that hold two or more of these places, and have a mouth. Some places may be NaN."""
    is_left = np.isfinite(places)
    if is_left.sum() < 2:
        return
    is_plug = is_left.copy()
    is_plug[is_left] = plugs(roadmap.room, places[is_left], size)
    while is_left.sum() > 1 and len(rows := np.flatnonzero(is_plug & is_left)):
        if len(roots := roadmap.entries(_rows(places[rows[:1]])[0])):
            aisle = Aisle(roadmap, int(roots[0]), np.where(is_left, places, np.nan), is_plug, size)
            if len(aisle.members) > 1 and aisle.mouths:
                is_left[aisle.members] = False
                yield aisle
        is_left[rows[0]] = False


class Aisle:
    """The aisle round a node of the roadmap. `members` are the robots with places in it.

    A point's `along` is its distance by road from that node, which is negative on one side.
    """

    def __init__(
        self, roadmap: Roadmap, root: int, places: Array, is_plug: Array, size: Size
    ) -> None:
        from scipy.spatial import cKDTree

        self._roadmap, self.size, nodes = roadmap, size, roadmap.nodes @ [1, 1j]
        distances, before = roadmap.search(root, math.inf, NO_BLOCKERS)
        distances = np.where(np.isfinite(distances), distances, np.nan)
        self._node_along = distances * _sides(nodes - nodes[root], distances, before, size.contact)
        low, high = np.nanargmin(self._node_along), np.nanargmax(self._node_along)
        path = [*_path(before, int(low)), *_path(before, int(high))[-2::-1]]
        start, stop = self._node_along[[low, high]].tolist()
        self._along = np.linspace(start, stop, 2 + int(8 * (stop - start) / size.contact))
        self._spine = np.interp(self._along, self._node_along[path], nodes[path])
        self._tree = cKDTree(_rows(self._spine))
        self._ways_to: dict[Mouth, Array] = {}

        rows = np.flatnonzero(np.isfinite(places))
        along, aside = self.on_spine(places[rows])
        is_on = aside < size.contact
        taken = np.r_[0, along[is_on & is_plug[rows]]]
        mouths = (self._mouth(nodes, sign, (sign * taken).max()) for sign in (-1, 1))
        self.mouths = [mouth for mouth in mouths if mouth]
        for mouth in self.mouths:
            is_on &= mouth.sign * along < mouth.junction + size.contact
        self.members, self.places = rows[is_on], along[is_on]

    def _mouth(self, nodes: Array, sign: int, last: float) -> Mouth | None:
        """At the first siding beyond the `last` place that plugs the aisle."""
        out, contact = sign * self._node_along, self.size.contact
        beyond = np.flatnonzero(out > last)

        def sidings(rows: Array) -> tuple[Array, Array, Array]:
            """Those of these nodes that are one, with their `on_spine`."""
            along, aside = self.on_spine(nodes[rows])
            # Floor that is only beside the spine as the crow flies is behind a wall.
            is_beside = out[rows] - sign * along < 2 * aside
            fits = is_beside & (aside >= ASIDE * contact) & (sign * along > last)
            return rows[fits], along[fits], aside[fits]

        # The nearest come first, as to try all of a large floor would take several ticks.
        in_order = beyond[np.argsort(out[beyond], kind="stable")]
        for start in range(0, len(in_order), AT_ONCE):
            rows, along, _ = sidings(in_order[start : start + AT_ONCE])
            if len(rows):
                near, _, aside = sidings(beyond[np.abs(nodes[beyond] - nodes[rows[0]]) <= contact])
                return Mouth(sign, float(sign * along[0]), complex(nodes[near[aside.argmax()]]))
        return None

    def on_spine(self, points: Array) -> tuple[Array, Array]:
        """The `along` of the spine's nearest point to each, and the distance from that."""
        aside, nearest = self._tree.query(_rows(points))
        return self._along[nearest], aside

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Each point's `along`, and whether a robot there is in the way of one on the spine."""
        along, aside = self.on_spine(points)
        for row in np.flatnonzero(aside >= self.size.contact):
            along[row] = self._read(self._node_along, points[row])
        return along, aside < self.size.contact

    def way_to(self, mouth: Mouth, point: complex) -> float:
        """The metres by road from a point to a mouth's junction."""
        if mouth not in self._ways_to:
            junction = _rows(np.array(self.point(mouth.sign * mouth.junction)))[0]
            root = np.hypot(*(self._roadmap.nodes - junction).T).argmin()
            self._ways_to[mouth] = self._roadmap.search(int(root), math.inf, NO_BLOCKERS)[0]
        return self._read(self._ways_to[mouth], point)

    def _read(self, ways: Array, point: complex) -> float:
        """A point's way, given those of the nodes, which may have signs. NaN if it has none."""
        near = self._roadmap.entries(at := np.array([point.real, point.imag]))
        totals = ways[near] + np.copysign(np.hypot(*(self._roadmap.nodes[near] - at).T), ways[near])
        return min(totals[np.isfinite(totals)].tolist(), key=abs, default=math.nan)

    def point(self, along: float) -> complex:
        return complex(np.interp(along, self._along, self._spine))

    def is_narrow(self, points: Array) -> Array:
        return plugs(self._roadmap.room, points, self.size)


def _sides(nodes: Array, distances: Array, before: Array, near: float) -> Array:
    """1 or -1 for each node, by the direction in which the road to it leaves the root, at 0."""
    first = np.arange(len(nodes))
    goes_on = (before >= 0) & (distances[np.maximum(before, 0)] > near)
    first[goes_on] = before[goes_on]
    while (first[first] != first).any():
        first = first[first]
    return np.where((nodes[first] * nodes[first[np.nanargmax(distances)]].conj()).real < 0, -1, 1)


def _path(before: Array, node: int) -> list[int]:
    """From a node to the root of a search."""
    path = [node]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path


def _rows(points: Array) -> Array:
    return np.c_[np.ravel(points.real), np.ravel(points.imag)]
