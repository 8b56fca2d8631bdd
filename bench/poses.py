"""Random labs with a lying tracker, with sound but imperfect robots, and with interruptions.

Usage: poses.py [RUNS [FIRST_SEED [faulty|sound|interrupted]...]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import header, row
from support.lab import FAULTS, INTERRUPTIONS, run_lab


def faulty(seeds: range, pool: ProcessPoolExecutor) -> None:
    kinds = [FAULTS[seed % len(FAULTS)] for seed in seeds]
    outcomes = list(pool.map(run_lab, seeds, kinds, chunksize=10))
    row(
        "fault",
        "runs",
        "stopped and named",
        "contacts",
        "walls crossed",
        "false `converged`",
        "driven after the fault, if stopped (m): median",
        "worst",
    )
    row(*["---"] * 8)
    for fault in FAULTS:
        own = [outcome for outcome, kind in zip(outcomes, kinds) if kind == fault]
        named = [o for o in own if "r1" in o.summary["poses_in_doubt"]]
        blind = [o.driven_blind for o in named] or [0]
        row(
            fault,
            len(own),
            len(named),
            sum(o.least_gap <= 0 for o in own),
            sum(o.least_room < 0 for o in own),
            # The tolerance is 0.05 m, and a sound tracker may be off by its noise.
            sum(o.summary["converged"] and o.true_error > 0.06 for o in own),
            f"{np.median(blind):.2f}",
            f"{max(blind):.2f}",
        )
    for seed, kind, o in zip(seeds, kinds, outcomes):
        if min(o.least_gap, o.least_room) <= 0 or (o.summary["converged"] and o.true_error > 0.06):
            figures = f"gap {o.least_gap:.3f}, room {o.least_room:.3f}, error {o.true_error:.2f}"
            print(f"seed {seed}, {kind}: {figures}")
    blamed = [s for s, o in zip(seeds, outcomes) if set(o.summary["poses_in_doubt"]) - {"r1"}]
    print(f"\nSeeds in which a sound robot was blamed: {blamed}\n")


def sound(seeds: range, pool: ProcessPoolExecutor) -> None:
    outcomes = list(pool.map(run_lab, seeds, chunksize=10))
    for seed, outcome in zip(seeds, outcomes):
        if stops := outcome.summary["stops"]:
            print(f"seed {seed}: {stops[0]}")
    stopped = sum(bool(outcome.summary["stops"]) for outcome in outcomes)
    print(f"Sound but imperfect robots: a stop in {stopped} of {len(seeds)} runs.")


def interrupted(seeds: range, pool: ProcessPoolExecutor) -> None:
    kinds = [INTERRUPTIONS[seed % len(INTERRUPTIONS)] for seed in seeds]
    outcomes = list(pool.map(run_lab, seeds, kinds, chunksize=10))
    row("interruption", "runs", "with a stop", "finished with no help", "contacts")
    row(*["---"] * 5)
    for name in INTERRUPTIONS:
        own = [outcome for outcome, kind in zip(outcomes, kinds) if kind == name]
        stopped, done = sum(bool(o.summary["stops"]) for o in own), sum(o.is_done for o in own)
        row(name, len(own), stopped, done, sum(min(o.least_gap, o.least_room) <= 0 for o in own))
    for seed, kind, o in zip(seeds, kinds, outcomes):
        if not o.is_done or min(o.least_gap, o.least_room) <= 0:
            print(f"seed {seed}, {kind}: gap {o.least_gap:.3f}, {o.summary['stops'][-1:]}")


if __name__ == "__main__":
    header("Wrong poses")
    with ProcessPoolExecutor() as workers:
        count = int(sys.argv[1]) if sys.argv[1:] else 1000
        first = int(sys.argv[2]) if sys.argv[2:] else 0
        for part in (faulty, sound, interrupted):
            if part.__name__ in sys.argv[3:] or not sys.argv[3:]:
                part(range(first, first + count), workers)
