"""Turns frames into what the report's scripts draw.

A *picture* is the report's playback and plots of the run so far. It is slow to make, so between
pictures a page is sent single frames, which it adds to the playback.
"""

import contextlib
import json
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.moments import Moments, RegionsApart
from distopt_ros.checks.assessment import check
from distopt_ros.errors import RunError
from distopt_ros.judge.error import WorstError
from distopt_ros.judge.frames import Frame, UsedGraph
from distopt_ros.judge.summary import json_numbers, seconds
from distopt_ros.live.messages import Begin, Update
from distopt_ros.record.result import Result, result_of
from distopt_ros.report.html.page import drawings
from distopt_ros.report.html.payload import packed
from distopt_ros.report.html.verdicts import setting
from distopt_ros.report.known import before_overflow
from distopt_ros.report.scene import scene_of
from distopt_ros.report.timeline import MOST_DRAWN
from distopt_ros.scenario.load import load_for_viewing

SHARE = 0.25  # of the room that a report's playback may take

MOST_FRAMES, LEAST_FRAMES = 400, 8
MOST_NUMBERS = 30_000  # frames times agents times dimension, unless that leaves too few frames


class History:
    """Evenly spread frames from the first on. When it is full, every other one is dropped."""

    def __init__(self) -> None:
        self._kept: list[Frame] = []
        self._spacing = 1.0  # least ticks between kept frames
        self.newest: Frame | None = None

    def add(self, frame: Frame) -> None:
        self.newest, kept = frame, self._kept
        if not kept or frame.tick - kept[-1].tick >= self._spacing:
            kept.append(frame)
        if len(kept) > min(MOST_FRAMES, max(MOST_NUMBERS // frame.position.size, LEAST_FRAMES)):
            del kept[1::2]
            self._spacing = (kept[-1].tick - kept[0].tick) / (len(kept) - 1)

    def frames(self) -> list[Frame]:
        """The kept frames, and the newest."""
        if self.newest and self.newest.tick > self._kept[-1].tick:
            return [*self._kept, self.newest]
        return list(self._kept)


class Pictures:
    def __init__(self, begin: Begin) -> None:
        self._summary = begin.summary
        self._scenario = scenario = load_for_viewing(begin.folder / "scenario.yaml")
        self._tracker = None  # needed only to choose among many optima
        if begin.summary["optimum_unique"] is False:
            self._tracker = WorstError(scenario, check(scenario).minimisers)
        self._moments, self._lock = Moments(scenario), threading.Lock()
        self._optimum = lru_cache(maxsize=4 * MOST_FRAMES)(self._solve)
        scene = scene_of(self._result([]), SHARE)
        self._shown, self._width = scenario.indices(scene.names), len(scene.axes)
        self._places = {name: place for place, name in enumerate(scene.names)}

    def picture(self, frames: list[Frame]) -> str:
        """A message for the pages, as JSON."""
        result = before_overflow(self._result(frames))
        parts = drawings(result, scene_of(result, SHARE))
        parts |= {"kind": "picture", "name": self._scenario.name, "setting": setting(result)}
        return json.dumps(parts)

    def frame(self, update: Update) -> dict[str, Any] | None:
        """The agents of an update's frame that the playback shows, and the edges among them."""
        if (frame := update.frame) is None:
            return None
        places, edges = self._places, None
        if update.arcs is not None:
            arcs = {
                (places[a], places[b]) for a, b, _ in update.arcs if a in places and b in places
            }
            rows = [(a, b, (b, a) in arcs) for a, b in arcs if a < b or (b, a) not in arcs]
            edges = packed(np.array(rows[:MOST_DRAWN]), "u2")
        return {
            "time": seconds(frame.tick, self._scenario.tick),
            "positions": packed(frame.position[self._shown, : self._width], "f8"),
            "estimates": packed(frame.estimate[self._shown, : self._width], "f8"),
            "headings": packed(frame.heading[self._shown], "f4"),
            "edges": edges,
            "world": self._world(frame),
        }

    def _world(self, frame: Frame) -> dict[str, Any] | None:
        if not (world := self._with_optimum(frame).world):
            return None
        optimum = np.full(self._width, np.nan) if world.optimum is None else world.optimum
        return {
            "optima": packed(optimum[: self._width], "f8"),
            "targets": packed(world.targets[:, : self._width], "f8"),
            "present": packed(world.present[self._shown], "u1"),
        }

    def _result(self, frames: list[Frame]) -> Result:
        summary = dict(self._summary)
        if self._tracker and frames:
            summary["optimum"] = json_numbers(self._tracker.optimum(frames[-1].position))
        frames = [self._with_optimum(frame) for frame in frames]
        if frames and (world := frames[-1].world):
            summary["optimum"] = None if world.optimum is None else world.optimum.tolist()
        graphs = [UsedGraph(f.tick, f.world.graph) for f in frames if f.world and f.world.graph]
        return result_of(self._scenario, summary, frames, graphs, None)

    def _with_optimum(self, frame: Frame) -> Frame:
        if not (world := frame.world):
            return frame
        optimum = self._optimum(world.targets.tobytes(), world.present.tobytes())
        return frame._replace(world=world._replace(optimum=optimum))

    def _solve(self, targets: bytes, present: bytes) -> Array | None:
        places = np.frombuffer(targets).reshape(-1, self._scenario.dimension)
        with self._lock, contextlib.suppress(RegionsApart, RunError):
            found = self._moments.optimum(places, np.frombuffer(present, dtype=bool))
            return found.point if found else None
        return None
