"""A scenario's obstacles and map, as solid bodies in Gazebo."""

import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.colours import OBSTACLE, rgb
from distopt_ros.ros.backends.sdf import add, paint, shape
from distopt_ros.world.outlines import outline, sides
from distopt_ros.world.room import Room

MOST_RECTANGLES = 5_000  # of a map; those nearest to the team are kept
WALL = 0.02  # metres: the thickness of a polygon's sides
Solid = tuple[Array, float, dict[str, Any]]  # its centre, its yaw, and its SDF geometry


def add_room(world: Element, room: Room, middle: Array, height: float) -> None:
    model = add(world, "model", name="distopt__room")
    add(model, "static", "true")
    link = add(model, "link", name="obstacles")
    for number, (centre, yaw, geometry) in enumerate(_solids(room, middle, height)):
        pose = [*centre, height / 2, 0, 0, yaw]
        shape(link, "collision", f"obstacle{number}", pose, geometry)
        paint(shape(link, "visual", f"obstacle{number}", pose, geometry), rgb(OBSTACLE))


def _solids(room: Room, middle: Array, height: float) -> Iterator[Solid]:
    for obstacle in (solid for source in room.sources for solid in source.solids):
        if obstacle["type"] == "ball":
            cylinder = {"cylinder/radius": obstacle["radius"], "cylinder/length": height}
            yield obstacle["center"], 0.0, cylinder
        elif obstacle["type"] == "box":
            yield _block(outline(obstacle), height)
        else:  # Gazebo's physics has no polygons, so each side becomes a wall just inside it
            lines = sides(outline(obstacle))
            (x1, y1), (x2, y2) = (lines - lines[0, 0]).transpose(1, 2, 0)
            winding = math.copysign(WALL, (x1 * y2 - x2 * y1).sum())
            for a, b in lines:
                inwards = winding * (b - a)[::-1] * [-1, 1] / math.dist(a, b)
                yield _block(np.array([a, b, b + inwards, a + inwards]), height)
    if room.grid:
        rectangles = room.grid.rectangles()
        away = norm(np.clip(middle, rectangles.min(axis=1), rectangles.max(axis=1)) - middle)
        for corners in rectangles[np.argsort(away, kind="stable")[:MOST_RECTANGLES]]:
            yield _block(corners, height)


def _block(corners: Array, height: float) -> Solid:
    """A box on the four corners of a rectangle."""
    a, b, c, _ = corners
    size = [math.dist(a, b), math.dist(b, c), height]
    return (a + c) / 2, math.atan2(b[1] - a[1], b[0] - a[0]), {"box/size": size}
