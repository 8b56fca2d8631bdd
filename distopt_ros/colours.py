"""The colours of agents and of runs, the same in reports, RViz, turtlesim and Gazebo."""

import numpy as np

DISTINCT = (
    *("#1f6fc5", "#e0701a", "#1a9a6c", "#cf3b4f", "#7d55c7"),
    *("#8d6240", "#d660b0", "#1aa7bd", "#9a9a1c", "#5d6b7c"),
)
INK, MUTED, GRID, COMMON = "#1c2430", "#667180", "#e7eaee", "#f2c230"
OBSTACLE, TARGET = "#aab2bd", "#cf3b4f"
_RAMP = np.array([[84, 60, 170], [31, 111, 197], [26, 154, 140], [130, 170, 50], [224, 112, 26]])


def palette(count: int) -> list[str]:
    """Distinct colours for a few; for many, a ramp that keeps neighbours in the file alike."""
    if count <= len(DISTINCT):
        return list(DISTINCT[:count])
    places = np.linspace(0, len(_RAMP) - 1, count)
    channels = [np.interp(places, range(len(_RAMP)), column).astype(int) for column in _RAMP.T]
    return [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in zip(*(c.tolist() for c in channels))]


def rgb(colour: str, white: float = 0.0) -> tuple[float, ...]:
    """Red, green and blue from 0 to 1. A share of `white` lightens it, for dark backgrounds."""
    return tuple(white + (1 - white) * value / 255 for value in bytes.fromhex(colour[1:]))
