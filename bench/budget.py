"""Seeded teams with every feature at once, and errors within their stated budget.

Usage: budget.py [RUNS [FIRST_SEED]]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import header, row
from support.mixed import FLOORS, Outcome, run_mixed


def is_falsely_converged(outcome: Outcome) -> bool:
    touched = bool(outcome.summary["contacts"]) or outcome.least_gap < -outcome.overhang
    return outcome.summary["converged"] and (touched or not outcome.is_in_tolerance)


def line(title: str, outcomes: list[Outcome]) -> None:
    short = [outcome for outcome in outcomes if not outcome.arrived]
    unwarned = [outcome.least_gap for outcome in outcomes if not outcome.is_warned]
    row(
        title,
        len(outcomes),
        len(outcomes) - len(short),
        sum(bool(o.summary["stuck"] or o.summary["displaced"]) for o in short),
        sum(gap <= 0 for gap in unwarned),
        f"{min(unwarned, default=np.nan):.3f}",
        len(outcomes) - len(unwarned),
        sum(outcome.least_gap <= 0 for outcome in outcomes if outcome.is_warned),
        sum(map(is_falsely_converged, outcomes)),
        f"{np.median([o.summary['time'] for o in outcomes if o.arrived] or np.nan):.0f}",
    )


def main() -> None:
    count, first = (int(word) for word in [*sys.argv[1:], *["2000", "0"][len(sys.argv) - 1 :]])
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(run_mixed, seeds))
    header("Real errors")
    titles = ["runs", "arrived", "of the rest, called stuck", "contacts with no warning"]
    titles += ["least gap then (m)", "warned", "contacts then", "false `converged`", "median (s)"]
    row("", *titles)
    row(*["---"] * 10)
    others = sorted({name for outcome in outcomes for name in outcome.features} - set(FLOORS))
    for feature in [*FLOORS, *others]:
        line(feature, [outcome for outcome in outcomes if feature in outcome.features])
    line("all", outcomes)
    print()
    for seed, o in zip(seeds, outcomes):
        if not o.arrived or (o.least_gap <= 0 and not o.is_warned) or is_falsely_converged(o):
            causes = dict(Counter(robot["cause"] for robot in o.summary["stuck"]))
            figures = f"gap {o.least_gap:.3f}, off {o.true_error:.2f}"
            print(f"seed {seed}, {o.features}: {figures}, {causes}")


if __name__ == "__main__":
    main()
