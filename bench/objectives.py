"""Sums and maxima of distances and formulas, with regions, against CVXPY.

python bench/objectives.py [--count N] [--first S]
"""

import argparse

import numpy as np
from common import header, row
from support.objectives import cvxpy_optimum, random_objective
from support.relayed import course

from distopt_ros import build, check


def measure(seed: int) -> tuple[float, ...]:
    data, forms = random_objective(seed)
    scenario, optimum = build(data), cvxpy_optimum(data, forms)
    central, run = np.linalg.norm(check(scenario).optimum - optimum), course(scenario, optimum)
    if central > 1e-3 or np.inf in (run.arrived, run.agreed) or run.claimed > 1e-3:
        print(f"seed {seed}: the central optimum is {central:.2g} m off; {run}")
    return central, run.arrived / run.crossing, run.agreed / run.crossing, run.claimed, run.swing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200, help="problems, half of each objective")
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    arguments = parser.parse_args()
    if arguments.count < 2:
        parser.error("--count must be at least 2")
    header(f"{arguments.count} seeded problems, from {arguments.first}: distances from CVXPY")
    seeds = range(arguments.first, arguments.first + arguments.count)
    results = {seed: measure(seed) for seed in seeds}
    titles = ["objective", "problems", "central, worst (mm)", "relay: arrived and agreed"]
    titles += ["crossings to 1 mm: median", "worst", "worst `agreed` (mm)", "widest swing"]
    row(*titles)
    row(*["---"] * len(titles))
    for index, objective in enumerate(("sum", "max")):
        own = np.array([result for seed, result in results.items() if seed % 2 == index])
        central, arrived, agreed, claimed, swing = own.T
        row(
            objective,
            len(own),
            f"{1e3 * central.max():.2g}",
            np.isfinite(arrived + agreed).sum(),
            f"{np.median(arrived):.1f}",
            f"{arrived.max():.1f}",
            f"{1e3 * claimed.max():.2g}",
            f"{swing.max():.1f}",
        )


if __name__ == "__main__":
    main()
