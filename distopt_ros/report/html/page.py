"""Writes report.html: one file, which asks the network for nothing."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from distopt_ros.colours import palette
from distopt_ros.errors import ScenarioError
from distopt_ros.record.files import replace_file
from distopt_ros.record.result import Result
from distopt_ros.report.best_spot import arrivals
from distopt_ros.report.html import panels, verdicts
from distopt_ros.report.html.markup import Html, join, notes, tag
from distopt_ros.report.html.payload import payload
from distopt_ros.report.known import before_overflow
from distopt_ros.report.labels import labels
from distopt_ros.report.metrics import measure
from distopt_ros.report.plots import agent_plots, metric_plots, step_ranges
from distopt_ros.report.scene import Scene, scene_of

SHARED_SCRIPTS = ("data", "canvas", "axes", "camera", "world")
SCRIPTS = (*SHARED_SCRIPTS, "stage", "profile", "chart", "timeline", "player")
PLOTTED_AGENTS, PLOTTED_COORDINATES = 30, 6
PLOTTED_FRAMES, PLOTTED_NUMBERS = 400, 50_000  # small teams get more frames


def write_report(results: Sequence[Result], path: Path) -> None:
    """Write the report of one run, or the comparison of several."""
    if not results:
        raise ScenarioError("a report needs at least one run")
    results = [before_overflow(result) for result in results]
    parts = _single(results[0]) if len(results) == 1 else _comparison(results)
    replace_file(path, assemble(parts))


def assemble(parts: Mapping[str, str], live_script: str = "", live_style: str = "") -> str:
    """Fill in page.html. A page with a `live_script` may also talk to the server it came from."""
    own = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    allowed = f"script-src {_digest(own)}"
    if live_script:  # the report's digest stays, as a report opened from the page has this policy
        allowed += f" {_digest(own + live_script)}; connect-src 'self'"
    page = Template(_asset("page.html")).substitute(
        parts, style=_asset("page.css") + live_style, script=own + live_script, allowed=allowed
    )
    # A name taken from a file's name may hold bytes that are not text.
    return page.encode(errors="replace").decode()


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def drawings(result: Result, scene: Scene) -> dict[str, str]:
    """The parts of a page that hold one run's playback and plots."""
    metrics = measure(result)
    plots = metric_plots([result], [metrics])
    frames = max(PLOTTED_FRAMES, PLOTTED_NUMBERS // result.scenario.starts.size)
    plots += agent_plots(result, PLOTTED_AGENTS, min(frames, 3_001), PLOTTED_COORDINATES)
    remarks = metrics.notes
    if (dimension := result.scenario.dimension) > PLOTTED_COORDINATES:
        remarks.append(f"The first {PLOTTED_COORDINATES} of {dimension} coordinates are plotted.")
    return {
        "stages": panels.stages(scene),
        "charts": join(
            [panels.arrival_table(arrivals(result)), notes(remarks), panels.charts(plots)]
        ),
        "data": payload([scene], plots),
    }


def _single(result: Result) -> dict[str, str]:
    scene = scene_of(result)
    topology = _section("Topology", tag("div.card", panels.graph_timeline(scene, 0)))
    assumptions = _section("Assumptions", tag("div.card", verdicts.checks(result.summary)))
    return drawings(result, scene) | {
        "title": join([result.scenario.name]),
        "head": verdicts.single(result),
        "rest": join([topology, assumptions]),
    }


def _comparison(results: Sequence[Result]) -> dict[str, str]:
    names, colours = labels(results), palette(len(results))
    scenes = [scene_of(result, 1 / len(results)) for result in results]
    measured = [measure(result, 1 / len(results)) for result in results]
    plots = metric_plots(results, measured) + step_ranges(results, PLOTTED_FRAMES)
    remarks = panels.attributed([metrics.notes for metrics in measured], names)
    accounts = []
    for run, result in enumerate(results):
        details = verdicts.checks(result.summary), panels.graph_timeline(scenes[run], run)
        accounts.append(verdicts.account(result, names[run], colours[run], *details))
    return {
        "title": f"Comparison of {len(results)} runs",
        "head": verdicts.several(results, names),
        "stages": panels.side_by_side(scenes, names, colours),
        "charts": join([panels.legend(names, colours), remarks, panels.charts(plots)]),
        "rest": _section("Each run's verdict, assumptions and topology", *accounts),
        "data": payload(scenes, plots),
    }


def _section(title: str, *content: Html) -> Html:
    return tag("section", tag("h2", title), *content)


def _asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")
