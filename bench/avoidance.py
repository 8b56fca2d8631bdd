"""TurtleBot3 Burgers from random starts and headings into a ring, under admm."""

import numpy as np
from common import header, row
from support.teams import crowd

from distopt_ros import build, simulate

if __name__ == "__main__":
    header("Avoidance")
    row("robots", "seeds", "touched", "in formation to 0.05 m", "least gap (m)", "median time (s)")
    row(*["---"] * 6)
    for count, seeds in ((8, 100), (30, 20)):
        runs = [simulate(build(crowd(count, seed))).summary for seed in range(seeds)]
        gaps = np.array([run["min_separation"] for run in runs]) - 2 * 0.1
        times = [run["time_to_tolerance"] for run in runs if run["converged"]]
        row(
            count,
            seeds,
            (gaps <= 0).sum(),
            len(times),
            f"{gaps.min():.4f}",
            f"{np.median(times):.0f}",
        )
