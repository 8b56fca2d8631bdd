"""How the things on a stage look, and the legend that explains them."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from distopt_ros.colours import COMMON, INK, MUTED, OBSTACLE, TARGET
from distopt_ros.report.exports.style import Key
from distopt_ros.report.scene import Scene

COMMON_LOOK: dict[str, Any] = {
    "facecolor": to_rgba(COMMON, 0.35),
    "edgecolor": "#b98d00",
    "lw": 0.8,
}
TARGET_LOOK: dict[str, Any] = {"marker": "D", "ms": 8, "mfc": "none", "mec": TARGET, "ls": ""}
OPTIMUM_LOOK: dict[str, Any] = {
    "marker": "*",
    "ms": 10,
    "mfc": INK,
    "mec": "white",
    "mew": 0.5,
    "ls": "",
}


def stage_key(scenes: list[Scene], edges: bool) -> Key:
    """The legend for whatever these scenes hold."""

    def mark(marker: str, **look: Any) -> Artist:
        return Line2D([], [], marker=marker, ls="", color=MUTED, ms=5, **look)

    views = [view for scene in scenes for view in scene.views.each]
    region = Patch(facecolor=to_rgba(MUTED, 0.08), edgecolor=MUTED, lw=0.6)
    entries = [
        (mark("o"), "robot", True),
        (mark("o", mfc="none"), "estimate", any(s.estimates is not None for s in scenes)),
        (Line2D([], [], **OPTIMUM_LOOK), "optimum", any(s.optimum is not None for s in scenes)),
        (mark("+"), "final place", any(s.slots is not None for s in scenes)),
        (Line2D([], [], color=INK, lw=0.8), "edge up", edges),
        (region, "region", any(view.regions for view in views)),
        (Patch(**COMMON_LOOK), "intersection", any(len(view.common) for view in views)),
        (Patch(color=OBSTACLE), "obstacle", any(s.obstacles or len(s.cells) for s in scenes)),
        (Line2D([], [], **TARGET_LOOK), "target", any(s.moving and s.moving.names for s in scenes)),
        (Patch(fill=False, color=INK), "arena", any(s.arena is not None for s in scenes)),
    ]
    return [(handle, label) for handle, label, present in entries if present]
