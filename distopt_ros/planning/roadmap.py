"""A graph of places where a robot fits, joined by straight lines along which it can drive.

The floor is divided into squares, which are halved where they are near a border. Each square
gives one node. One that is too near is moved out, at most to the middle of the passage, so a
door is found even if it is barely wider than the robot.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.planning.blockers import Blockers
from distopt_ros.problem.polytope import project_origin
from distopt_ros.robots.description import Robot
from distopt_ros.world.room import Room
from distopt_ros.world.surface import standoff

SPARE = 1.01  # a line of the graph keeps this many times the standoff, so it is surely passable
ENTRIES = 12  # the nearest nodes, among which a point looks for one that it can drive to
MOST_SQUARES = 40_000  # of the smallest kind, along all borders
_COMPASS = np.exp(1j * np.arange(8) * np.pi / 4).view(float).reshape(-1, 2)
_QUADRANTS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])


def roadmaps_for(robot: Robot, room: Room, margin: float) -> tuple["Roadmap", "Roadmap"]:
    """Where the robot fits at all, and where it fits with its allowance for errors."""
    least = standoff(robot.radius, margin)
    whole = standoff(robot.radius + robot.allowance, margin)
    return roadmap_for(room, least, whole), roadmap_for(room, whole, whole)


@lru_cache(maxsize=16)
def roadmap_for(room: Room, standoff: float, wanted: float) -> "Roadmap":
    """Robots of one size, in one process, share a roadmap."""
    return Roadmap(room, standoff, wanted)


class Roadmap:
    """For a robot whose centre stays `standoff` from every border, and `wanted` if there is room.

    `part` numbers the parts of the floor that are cut off from each other, node by node.
    `resolution` is the size of the smallest squares.
    """

    def __init__(self, room: Room, standoff: float, wanted: float = 0.0) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import cKDTree

        self.room, self.standoff = room, standoff
        low, high = room.bounds
        border = float(norm(room.border[:, 1] - room.border[:, 0]).sum())
        self.resolution = max(
            standoff, min(0.05, float((high - low).max()) / 200), border / MOST_SQUARES
        )
        self.wanted = max(wanted, standoff + 0.4 * self.resolution)
        self.nodes, sizes = self._make_nodes()
        self._tree = cKDTree(self.nodes)
        first, second = self._make_lines(sizes).T
        lengths, shape = norm(self.nodes[first] - self.nodes[second]), (len(self.nodes),) * 2
        both_ways = np.r_[first, second], np.r_[second, first]
        self._lines = csr_matrix((np.r_[lengths, lengths], both_ways), shape)
        self.part: Array = connected_components(self._lines, directed=False)[1]
        self._part_trees: dict[int, tuple[Array, Any]] = {}
        self._longest = np.zeros(len(self.nodes))  # of each node's lines
        np.maximum.at(self._longest, both_ways[0], np.r_[lengths, lengths])
        self._lines_past = lru_cache(maxsize=2)(self._find_lines_past)

    @property
    def lines(self) -> Any:
        """The sparse matrix of the lines' lengths."""
        return self._lines

    def _make_nodes(self) -> tuple[Array, Array]:
        """The nodes, and the size of the square that gave each."""
        room, finest = self.room, self.resolution
        # Away from the obstacles the way is straight, and needs no nodes.
        near = room.bounds + 2 * (self.wanted + finest) * np.array([[-1], [1]])
        low, high = room.enclosure or near
        size = finest * 2.0 ** np.ceil(np.log2(max((high - low).max() / finest, 1)))
        centres, nodes, sizes = ((low + high) / 2)[None], [], []
        while size > 1.5 * finest and len(centres):
            distances, blocked = room.distance(centres), room.contains(centres)
            to_corner = size / 2**0.5
            is_open = ~blocked & (distances > max(self.standoff + to_corner, self.wanted))
            nodes.append(centres[is_open])
            sizes.append(np.full(is_open.sum(), size))
            mixed = centres[~is_open & ~(blocked & (distances > to_corner))]
            centres, size = (mixed[:, None] + _QUADRANTS * size / 4).reshape(-1, 2), size / 2
            centres = centres[(np.abs(centres - np.clip(centres, *near)) <= size / 2).all(axis=1)]
        if len(centres) and len(centres := centres[~room.contains(centres)]):
            moved, between = self._moved_out(centres)
            # A passage may have its narrowest point between two nodes, which then do not see
            # each other. These come first, so that they are kept.
            moved = np.r_[self._moved_out(between)[0], moved]
            cells = np.floor((moved - low) / (finest / 2)) @ [1, 1j]
            nodes.append(moved[np.unique(cells, return_index=True)[1]])
            sizes.append(np.full(len(nodes[-1]), finest))
        if not sum(map(len, nodes)):  # the robot fits nowhere; one node keeps the searches valid
            return low[None], np.array([finest])
        return np.concatenate(nodes), np.concatenate(sizes)

    def _moved_out(self, points: Array) -> tuple[Array, Array]:
        """Move free points straight away from the border. Leaves out those that find no room.

        For those that meet another border, it also gives the points half way between the two.
        """
        towards = self.room.towards_border(points)
        distances = np.maximum(norm(towards), 1e-12)
        feet, outwards = points + towards, -towards / distances[:, None]
        radii = np.maximum(distances, self.wanted)
        fits, todo = np.ones(len(points), dtype=bool), np.flatnonzero(radii > distances)
        across = np.zeros_like(points)
        for _ in range(5):  # shrink a circle that touches the border there until it is empty
            if not len(todo):
                break
            centres = feet[todo] + radii[todo, None] * outwards[todo]
            towards = self.room.towards_border(centres)
            inside = norm(towards) < 0.998 * radii[todo]
            todo, chords = todo[inside], (centres + towards - feet[todo])[inside]
            across[todo] = chords
            radii[todo] = dot(chords, chords) / np.maximum(2 * dot(chords, outwards[todo]), 1e-12)
            fits[todo] = radii[todo] > SPARE * self.standoff
            todo = todo[fits[todo]]
        fits[todo] = False
        in_passage = fits & (norm(across) > 2 * SPARE * self.standoff)
        return (feet + radii[:, None] * outwards)[fits], (feet + across / 2)[in_passage]

    def _make_lines(self, sizes: Array) -> Array:
        """Pairs of nodes: each with its nearest, and a large square with those all round it."""
        nodes, count = self.nodes, len(self.nodes)
        large = np.flatnonzero(sizes > self.resolution)
        nearest = self._nearest(nodes, 9)
        beyond = self._tree.query(nodes[large, None] + sizes[large, None, None] * _COMPASS)[1]
        first = np.r_[np.repeat(np.arange(count), nearest.shape[1]), np.repeat(large, 8)]
        second = np.r_[nearest.ravel(), beyond.ravel()]
        keys = np.unique(np.minimum(first, second) * count + np.maximum(first, second))
        pairs = np.c_[keys // count, keys % count]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        ends, distances = nodes[pairs], self.room.distance(nodes)[pairs]
        return pairs[self.room.is_clear(ends[:, 0], ends[:, 1], SPARE * self.standoff, distances)]

    def _nearest(self, points: Array, count: int) -> Array:
        return self._tree.query(points, k=list(range(1, min(count, len(self.nodes)) + 1)))[1]

    def entries(self, point: Array) -> Array:
        """Nodes to which a robot at this point can drive straight, the nearest first."""
        for count in (ENTRIES, 8 * ENTRIES):
            near = self._nearest(point, count)
            starts = np.tile(point, (len(near), 1))
            if (clear := self.room.is_clear(starts, self.nodes[near], SPARE * self.standoff)).any():
                break
        return near[clear]

    def entries_of(self, points: Array) -> tuple[Array, Array]:
        """`entries` for many points at once: pairs of a point's row and a node, in row order."""
        rows, nodes, todo = np.empty(0, int), np.empty(0, int), np.arange(len(points))
        for count in (ENTRIES, 8 * ENTRIES):
            if not len(todo):
                break
            near = self._nearest(points[todo], count)
            own, near = np.repeat(todo, near.shape[1]), near.ravel()
            clear = self.room.is_clear(points[own], self.nodes[near], SPARE * self.standoff)
            rows, nodes = np.r_[rows, own[clear]], np.r_[nodes, near[clear]]
            todo = np.setdiff1d(todo, rows)
        order = np.argsort(rows, kind="stable")
        return rows[order], nodes[order]

    def part_at(self, point: Array) -> int:
        """The part of the floor that a robot here can reach, or -1 if it can reach no node."""
        parts = self.part[self.entries(point)]
        return int(max(parts, key=np.bincount(self.part).__getitem__)) if len(parts) else -1

    def fits(self, point: Array) -> bool:
        far_enough = self.room.distance(point[None])[0] >= self.standoff - 1e-9
        return bool(far_enough and not self.room.contains(point[None])[0])

    def is_wedged(self, point: Array) -> bool:
        """Whether a robot here is too near a border, and backs away only towards another."""
        standoffs = np.full((len(self.room.surfaces), 1), self.standoff)
        (normals,), (gaps,) = self.room.gaps(point[None], standoffs, self.standoff)
        # How much nearer each border comes, as the robot backs out of the standoff of each other.
        nearer = np.minimum(gaps, 0)[:, None] * (normals @ normals.T)
        return bool((nearer > np.maximum(gaps, 0) + 1e-9).any())

    def may_be_wedged(self, point: Array, error: float) -> bool:
        """Whether a robot here may seem wedged, by a pose that is up to `error` off."""
        return any(map(self.is_wedged, [point, *(point + error * _COMPASS)]))

    def nearest_nodes(self, points: Array, part: int) -> Array:
        """To each point, in this part."""
        if part not in self._part_trees:
            members = np.flatnonzero(self.part == part)
            self._part_trees[part] = members, type(self._tree)(self.nodes[members])
        members, tree = self._part_trees[part]
        return members[tree.query(points)[1]]

    def place_for(self, goal: Array, part: int, side: Array | None = None) -> tuple[Array, int]:
        """The nearest point to `goal` that can be reached in this part, and a node that sees it.

        If that is out of sight of `side`, it is the nearest on the floor round `side` instead.
        """
        if (walls := self.room.enclosure) and not self.fits(goal):
            goal = np.clip(goal, walls[0] + self.standoff, walls[1] - self.standoff)
        if self.fits(goal) and len(own := [n for n in self.entries(goal) if self.part[n] == part]):
            return goal, int(own[0])
        node = int(self.nearest_nodes(goal, part))
        if (
            side is not None
            and not self.room.is_clear(self.nodes[[node]], side[None], self.standoff)[0]
        ):
            node = int(self.nearest_nodes(side, part))
        place = self.nodes[node]
        for _ in range(8):
            place, before = self.step_towards(place, goal), place
            if norm(place - before) < 1e-3:
                break
        seen = [n for n in self.entries(place) if self.part[n] == part]
        return (place, int(seen[0])) if seen else (self.nodes[node], node)

    def reaches(self, position: Array, goal: Array) -> bool:
        """Whether a robot fits at `goal`, and can get there."""
        if not self.fits(goal):
            return False
        if self.room.is_clear(position[None], goal[None], self.standoff)[0]:
            return True
        return bool(np.isin(self.part[self.entries(position)], self.part[self.entries(goal)]).any())

    def has_nearer_part(self, goal: Array, place: Array) -> bool:
        """Whether some node is much nearer to `goal` than `place` is, which a robot can reach."""
        return bool(self._tree.query(goal)[0] < norm(place - goal) / 2 - self.resolution)

    def step_towards(
        self, point: Array, goal: Array, limits: tuple[Array, Array] | None = None
    ) -> Array:
        """The nearest point to `goal` in a convex piece of free floor round `point`.

        `limits` has unit vectors, a row each, and how far it may go along each.
        """
        step = 2 * self.resolution
        standoffs = np.full((len(self.room.surfaces), 1), self.standoff)
        normals, gaps = self.room.gaps(point[None], standoffs, 1.5 * step)
        normals = np.r_[normals[0], np.eye(2), -np.eye(2)]
        bounds = np.r_[np.maximum(gaps[0], 0), np.full(4, step)]
        if limits:
            normals, bounds = np.r_[normals, limits[0]], np.r_[bounds, limits[1]]
        bounds = bounds - normals @ (goal - point)
        change, _, solved = project_origin(
            normals[None], bounds[None], np.full((1, len(bounds)), 1e-12)
        )
        return goal + change[0] if solved[0] else point

    def search(self, root: int, limit: float, blockers: Blockers) -> tuple[Array, Array]:
        """Each node's distance to `root`, up to `limit`, and the next node on the way there."""
        from scipy.sparse.csgraph import dijkstra

        lines = self._lines_past(blockers) if blockers else self._lines
        return dijkstra(lines, indices=root, return_predecessors=True, limit=limit)

    def roads_from(self, points: Array, limit: float) -> Array:
        """Each node's distance by road from the nearest of these free points, up to `limit`."""
        return self._search_from(points, limit)[1][: len(self.nodes)]

    def roads_between(self, points: Array, limit: float) -> tuple[Array, Array]:
        """Pairs of these free points that are neighbours by road, and the lengths of such roads.

        Among them is the shortest road from any set of the points to the rest, up to `limit`.
        """
        lines, roads, nearest = self._search_from(points, limit)
        reached = np.flatnonzero(np.isfinite(roads))
        lines = lines[reached].tocoo()
        ends = np.c_[reached[lines.row], lines.col]
        pairs, lengths = nearest[ends] - len(self.nodes), roads[ends].sum(axis=1) + lines.data
        joins = (pairs[:, 0] != pairs[:, 1]) & np.isfinite(lengths)
        return pairs[joins], lengths[joins]

    def _search_from(self, points: Array, limit: float) -> tuple[Any, Array, Array]:
        """The graph with the points as its last nodes; each node's road to the nearest; which."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        (rows, nodes), old = self.entries_of(points), self._lines
        roots = len(self.nodes) + np.arange(len(points))
        lengths = np.r_[old.data, norm(points[rows] - self.nodes[nodes]) + 1e-9]
        firsts = np.r_[old.indptr, old.nnz + np.bincount(rows, minlength=len(points)).cumsum()]
        lines = csr_matrix((lengths, np.r_[old.indices, nodes], firsts), (roots[-1] + 1,) * 2)
        roads, _, nearest = dijkstra(
            lines, indices=roots, return_predecessors=True, limit=limit, min_only=True
        )
        return lines, roads, nearest

    def _find_lines_past(self, blockers: Blockers) -> Any:
        """The graph without the lines that cross a blocker."""
        lines, is_near = self._lines.copy(), np.zeros(len(self.nodes), dtype=bool)
        for centre, radius in zip(blockers.centres, blockers.radii):
            is_near |= norm(self.nodes - centre) < radius + self._longest
        counts = np.diff(lines.indptr)
        near = np.flatnonzero(np.repeat(is_near, counts))
        first = np.repeat(np.flatnonzero(is_near), counts[is_near])
        distances = blockers.distances(self.nodes[first], self.nodes[lines.indices[near]])
        lines.data[near[(distances < blockers.radii).any(axis=1)]] = 0.0
        lines.eliminate_zeros()
        return lines
