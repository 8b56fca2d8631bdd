"""Finds the groups into which walls part a set of free points.

The way round a round pillar is at most pi/2 times the way through it, and that round a square
one twice. What makes the way longer still is longer than it is thick, and counts as a wall.
"""

import math
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.roadmap import Roadmap

NEIGHBOURS = 4  # the nearest points, among which each looks for those that it can drive straight to


class Wall(NamedTuple):
    """The metres between the points on its one side and those on its other."""

    by_road: float
    by_air: float


def least_detour(roadmap: Roadmap) -> float:
    """One turn round a table leg. A road with less of a detour is as good as straight."""
    return 2 * math.pi * max(roadmap.wanted, roadmap.resolution)


def longest_road(roadmap: Roadmap, by_air: float) -> float:
    """Between points with no wall between them."""
    return 2 * by_air + least_detour(roadmap)


def groups_of(roadmap: Roadmap, points: Array, limit: float = math.inf) -> tuple[Array, list[Wall]]:
    """A group's number for each point, and the walls. A road over `limit` may count as none.

    This is single-linkage clustering by road. Where two clusters meet by a road that is too long
    for the air between them, they stay separate groups.
    """
    groups = _in_sight(roadmap, points)
    if not groups.any():
        return groups, []
    pairs, roads = roadmap.roads_between(points, limit)
    order = np.argsort(roads, kind="stable")
    order = order[np.sort(np.unique(groups[pairs[order]] @ [len(points), 1], return_index=True)[1])]
    no_roads = [((0, row), math.inf) for row in np.unique(groups, return_index=True)[1]]
    clusters, walls = groups.copy(), []
    for (a, b), road in [*zip(pairs[order], roads[order]), *no_roads]:
        if clusters[a] == clusters[b]:
            continue
        air = _least_distance(points[clusters == clusters[a]], points[clusters == clusters[b]])
        clusters[clusters == clusters[b]] = clusters[a]
        if road > longest_road(roadmap, air):
            walls.append(Wall(float(road), air))
        else:
            groups[groups == groups[b]] = groups[a]
    return np.unique(groups, return_inverse=True)[1], walls


def _in_sight(roadmap: Roadmap, points: Array) -> Array:
    """Numbers the sets of points that straight drives between neighbours join."""
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import cKDTree, distance_matrix

    count = len(points)
    nearest = cKDTree(points).query(points, list(range(1, min(NEIGHBOURS + 1, count) + 1)))[1]
    pairs = np.c_[np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()]
    if _components(pairs, count).any():  # huddles that are far apart are neighbours too
        tree = minimum_spanning_tree(np.triu(distance_matrix(points, points)))
        pairs = np.r_[pairs, np.transpose(tree.nonzero())]
    clear = roadmap.room.is_clear(points[pairs[:, 0]], points[pairs[:, 1]], roadmap.standoff)
    return _components(pairs[clear], count)


def _components(pairs: Array, count: int) -> Array:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    graph = csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]


def _least_distance(some: Array, others: Array) -> float:
    return float(norm(some[:, None] - others).min())
