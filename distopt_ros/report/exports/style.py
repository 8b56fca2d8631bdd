"""The look of exported figures."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from distopt_ros.colours import GRID, INK
from distopt_ros.report.labels import shortened

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.edgecolor": INK,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": GRID,
    "grid.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}
Key = Sequence[tuple[Artist, str]]


def escape_math(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def sheet(count: int, size: tuple[float, float]) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes, each `size` inches, that needs no display."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def add_footer(figure: Figure, key: Key, caption: str) -> None:
    """Lengthen a figure by a legend and a caption, and fix its layout."""
    width, height = figure.get_size_inches()
    labels = [shortened(label, int(width * 14)) for _, label in key]
    fitting = int(width / (0.55 + 0.062 * max(map(len, labels), default=0)))
    rows = -(-len(key) // max(fitting, 1))
    lines = textwrap.wrap(caption, int(width * 17))
    below = 0.125 * len(lines) + 0.06 * bool(lines)
    footer = below + 0.18 * rows + 0.08 * bool(rows)

    # Lay the axes out alone, then move them up: old releases leave no room for figure legends.
    figure.draw_without_rendering()
    boxes = [axes.get_position(original=True).bounds for axes in figure.axes]
    total = height + footer
    figure.set_size_inches(width, total)
    for axes, (left, bottom, wide, high) in zip(figure.axes, boxes):
        axes.set_position((left, (bottom * height + footer) / total, wide, high * height / total))
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:  # matplotlib 3.5
        figure.set_constrained_layout(False)  # type: ignore[attr-defined]

    figure.text(
        0.5, 0.05 / total, escape_math("\n".join(lines)), ha="center", va="bottom", fontsize=7
    )
    if key:
        legend = figure.legend(
            [handle for handle, _ in key],
            ["-"] * len(key),  # given here, a name that starts with _ would be dropped
            loc="lower center",
            bbox_to_anchor=(0.5, below / total),
            borderaxespad=0,
            ncol=-(-len(key) // rows),
            columnspacing=1.4,
            handlelength=1.6,
        )
        for text, label in zip(legend.get_texts(), labels):
            text.set_text(escape_math(label))


def set_title(axes: Any, label: str) -> None:
    axes.set_title(escape_math("\n".join(textwrap.wrap(label, 40))))
