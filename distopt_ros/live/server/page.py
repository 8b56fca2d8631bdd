"""The live page's HTML: the report's page with nothing in it yet, and the operator's controls."""

import json
from pathlib import Path

from distopt_ros.report.html.page import assemble

ASSETS = Path(__file__).parents[1] / "assets"
DRAG_HINT = '<p id="drag-hint" class="note" hidden>Drag a live target to move it.</p>'
SCRIPTS = ("connection", "playback", "robots", "operator", "dragging")


def live_page() -> str:
    def asset(name: str) -> str:
        return (ASSETS / name).read_text(encoding="utf-8")

    parts = {
        "title": "Live",
        "head": asset("head.html"),
        "stages": '<div id="stages"></div>' + DRAG_HINT,
        "charts": '<div id="charts"></div>',
        "rest": asset("robots.html"),
        "data": json.dumps({"end": 0, "easing": 1, "scenes": [], "plots": []}),
    }
    return assemble(parts, "\n".join(asset(f"{name}.js") for name in SCRIPTS), asset("live.css"))
