"""Agent-steps per second of the batch engine, beside tvopt's DPGM on the same sets and ring.

Runs alternate between the two, and the best of each counts.
"""

import time

import numpy as np
from common import header, paper_team, row
from tvopt import costs, distributed_solvers, networks, sets

import distopt_ros

SIZES = {8: (5000, 500, 3), 100: (3000, 50, 30), 10_000: (300, 1, 150)}  # ticks, theirs, target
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


def main() -> None:
    header("Batch engine, agent-steps per second")
    row("agents", "tvopt DPGM", "continuous", "discrete", "admm", "continuous / tvopt", "target")
    row(*["---"] * 7)
    for count, (ticks, their_ticks, target) in SIZES.items():
        problem, start = (
            tvopt_problem(count),
            np.random.default_rng(0).uniform(-4, 4, (2, 1, count)),
        )
        best = dict.fromkeys(("tvopt", "continuous", "discrete", "admm"), 0.0)
        for _ in range(REPEATS):
            began = time.perf_counter()
            distributed_solvers.dpgm(problem, 0.1, start, their_ticks)
            best["tvopt"] = max(best["tvopt"], count * their_ticks / (time.perf_counter() - began))
            for law in list(best)[1:]:
                steps = ticks // 10 if law == "admm" else ticks
                run = distopt_ros.simulate(paper_team(count, steps, **{"law.type": law}))
                best[law] = max(best[law], count * steps / run.summary["wall_time"])
        rates = [f"{rate:,.0f}" for rate in best.values()]
        row(f"{count:,}", *rates, f"{best['continuous'] / best['tvopt']:.1f}x", f"{target}x")


if __name__ == "__main__":
    main()
