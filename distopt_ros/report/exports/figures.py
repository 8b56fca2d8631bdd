"""The still figures of one run or of several."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from distopt_ros.colours import INK, palette
from distopt_ros.record.result import Result
from distopt_ros.report.exports.stage import FEW, Stage, stage_key
from distopt_ros.report.exports.style import Key, add_footer, set_title, sheet
from distopt_ros.report.labels import labels
from distopt_ros.report.metrics import measure
from distopt_ros.report.plots import LARGEST, Plot, agent_plots, metric_plots
from distopt_ros.report.scene import Scene, scene_of

MOST_AGENTS, MOST_COORDINATES, MOST_POINTS = 1_000, 16, 200_000


def figures(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """Each figure that the runs have data for, with a name fit for a file."""
    names, scenes = labels(results), [scene_of(result) for result in results]
    figure, stages = stage_sheet(scenes, names, edges=False)
    for stage, scene in stages:
        stage.show(len(scene.times) - 1, edges=False)
    yield "trajectories", figure
    if any(len(result.times) for result in results):
        yield "metrics", _metrics(results, names)

    panels: dict[str, list[tuple[int, Plot]]] = {}
    for run, result in enumerate(results):
        frames = MOST_POINTS // min(len(result.scenario.agents), MOST_AGENTS)
        for plot in agent_plots(result, MOST_AGENTS, frames, MOST_COORDINATES):
            panels.setdefault(plot.key, []).append((run, plot))
    for key in sorted(panels, key=lambda key: key == "steps"):
        yield key, _by_agent(panels[key], results, names)


def stage_sheet(
    scenes: list[Scene], names: Sequence[str], edges: bool
) -> tuple[Figure, list[tuple[Stage, Scene]]]:
    """Empty stages: every flat view of one run, or the first view of each of several."""
    shown = [(scene, scene.views.each[0]) for scene in scenes]
    if len(scenes) == 1:
        shown = [(scenes[0], v) for v in scenes[0].views.each if v.kind in ("plane", "lanes")]
    figure, panels = sheet(len(shown), (4.8, 4.6) if len(shown) == 1 else (3.4, 3.5))
    stages = [(Stage(axes, scene, view), scene) for axes, (scene, view) in zip(panels, shown)]
    for axes, name in zip(panels, names if len(scenes) > 1 else ()):
        set_title(axes, name)
    notes = [
        n for scene in scenes for n in (*scene.notes, *(scene.timeline.notes if edges else ()))
    ]
    add_footer(figure, stage_key(scenes, edges), " ".join(dict.fromkeys(notes)))
    return figure, stages


def _metrics(results: Sequence[Result], names: Sequence[str]) -> Figure:
    measured = [measure(result) for result in results]
    plots = metric_plots(results, measured)
    figure, panels = sheet(len(plots), (3.5, 2.3))
    for axes, plot in zip(panels, plots):
        _draw(axes, plot, max(map(_end, results)))
    key = list(_lines(names if len(results) > 1 else ()))
    if any(curves.style == "dashed" for curves in plots[0].curves):
        key += [*_lines(["robots"]), (Line2D([], [], color=INK, lw=0.8, ls="--"), "estimates")]
    notes = list(dict.fromkeys(note for metrics in measured for note in metrics.notes))
    if any(plot.limits() and (c.values == 0).any() for plot in plots for c in plot.curves):
        notes.append("Zero is drawn on the lower edge.")
    add_footer(figure, [*key, *_levels(plots[0])], " ".join(notes))
    return figure


def _by_agent(plots: list[tuple[int, Plot]], results: Sequence[Result], names: list[str]) -> Figure:
    """A panel for each run, with a curve for each agent."""
    figure, panels = sheet(len(plots), (5.2, 2.9) if len(plots) == 1 else (3.4, 2.6))
    teams, notes = set(), []
    for axes, (run, plot) in zip(panels, plots):
        scenario = results[run].scenario
        _draw(axes, plot, _end(results[run]))
        teams.add(tuple(scenario.names))
        if len(results) > 1:
            set_title(axes, names[run])
        if len(scenario.agents) > MOST_AGENTS:
            notes.append(plot.about)
        if scenario.dimension > MOST_COORDINATES and plot.key != "steps":
            notes.append(f"The first {MOST_COORDINATES} coordinates have figures.")
    team = teams.pop()
    key = _lines(team if not teams and len(team) <= FEW else ())
    add_footer(figure, [*key, *_levels(plots[0][1])], " ".join(dict.fromkeys(notes)))
    return figure


def _draw(axes: Any, plot: Plot, end: float) -> None:
    unit = f" ({plot.unit})" if plot.unit else ""
    label = r"step size $1/\sqrt{q_i}$" if plot.key == "steps" else plot.title.lower() + unit
    axes.set(xlabel="time (s)", ylabel=label, xlim=(0, end or 1))
    if (limits := plot.limits()) is None:
        axes.text(0.5, 0.5, plot.blank(), ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    axes.set(yscale="log" if plot.log else "linear", ylim=limits)
    if plot.log and limits[1] < 200 * limits[0]:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    for curves in plot.curves:
        drawable = np.abs(curves.values) < LARGEST
        values = np.where(drawable, np.maximum(curves.values, limits[0]), np.nan)
        if curves.style == "band":
            axes.fill_between(curves.times, *values, color=curves.colours[0], alpha=0.16, lw=0)
            continue
        width = 1.2 if len(values) == 1 else 0.9 if len(values) <= FEW else 0.3
        look: dict[str, Any] = {"lw": width, "marker": "." if len(curves.times) == 1 else ""}
        look |= {"ls": "--", "lw": 0.8} if curves.style == "dashed" else {}
        look |= {"clip_on": False, "zorder": 3, "in_layout": False}
        for row, colour in zip(values, curves.colours):  # over the frame, where zero lies
            axes.plot(curves.times, row, color=colour, **look)
    for _, level in plot.levels:
        axes.axhline(level, color=INK, lw=0.8, ls=":", zorder=4)
    for _, time in plot.marks:
        axes.axvline(time, color=INK, lw=0.8, ls="-.", zorder=4)


def _end(result: Result) -> float:
    return float(result.times.max(initial=0))


def _lines(names: Sequence[str]) -> Key:
    return [(Line2D([], [], color=c), name) for name, c in zip(names, palette(len(names)))]


def _levels(plot: Plot) -> Key:
    lines = [(":", name) for name, _ in plot.levels] + [("-.", name) for name, _ in plot.marks]
    return [(Line2D([], [], color=INK, lw=0.8, ls=style), name) for style, name in lines]
