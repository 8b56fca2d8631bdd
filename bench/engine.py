"""Agent-steps per second of the batch engine, beside tvopt's DPGM on the same sets and ring.

Runs alternate between the two, and the best of each counts. `admm` is timed over the first 15 s,
while it still moves, with the compiled kernels (the extra `fast`) and without.
"""

import os
import time

import numpy as np
from common import header, paper_team, row
from tvopt import costs, distributed_solvers, networks, sets

import distopt_ros

# By the number of agents: our ticks, tvopt's, and the target ratios of `continuous` and `admm`.
SIZES = {8: (5000, 500, 3, 2), 100: (3000, 50, 30, 15), 10_000: (300, 1, 150, 30)}
ADMM_TICKS = 150
# By column: the law, and DISTOPT_FAST.
COLUMNS = {
    "continuous": ("continuous", "auto"),
    "discrete": ("discrete", "auto"),
    "admm, NumPy": ("admm", "0"),
    "admm": ("admm", "1"),
}
REPEATS = 5


def tvopt_problem(count: int) -> dict[str, object]:
    """tvopt has no quartic cost, so all its costs are quadratic, which is less work."""
    centers = [[0, 0], [-1, 0], [0, -1], [-1, -1]]

    def column(*values: float) -> np.ndarray:
        return np.array(values, dtype=float)[:, None]

    regions = [
        sets.Ball(column(0, 0), 3),
        sets.Box(column(-np.inf, 1), column(0.5, np.inf)),
        sets.Ball(column(0, 3), 3),
        sets.Box(column(-0.5, 1), column(np.inf, np.inf)),
    ]
    ring = np.roll(np.eye(count), 1, axis=1)
    ring += ring.T
    smooth = [costs.Quadratic(np.eye(2), -column(*centers[i % 4])) for i in range(count)]
    return {
        "f": costs.SeparableCost(smooth),
        "g": costs.SeparableCost([costs.Indicator(regions[i % 4]) for i in range(count)]),
        "network": networks.Network(ring, (ring + np.eye(count)) / 3),
    }


def stepping_time(scenario: distopt_ros.Scenario, fast: str) -> float:
    os.environ["DISTOPT_FAST"] = fast
    return distopt_ros.simulate(scenario).summary["wall_time"]


def main() -> None:
    header("Batch engine, agent-steps per second")
    row("agents", "tvopt DPGM", *COLUMNS, "continuous / tvopt (target)", "admm / tvopt (target)")
    row(*["---"] * 8)
    for count, (ticks, their_ticks, *targets) in SIZES.items():
        problem = tvopt_problem(count)
        start = np.random.default_rng(0).uniform(-4, 4, (2, 1, count))
        best = dict.fromkeys(("tvopt", *COLUMNS), 0.0)
        for _ in range(REPEATS):
            began = time.perf_counter()
            distributed_solvers.dpgm(problem, 0.1, start, their_ticks)
            best["tvopt"] = max(best["tvopt"], count * their_ticks / (time.perf_counter() - began))
            for column, (law, fast) in COLUMNS.items():
                steps = ADMM_TICKS if law == "admm" else ticks
                seconds = stepping_time(paper_team(count, steps, **{"law.type": law}), fast)
                best[column] = max(best[column], count * steps / seconds)
        ratios = [
            f"{best[law] / best['tvopt']:.1f}x ({target}x)"
            for law, target in zip(("continuous", "admm"), targets)
        ]
        row(f"{count:,}", *(f"{rate:,.0f}" for rate in best.values()), *ratios)

    charging = distopt_ros.load("charging")
    plain, compiled = (min(stepping_time(charging, fast) for _ in range(REPEATS)) for fast in "01")
    print(f"\n`charging` steps in {plain:.2f} s with NumPy, and in {compiled:.3f} s compiled.")


if __name__ == "__main__":
    main()
