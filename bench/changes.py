"""Range graphs, a moving optimum, and a run without an end. Usage: changes.py [RUNS]"""

import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import header, row
from support.radio import Outcome, gather, pulled_apart, watching_ring

from distopt_ros import Run, build, read_run, simulate


def one(seed: int) -> Outcome:
    return gather(pulled_apart(seed))


def ranges(runs: int) -> None:
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(one, range(runs)))
    times = [outcome.seconds for outcome in outcomes if outcome.seconds < np.inf]
    print(
        f"Of {runs} range runs, {sum(o.groups > 1 for o in outcomes)} split at any tick, "
        f"{sum(o.least_gap <= 0 for o in outcomes)} had a contact and {len(times)} converged, "
        f"in a median {np.median(times):.0f} s and at most {max(times):.0f} s. Not converged: "
        f"{[seed for seed, o in enumerate(outcomes) if o.seconds == np.inf]}\n"
    )


def tracking() -> None:
    row("the others' weights", "the target moves", "`tracking_error` (m)")
    row(*["---"] * 3)
    for weight, region in ((0, False), (0.1, False), (1, False), (1, True)):
        error = simulate(build(watching_ring(weight, region))).summary["tracking_error"]
        row(weight, "a region" if region else "a cost", f"{error:.3f}")


def endless(hours: int = 2) -> None:
    def watch(run: Run) -> None:
        if run.time and run.time % 900 == 0:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            disk = sum(os.path.getsize(file) for file in Path(folder).iterdir())
            row(
                f"{run.time / 60:.0f}",
                f"{pages * resource.getpagesize() / 1e6:.0f}",
                f"{disk / 1e6:.1f}",
            )
        if run.time >= 3600 * hours:
            run.stop()

    data = watching_ring(0.1, duration=None, topology={"type": "range", "radius": 3})
    data["targets"]["cart"] = {"path": [[0, 0, 0], [30, 4, 0], [60, 0, 0]], "loop": True}
    print()
    row("simulated minutes", "memory (MB)", "folder (MB)")
    row(*["---"] * 3)
    with TemporaryDirectory() as folder:
        simulate(build(data), out=folder, on_tick=watch)
        size = Path(folder, "report.html").stat().st_size / 1e6
        frames = len(read_run(folder).times)
        print(f"\nThe folder reads back {frames:,} frames; the report is {size:.1f} MB.")


if __name__ == "__main__":
    header("A world that changes")
    ranges(int(sys.argv[1]) if sys.argv[1:] else 200)
    tracking()
    endless()
