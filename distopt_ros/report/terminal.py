"""What a run shows in the terminal. Only the verdict goes to stdout."""

import math
import sys
import time
from typing import Any

from distopt_ros.errors import listing
from distopt_ros.record.result import Result
from distopt_ros.report.wording import advice, stop_lines, verdict

LINE_PERIOD = 5.0  # seconds between lines, where there is no terminal to redraw


def say(text: str) -> None:
    """A line on stderr that leaves any progress bar whole."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.write(text, file=sys.stderr)
    else:
        print(text, file=sys.stderr, flush=True)


class ProgressBar:
    """A bar with the current error, or a line now and then. A short run shows nothing."""

    def __init__(self, duration: float) -> None:
        self._duration = duration
        self._bar: Any = None
        self._next_line: float | None = None

    def __call__(self, run_time: float, error: float) -> None:
        note = f"worst error {error:.3g} m" if math.isfinite(error) else ""
        if not sys.stderr.isatty():
            self._next_line = self._next_line or time.monotonic() + LINE_PERIOD
            if time.monotonic() >= self._next_line:
                self._next_line = time.monotonic() + LINE_PERIOD
                planned = f" of {self._duration:g}" if self._duration < math.inf else ""
                say(f"{run_time:.0f}{planned} s  {note}")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {n:.0f} of {total:g} s, {remaining} left{postfix}"
            total = self._duration if self._duration < math.inf else None
            layout = layout if total else "{n:.0f} s, until stopped{postfix}"
            self._bar = tqdm(total=total, bar_format=layout, delay=1, leave=False)
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(min(run_time, self._duration) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def result_text(result: Result) -> str:
    summary, lines = result.summary, [verdict(result.summary)]
    lines += stop_lines(summary, most=12)
    if (agreed := summary.get("agreed")) is not None:
        lines.append(f"Since {agreed:g} s every agent has known that the team agrees.")
    if counts := summary["messages"]:
        text = "Messages: {sent:,} sent, {delivered:,} delivered, {dropped:,} dropped."
        lines.append(text.format(**counts))
    if result.scenario.targets and (worst := summary.get("tracking_error")) is not None:
        lines.append(f"Over the run's second half, the worst error was {worst:.3g} m.")
    if absent := summary.get("absent"):
        lines.append(f"Not in the team at the end: {listing(absent)}.")
    if summary["min_separation"] is not None:
        lines.append(f"The closest two centres came was {summary['min_separation']:.3g} m.")
    if (gap := summary.get("min_gap")) is not None:
        lines.append(f"The least gap between two rims was {gap:.3g} m.")
    if (clearance := summary.get("min_clearance")) is not None and result.scenario.room.obstacles:
        lines.append(f"The closest a rim came to an obstacle or a wall was {clearance:.3g} m.")
    lines += [f"Warning: {warning}" for warning in summary["warnings"]]
    lines += filter(None, [advice(summary, result.scenario)])
    if result.folder:
        report = result.folder / "report.html"
        lines.append(f"Report: {report}" if report.exists() else f"Saved in {result.folder}")
    return "\n".join(lines)
