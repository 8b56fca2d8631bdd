"""A sweep as rows, as a table for the terminal, and as a plot."""

import csv
import io
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros.record.files import replace_file
from distopt_ros.record.folder import cell
from distopt_ros.sweep.grid import MEASURES, Outcome

MOST_CURVES = 12


def shown(value: Any) -> str:
    """A varied value, much as it was typed."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return "null" if value is None else str(value)


def row(outcome: Outcome) -> dict[str, Any]:
    choice = {key: shown(value) for key, value in outcome.cell.choice.items()}
    measures = {key: outcome.measures.get(key) for key in MEASURES}
    head = choice | {"seed": choice.get("seed", outcome.cell.seed), "status": outcome.status}
    return head | measures | {"reason": outcome.reason or None}


def write_csv(outcomes: Sequence[Outcome], path: Path) -> None:
    text, rows = io.StringIO(), [row(outcome) for outcome in outcomes]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_safe(value) for value in entry.values()] for entry in rows)
    replace_file(path, text.getvalue())


def _safe(value: Any) -> Any:
    negative = isinstance(value, str) and value[1:].replace(".", "").isdigit()
    return cell(value) if isinstance(value, str) and not negative else value


def _groups(outcomes: Sequence[Outcome]) -> dict[tuple[str, ...], list[Outcome]]:
    """The seeds of each combination."""
    groups: dict[tuple[str, ...], list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(tuple(map(shown, outcome.cell.choice.values())), []).append(outcome)
    return groups


def _values(group: list[Outcome], key: str) -> list[float]:
    return [value for o in group if (value := o.measures.get(key)) is not None]


def table(outcomes: Sequence[Outcome]) -> str:
    """A line for each combination, over its seeds."""
    titles = ["converged", "median error (m)", "worst error (m)", "median time to tolerance (s)"]
    lines = [[*outcomes[0].cell.choice, *titles, ""]]  # the last column tells of failures
    for values, group in _groups(outcomes).items():
        errors, times = _values(group, "max_error"), _values(group, "time_to_tolerance")
        bad = [outcome for outcome in group if outcome.status != "finished"]
        figures = [
            f"{sum(_values(group, 'converged')):g}/{len(group)}",
            f"{statistics.median(errors):.3g}" if errors else "-",
            f"{max(errors):.3g}" if errors else "-",
            f"{statistics.median(times):g}" if times else "-",
            f"{len(bad)} {bad[0].status}: {bad[0].reason}" if bad else "",
        ]
        lines.append([*values, *figures])
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def keys_without_effect(outcomes: Sequence[Outcome]) -> list[str]:
    """The varied keys whose values all gave the same results, as when the law ignores the key."""
    if any(outcome.status != "finished" for outcome in outcomes):
        return []
    idle = []
    for key in outcomes[0].cell.choice:
        results: dict[str, list[dict[str, Any]]] = {}
        for outcome in outcomes:
            others = shown({"seed": outcome.cell.seed, **outcome.cell.choice, key: None})
            results.setdefault(others, []).append(outcome.measures | {"wall_time": None})
        if all(len(own) > 1 and own.count(own[0]) == len(own) for own in results.values()):
            idle.append(key)
    return idle


def plot(outcomes: Sequence[Outcome], path: Path) -> None:
    """Each seed's final error by combination, beside the median error against time."""
    from distopt_ros.report.fonts import fonts_for

    values = (value for combination in _groups(outcomes) for value in combination)
    with fonts_for([*outcomes[0].cell.choice, *values]):
        _draw(outcomes, path)


def _draw(outcomes: Sequence[Outcome], path: Path) -> None:
    from matplotlib.figure import Figure

    groups = _groups(outcomes)
    figure = Figure(figsize=(11, min(max(4, 0.25 * len(groups) + 1), 40)), constrained_layout=True)
    finals, curves = figure.subplots(1, 2)
    labels = [(", ".join(values) or "all seeds").replace("$", r"\$") for values in groups]
    for index, group in enumerate(groups.values()):
        colour, errors = f"C{index % 10}", np.maximum(_values(group, "max_error"), 1e-16)
        finals.plot(errors, [index] * len(errors), "o", color=colour, alpha=0.7)
        if len(errors) < len(group):
            note = f"{len(group) - len(errors)} without a result "
            finals.text(
                1, index, note, transform=finals.get_yaxis_transform(), ha="right", va="center"
            )
        lines = [outcome.curve for outcome in group if outcome.curve is not None]
        if lines and index < MOST_CURVES:
            median = np.maximum(np.median([line[1] for line in lines], axis=0), 1e-16)
            dashes = "-" if index < 10 else "--"
            curves.plot(lines[0][0], median, dashes, color=colour, label=labels[index])
    finals.set_yticks(range(len(groups)), labels)
    finals.set(xlabel="worst robot's final error (m)", ylim=(len(groups) - 0.5, -0.5))
    finals.set_title(", ".join(outcomes[0].cell.choice).replace("$", r"\$") or "seeds")
    first = f", first {MOST_CURVES} rows" if len(groups) > MOST_CURVES else ""
    curves.set(xlabel="time (s)", ylabel="worst robot's error (m)", title=f"median of seeds{first}")
    if any(outcome.curve is not None for outcome in outcomes):
        finals.set_xscale("log")
        curves.set_yscale("log")
    if curves.lines:
        curves.legend(fontsize="small")
    for axes in (finals, curves):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=130)
