"""Driving distances over a whole floor, for robots of one size.

The roadmap finds every door, but its lines zigzag across open floor. So every other point of the
lattice is added, with lines in 32 directions. A way along those is within 1.3% of straight.
"""

import math

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.roadmap import roadmap_for
from distopt_ros.spot.lattice import Lattice
from distopt_ros.world.room import Room

# Half of the directions, in nodes of the lattice. Each line is then driven both ways.
MOVES = [(a, b) for a in range(4) for b in range(-3, 4) if math.gcd(a, b) == 1 and (a or b > 0)]
LINKS, ORIGIN_LINKS = 4, 64  # the nearest nodes that a point is joined to
Links = tuple[Array, Array]  # a column for each point: some nodes, and the metres to each, or inf


class Roads:
    """For a robot whose centre stays `standoff` from every border."""

    def __init__(self, room: Room, standoff: float, lattice: Lattice) -> None:
        from scipy.sparse import csr_matrix
        from scipy.spatial import cKDTree

        self._room, self._standoff = room, standoff
        roadmap, clearance = roadmap_for(room, standoff, standoff), lattice.clearance[::2, ::2]
        is_node = clearance >= standoff
        self._nodes = np.r_[lattice.points[::2, ::2][is_node], roadmap.nodes]
        self._clearance = np.r_[clearance[is_node], room.distance(roadmap.nodes)]
        first, count = int(is_node.sum()), len(self._nodes)
        lines = [_lattice_lines(clearance, is_node, standoff, 2 * lattice.step)]
        own = roadmap.lines.tocoo()
        lines.append((first + own.row[own.row < own.col], first + own.col[own.row < own.col]))
        if first:
            self._tree = cKDTree(self._nodes[:first])
            nodes, metres = (each.T for each in self.links(roadmap.nodes))
            lines.append((first + np.nonzero(metres < np.inf)[0], nodes[metres < np.inf]))
        self._tree = cKDTree(self._nodes)
        a, b = map(np.concatenate, zip(*lines))
        lengths = np.maximum(norm(self._nodes[a] - self._nodes[b]), 1e-9)  # zero would be no line
        # The last node stands for an origin, and gets its lines in `search`.
        ends = np.r_[a, b], np.r_[b, a]
        self._lines = csr_matrix((np.r_[lengths, lengths], ends), (count + 1, count + 1))

    def links(self, points: Array, count: int = LINKS, clearance: Array | None = None) -> Links:
        """`clearance` is that of the points, if it is known."""
        clearance = self._room.distance(points) if clearance is None else clearance
        metres, nodes = self._tree.query(points, k=list(range(1, min(count, self._tree.n) + 1)))
        each = np.repeat(np.arange(len(points)), nodes.shape[1])
        at_ends = np.c_[clearance[each], self._clearance[nodes.ravel()]]
        ends = points[each], self._nodes[nodes.ravel()]
        is_seen = self._room.is_clear(*ends, self._standoff, at_ends).reshape(nodes.shape)
        return nodes.T.copy(), np.where(is_seen, metres, np.inf).T.copy()

    def search(self, origin: Array) -> Array:
        """The metres from a point to each node."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        (nodes, metres), lines = self.links(origin[None], ORIGIN_LINKS), self._lines
        nodes, metres = nodes[metres < np.inf], np.maximum(metres[metres < np.inf], 1e-9)
        ends = np.r_[lines.indptr[:-1], lines.nnz + len(nodes)].astype(np.int32)
        given = np.r_[lines.data, metres], np.r_[lines.indices, nodes.astype(np.int32)], ends
        return dijkstra(csr_matrix(given, lines.shape), indices=len(self._nodes))


def reached(searched: Array, links: Links) -> Array:
    """The metres to some points, from what `search` and `links` gave."""
    nodes, metres = links
    return (searched[nodes] + metres).min(axis=0)


def _lattice_lines(
    clearance: Array, is_node: Array, standoff: float, step: float
) -> tuple[Array, Array]:
    """A line is clear if the stretches at its ends that their clearances vouch for meet."""
    numbers = np.pad(np.cumsum(is_node).reshape(is_node.shape) - 1, 3)
    sure = np.where(is_node, np.sqrt(np.maximum(clearance**2 - standoff**2, 0)), -np.inf)
    padded, (rows, columns), lines = np.pad(sure, 3, constant_values=-np.inf), sure.shape, []
    for a, b in MOVES:
        there = slice(3 + a, 3 + a + rows), slice(3 + b, 3 + b + columns)
        is_clear = sure + padded[there] >= step * math.hypot(a, b)
        lines.append((numbers[3:-3, 3:-3][is_clear], numbers[there][is_clear]))
    first, second = map(np.concatenate, zip(*lines))
    return first, second
