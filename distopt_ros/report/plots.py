"""What each plot against time holds, whoever draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.colours import INK, MUTED, palette
from distopt_ros.record.folder import axis_names
from distopt_ros.record.result import Result
from distopt_ros.report.known import optimum_of
from distopt_ros.report.metrics import Metrics
from distopt_ros.report.sampling import early, evenly

LARGEST = 1e30  # beyond this a value is overflow, and is not drawn
_METRICS = {
    "error": (
        "Error",
        "m",
        "The worst robot's distance from its place: the optimum plus any offset.",
    ),
    "disagreement": ("Disagreement", "m", "The worst estimate's distance from their mean."),
    "violation": (
        "Violation",
        "m",
        "The worst estimate's distance from its region. Zero lies on the axis.",
    ),
    "gap": ("Cost gap", "", "How far the team's cost at the mean estimate is from the optimal."),
}


@dataclass
class Curves:
    """A row of `values` for each curve. A band has two rows, and fills between them."""

    times: Array
    values: Array
    colours: list[str]
    style: Literal["solid", "dashed", "band"] = "solid"


@dataclass
class Plot:
    """`levels` are named horizontal lines, and `marks` named times."""

    key: str
    title: str
    unit: str
    about: str
    log: bool
    curves: list[Curves]
    levels: list[tuple[str, float]] = field(default_factory=list)
    marks: list[tuple[str, float]] = field(default_factory=list)

    def limits(self) -> tuple[float, float] | None:
        """The range of the vertical axis; None if nothing on it can be drawn."""
        values = np.concatenate([np.empty(0), *(curves.values.ravel() for curves in self.curves)])
        values = values[(np.abs(values) < LARGEST) & ((values > 1 / LARGEST) | (not self.log))]
        if not len(values):
            return None
        values = np.r_[values, [level for _, level in self.levels if level > 0 or not self.log]]
        low, high = float(values.min()), float(values.max())
        if self.log:
            low = max(low, min(high * 1e-16, 1e-6))
            room = max((high / low) ** 0.05, (10 * low / high) ** 0.5)
            return low / room, high * room
        margin = 0.05 * (high - low) if high - low > 1e-12 * max(abs(high), 1) else 0.5
        return low - margin, high + margin

    def blank(self) -> str:
        """What to say in place of a plot without limits."""
        zero = self.curves and all((np.abs(c.values) <= 1 / LARGEST).all() for c in self.curves)
        return "zero throughout" if zero else "nothing to show"


def metric_plots(results: Sequence[Result], measured: Sequence[Metrics]) -> list[Plot]:
    """Error, disagreement, violation and cost gap, with a curve for each run that has one."""
    plots, colours = [], palette(len(results))
    for key, (title, unit, about) in _METRICS.items():
        curves = [
            Curves(metrics.times, metrics.values[key][None], [colour])
            for metrics, colour in zip(measured, colours)
            if key in metrics.values
        ]
        if curves:
            plots.append(Plot(key, title, unit, about, True, curves))
    if plots and plots[0].key == "error":
        error, tolerances = plots[0], {result.scenario.tolerance for result in results}
        if len(tolerances) == 1:
            error.levels.append(("tolerance", tolerances.pop()))
        crossings = {result.summary.get("crossing") for result in results}
        end = max(metrics.times.max(initial=0) for metrics in measured)
        if len(crossings) == 1 and 0 < (crossing := crossings.pop() or 0) <= end:
            error.marks.append(("crossing", crossing))
            error.about += f" Upright: the crossing, {crossing:g} s, which news needs to reach all."
        own = next(metrics for metrics in measured if "error" in metrics.values)
        robots, estimates = own.values["error"], own.values["estimate_error"]
        if len(results) == 1 and not np.allclose(robots, estimates, equal_nan=True):
            error.curves.append(Curves(own.times, estimates[None], [INK], "dashed"))
            error.about += " Dashed: the worst estimate's."
    return plots


def step_ranges(results: Sequence[Result], frames: int) -> list[Plot]:
    """The step sizes of several runs in one plot, if any has them."""
    curves = []
    for result, colour in zip(results, palette(len(results))):
        if result.q is not None and len(kept := early(len(result.times), frames)):
            steps = _steps(result.q[kept])
            curves.append(_band(result.times[kept], steps, colour))
            curves.append(Curves(result.times[kept], np.median(steps, axis=1)[None], [colour]))
    about = "The median and the range of the agents' 1/√q."
    return [Plot("steps", "Step size", "", about, True, curves)] if curves else []


def agent_plots(result: Result, agents: int, frames: int, coordinates: int) -> list[Plot]:
    """Step sizes, and then each coordinate of the estimates, with a curve for each agent."""
    count, optimum = len(result.scenario.agents), optimum_of(result)
    kept, shown = early(len(result.times), frames), evenly(count, agents)
    if not len(kept):
        return []
    times, sample = result.times[kept], ""
    if len(shown) < count:
        sample = f" {len(shown):,} of {count:,} agents; the band spans them all."

    def curves(values: Array) -> list[Curves]:
        lines = Curves(times, values[:, shown].T, palette(len(shown)))
        return [_band(times, values, MUTED), lines] if sample else [lines]

    plots = []
    if result.q is not None:
        about = f"Each agent's 1/√q.{sample}"
        plots.append(Plot("steps", "Step size", "", about, True, curves(_steps(result.q[kept]))))
    for k, axis in enumerate(axis_names(result.scenario.dimension)[:coordinates]):
        levels = [] if optimum is None else [("optimum", float(optimum[k]))]
        about = f"Each agent's estimate of {axis}.{sample}"
        lines = curves(result.estimates[kept, :, k])
        if result.optima is not None:
            lines.append(Curves(times, result.optima[None, kept, k], [INK], "dashed"))
            levels, about = [], f"{about} Dashed: the optimum."
        plots.append(Plot(f"state-{axis}", f"State {axis}", "m", about, False, lines, levels))
    return plots


def _steps(q: Array) -> Array:
    with np.errstate(all="ignore"):
        return 1 / np.sqrt(q)


def _band(times: Array, values: Array, colour: str) -> Curves:
    return Curves(times, np.array([values.min(axis=1), values.max(axis=1)]), [colour], "band")
