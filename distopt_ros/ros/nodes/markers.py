"""The run as RViz markers."""

import itertools
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from distopt_ros.arrays import Array
from distopt_ros.colours import COMMON, OBSTACLE, TARGET, palette, rgb
from distopt_ros.judge.frames import Frame
from distopt_ros.problem.outline import Square, section
from distopt_ros.protocol.messages import Arcs
from distopt_ros.ros.names import frame_for
from distopt_ros.ros.nodes.convert import set_pose, set_xyz
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.targets import followed
from distopt_ros.world.outlines import sides
from distopt_ros.world.room import Room

TRAIL = 100  # points, at most
MOST_RECTANGLES = 1_000
ROOM_EVERY = 20  # the obstacles may be many points, so they are in only every so-manyth message


def _colour(colour: str) -> Any:
    r, g, b = rgb(colour, white=0.2)
    return ColorRGBA(r=r, g=g, b=b, a=1.0)


class MarkerBuilder:
    def __init__(self, scenario: Scenario, optimum: Array | None) -> None:
        self._scenario, self._optimum = scenario, optimum
        self._index = {name: index for index, name in enumerate(scenario.names)}
        points = np.vstack([scenario.starts, *([] if optimum is None else [optimum])])
        self._size = max(float(np.ptp(points, axis=0).max()), 1.0)
        self._middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self._trails = [deque([start], maxlen=TRAIL) for start in scenario.starts]
        self._colours = palette(len(scenario.agents))
        self._frame = frame_for(scenario.agents[0].robot.world_frame, scenario.names[0])
        self._fixed: list[Any] | None = None
        self._room = [self._obstacles(scenario.room)] if scenario.room.obstacles else []
        self._count = itertools.count()

    def follow(self, frame: Frame) -> None:
        for trail, position in zip(self._trails, frame.position):
            if np.abs(position - trail[-1]).max() > self._size / 60:
                trail.append(position.copy())

    def markers(self, frame: Frame, arcs: Arcs | None) -> list[Any]:
        if self._fixed is None:
            self._fixed = list(self._static_markers())
        result, line = list(self._fixed), self._size / 400
        if next(self._count) % ROOM_EVERY == 0:
            result += self._room
        for index, agent in enumerate(self._scenario.agents):
            position, width = frame.position[index], 2 * agent.robot.radius or self._size / 50
            body = self._marker("robots", index, Marker.CYLINDER, [width, width, width / 3])
            set_pose(body.pose, position, frame.heading[index])
            label = self._marker("names", index, Marker.TEXT_VIEW_FACING, [0, 0, self._size / 40])
            set_pose(label.pose, position + width, 0.0)
            label.text = agent.name
            trail = [*self._trails[index], position]
            result += [body, label, self._lines("trails", index, Marker.LINE_STRIP, line, trail)]
            if agent.robot.steers:
                nose = self._marker("headings", index, Marker.ARROW, [width, width / 6, width / 6])
                nose.pose = body.pose
                result.append(nose)
        if frame.world:
            result += self._targets(frame.world.targets)
        ends = [
            frame.position[self._index[n]] for arc in (arcs.each if arcs else ()) for n in arc[:2]
        ]
        edges = self._lines("edges", 0, Marker.LINE_LIST, line, ends)
        edges.color = ColorRGBA(r=0.9, g=0.9, b=0.9, a=0.8)
        edges.action = Marker.ADD if ends else Marker.DELETE
        return [*result, edges]

    def _targets(self, places: Array) -> Iterable[Any]:
        for index, place in enumerate(places):
            marker = self._marker("targets", 0, Marker.CUBE, [self._size / 40] * 3)
            marker.id, marker.color = index, _colour(TARGET)
            set_pose(marker.pose, place, 0.0)
            yield marker

    def _static_markers(self) -> Iterable[Any]:
        """The optimum and the regions, unless they move. In three dimensions, a region is cut."""
        scenario = self._scenario
        through = self._middle if self._optimum is None else self._optimum
        view = Square(np.r_[self._middle[:2], through[2:]], (0, 1), 0.75 * self._size)
        if self._optimum is not None and not scenario.changes:
            optimum = self._marker("optimum", 0, Marker.SPHERE, [self._size / 60] * 3)
            set_pose(optimum.pose, self._optimum, 0.0)
            optimum.color = _colour(COMMON)
            yield optimum
        for index, agent in enumerate(scenario.agents):
            stands_still = not any(followed(agent.region_spec))
            if (sets := agent.region.constraints()) and scenario.dimension > 1 and stands_still:
                corners = section(sets, view, detail=1e-3)
                points = [[*corner, *through[2:]] for corner in [*corners, *corners[:1]]]
                if points:
                    yield self._lines("regions", index, Marker.LINE_STRIP, self._size / 300, points)

    def _obstacles(self, room: Room) -> Any:
        """Their outlines. A map with a long border is drawn with larger cells."""
        polygons, rectangles = room.shapes(MOST_RECTANGLES)
        lines = [sides(polygon) for polygon in [*polygons, *rectangles]]
        if room.grid and len(border := room.grid.boundary()) <= 4 * MOST_RECTANGLES:
            lines[len(polygons) :] = [border]
        ends = list(np.concatenate(lines).reshape(-1, 2))
        marker = self._lines("obstacles", 0, Marker.LINE_LIST, self._size / 150, ends)
        marker.color = _colour(OBSTACLE)
        return marker

    def _marker(self, group: str, index: int, kind: int, scale: list[float]) -> Any:
        marker = Marker(ns=group, id=index, type=kind)
        marker.header.frame_id = self._frame
        set_xyz(marker.scale, scale)
        marker.color = _colour(self._colours[index])
        return marker

    def _lines(self, group: str, index: int, kind: int, width: float, points: list[Any]) -> Any:
        marker = self._marker(group, index, kind, [width])
        marker.points = [set_xyz(Point(), point) for point in points]
        return marker
