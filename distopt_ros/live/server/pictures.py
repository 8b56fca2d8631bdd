"""Turns frames into what the report's scripts draw.

A *picture* is the report's playback and plots of the run so far. It is slow to make, so between
pictures a page is sent single frames, which it adds to the playback.
"""

import json
from typing import Any

import numpy as np

from distopt_ros.live.messages import Begin, Update
from distopt_ros.report.html.page import drawings
from distopt_ros.report.html.payload import packed
from distopt_ros.report.html.verdicts import setting
from distopt_ros.report.known import before_overflow
from distopt_ros.report.scene import scene_of
from distopt_ros.report.timeline import MOST_DRAWN
from distopt_ros.results.result import Frame, Result
from distopt_ros.results.summary import json_numbers, seconds
from distopt_ros.results.tracker import ErrorTracker
from distopt_ros.scenario.checks import check
from distopt_ros.scenario.load import load_for_viewing

SHARE = 0.25  # of the room that a report's playback may take


class Pictures:
    def __init__(self, begin: Begin) -> None:
        self._summary = begin.summary
        self._scenario = scenario = load_for_viewing(begin.folder / "scenario.yaml")
        self._tracker = None  # needed only to choose among many optima
        if begin.summary["optimum_unique"] is False:
            self._tracker = ErrorTracker(scenario, check(scenario).minimisers)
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
        }

    def _result(self, frames: list[Frame]) -> Result:
        summary = self._summary
        if self._tracker and frames:
            summary = summary | {
                "optimum": json_numbers(self._tracker.optimum(frames[-1].position))
            }
        shape = (-1, *self._scenario.starts.shape)
        has_q = frames and all(frame.q is not None for frame in frames)
        return Result(
            self._scenario,
            summary,
            np.array([seconds(frame.tick, self._scenario.tick) for frame in frames]),
            np.array([frame.position for frame in frames]).reshape(shape),
            np.array([frame.heading for frame in frames]).reshape(shape[:2]),
            np.array([frame.estimate for frame in frames]).reshape(shape),
            np.array([frame.q for frame in frames]) if has_q else None,
            None,
        )
