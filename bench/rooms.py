"""Seeded teams crossing rooms, and planning on a large map. Usage: rooms.py [RUNS [JOBS]]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from tempfile import TemporaryDirectory

import numpy as np
from common import header, row
from support.crossings import cross
from support.floors import KINDS, going
from support.maps import large_map, save_map

from distopt_ros import build, check
from distopt_ros.sim.engine import frames


def crossings(runs: int) -> None:
    with ProcessPoolExecutor(int(sys.argv[2]) if sys.argv[2:] else None) as pool:
        outcomes = list(pool.map(cross, range(runs)))
    titles = "least gap (m)", "least clearance (m)", "median time (s)", "longest (s)"
    row("floor", "runs", "in formation", *titles, "median path / shortest, with `nearest`")
    row(*["---"] * 8)
    for kind, own in [
        *((k, outcomes[i :: len(KINDS)]) for i, k in enumerate(KINDS)),
        ("all", outcomes),
    ]:
        times = [outcome.seconds for outcome in own if outcome.seconds < np.inf]
        gaps = (f"{min(getattr(o, key) for o in own):.4f}" for key in ("least_gap", "least_room"))
        stretch = np.median([value for outcome in own for value in outcome.stretches])
        row(
            kind,
            len(own),
            len(times),
            *gaps,
            f"{np.median(times):.0f}",
            f"{max(times):.0f}",
            f"{stretch:.2f}",
        )
    print("\nNot in formation:", [seed for seed, o in enumerate(outcomes) if o.seconds == np.inf])


def large() -> None:
    with TemporaryDirectory() as folder:
        path = save_map(f"{folder}/floor.yaml", large_map())
        data = going([([2, 2], [94, 95])], {"preset": "turtlebot3_burger"}, map=path, duration=700)
        marks = [time.perf_counter()]
        scenario = build(data)
    marks.append(time.perf_counter())
    check(scenario)
    marks.append(time.perf_counter())
    steps = np.diff([(time.perf_counter(), last := frame)[0] for frame in frames(scenario)])
    loading, graph = np.diff(marks)
    print(
        f"A map of 2,000 by 2,000 loads in {loading:.2f} s, and its roadmap takes {graph:.2f} s. "
        f"Crossing it, the longest tick takes {1e3 * steps.max():.0f} ms, and the robot ends "
        f"{np.hypot(*(last.position[0] - [94, 95])):.3f} m from its place.\n"
    )


if __name__ == "__main__":
    header("Rooms")
    large()
    crossings(int(sys.argv[1]) if sys.argv[1:] else 1000)
