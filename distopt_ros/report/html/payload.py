"""Scenes and plots as the JSON that the page's scripts read.

Long arrays are base64. Their floats are single precision, measured from a nearby origin, so
that map coordinates lose nothing that can be seen.
"""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.report.best_spot import BANDS, Shading
from distopt_ros.report.plots import LARGEST, Plot
from distopt_ros.report.scene import Moving, Scene, easing
from distopt_ros.report.views import View


def payload(scenes: Sequence[Scene], plots: Sequence[Plot]) -> str:
    """JSON that is safe inside a script element, whatever its strings hold."""
    data = {
        "end": max(float(scene.times[-1]) for scene in scenes),
        "easing": easing(scenes),
        "scenes": [_scene(scene, len(scenes) == 1) for scene in scenes],
        "plots": [_plot(plot) for plot in plots],
    }
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def packed(values: Array, kind: str) -> dict[str, str]:
    """An array as data.js unpacks it. `kind` is a NumPy type, such as f4."""
    return {f"${kind}": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def _floats(values: Array | None, origin: Array | float = 0.0) -> dict[str, str] | None:
    if values is None:
        return None
    local = values - origin
    return packed(np.where(np.abs(local) < LARGEST, local, np.nan), "f4")


def _scene(scene: Scene, every_view: bool) -> dict[str, Any]:
    origin, timeline = scene.origin, scene.timeline
    return {
        "names": scene.names,
        "colours": scene.colours,
        "axes": scene.axes,
        "tick": scene.tick,
        "times": packed(scene.times, "f8"),
        "origin": origin.tolist(),
        "positions": _floats(scene.positions, origin),
        "estimates": _floats(scene.estimates, origin),
        "headings": _floats(scene.headings),
        "radii": _floats(scene.radii),
        "trails": scene.trails.tolist(),
        "optimum": _floats(scene.optimum, origin),
        "slots": _floats(scene.slots, origin),
        "arena": _floats(scene.arena, origin),
        "obstacles": [_floats(polygon, origin) for polygon in scene.obstacles],
        "cells": _floats(scene.cells, origin) if len(scene.cells) else None,
        "shading": scene.shading and _shading(scene.shading, origin),
        "moving": scene.moving and _moving(scene.moving, origin),
        "low": _floats(scene.views.low, origin),
        "high": _floats(scene.views.high, origin),
        "views": [_view(view, origin) for view in scene.views.each[: None if every_view else 1]],
        "timeline": {
            "stops": timeline.stops,
            "repeats": timeline.repeats,
            "edges": [packed(edges, "u2") for edges in timeline.edges],
            "rows": timeline.rows,
            "up": packed(timeline.up, "u1"),
        },
    }


def _shading(shading: Shading, origin: Array) -> dict[str, Any]:
    return {
        "size": shading.bands.shape,
        "bands": packed(shading.bands.T[::-1], "u1"),  # as an image: the top row first
        "count": BANDS,
        "box": _floats(np.array([shading.low, shading.high]), origin),
    }


def _moving(moving: Moving, origin: Array) -> dict[str, Any]:
    return {
        "names": moving.names,
        "isLive": moving.is_live,
        "optima": _floats(moving.optima, origin),
        "targets": _floats(moving.targets, origin),
        "starts": _floats(moving.starts, origin),
        "present": packed(moving.present, "u1"),
    }


def _view(view: View, origin: Array) -> dict[str, Any]:
    corner = np.append(origin, 0.0)[list(view.axes)]  # lanes are numbered from zero
    return {
        "kind": view.kind,
        "axes": view.axes,
        "regions": [
            {"owners": o, "corners": _floats(c, corner), "follows": view.follows.get(o[0])}
            for o, c in view.regions
        ],
        "common": _floats(view.common, corner),
    }


def _plot(plot: Plot) -> dict[str, Any]:
    limits = plot.limits()
    origin = 0.0 if plot.log or limits is None else sum(limits) / 2
    return {
        "log": plot.log,
        "limits": limits,
        "blank": plot.blank(),
        "origin": origin,
        "levels": [level for _, level in plot.levels],
        "marks": [time for _, time in plot.marks],
        "curves": [
            {
                "times": packed(curves.times, "f8"),
                "values": _floats(curves.values, origin),
                "colours": curves.colours,
                "style": curves.style,
            }
            for curves in plot.curves
        ],
    }
