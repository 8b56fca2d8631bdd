"""How soon `relay` arrives, how much it sends, and how much work that is.

python bench/relay.py [arrive] [paper] [seeded] [harsh] [quiet] [lag] [work] [--count N] [--first S]
"""

import os
import time
from itertools import islice
from pathlib import Path

import numpy as np
from common import header, parser_of, row, run_parts
from support.arrival import arrival, seeded_scenario
from support.radio import watching_ring
from support.relayed import KINDS, RELAY, course, seeded_network
from support.ticks import vehicle_ticks

from distopt_ros import build, load, simulate, swarm
from distopt_ros.control.saving import for_scenario
from distopt_ros.sim.engine import frames

DATA = Path(__file__).resolve().parents[1] / "test" / "data"
NETWORKS = {
    "perfect": {},
    "30% loss": {"loss": 0.3},
    "80% loss, 0.7-2 s delay": {"loss": 0.8, "delay": 0.7, "jitter": 1.3},
}
ADMM = {"law.type": "admm"}


def titles(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.log(values).mean()))


def arrive(seeds: range) -> None:
    header("test/data/arrive: until every estimate is within 1 mm")
    titles("problem", "seconds", "crossings", "crossings until all have agreed")
    rows = []
    for path in sorted(DATA.glob("arrive/*.yaml"))[: len(seeds)]:
        run = course(load(path, RELAY))
        rows.append((run.arrived, run.arrived / run.crossing, run.agreed / run.crossing))
        row(path.stem, *(f"{value:.2f}" for value in rows[-1]))
    row("geometric mean", *(f"{geometric_mean(column):.2f}" for column in zip(*rows)))


def paper(seeds: range) -> None:
    header(f"The paper's problem, {len(seeds[:20])} seeds: seconds to 1 mm")
    titles("network", "median", "worst")
    for name, network in NETWORKS.items():
        changes = [RELAY | {"network": network, "seed": seed} for seed in seeds[:20]]
        times = [course(load("paper", each)).arrived for each in changes]
        row(name, f"{np.median(times):.1f}", f"{max(times):.1f}")
    one_way = course(load(DATA / "faults/one-way-paper.yaml", RELAY)).arrived
    row("perfect, on one-way cycles", f"{one_way:.1f}", "")


def seeded(seeds: range, harsh: bool = False) -> None:
    header(f"{len(seeds):,} {'harsh ' * harsh}seeded problems, from {seeds[0]}")
    runs = {seed: course(seeded_network(seed, harsh)) for seed in seeds}
    medians = "median crossings to 1 mm", "until all have agreed"
    titles("", "problems", "arrived", "agreed", *medians, "widest swing", "worst `agreed` (mm)")
    for index, kind in enumerate([*KINDS, "all"]):
        own = [run for seed, run in runs.items() if kind == "all" or seed % len(KINDS) == index]
        times = np.array([[run.arrived, run.agreed] for run in own])
        crossings = np.median(times / np.array([[run.crossing] for run in own]), axis=0)
        swing, claimed = max(run.swing for run in own), max(run.claimed for run in own)
        counts = np.isfinite(times).sum(axis=0)
        row(kind, len(own), *counts, *crossings.round(2), f"{swing:.1f}", f"{1e3 * claimed:.2f}")
    for seed, run in runs.items():
        if np.inf in (run.arrived, run.agreed) or run.swing >= 10 or run.claimed > 1e-3:
            print(f"seed {seed}: {run}")


def numbers(data: dict, changes: dict, seconds: float) -> int:
    result = swarm(build(data, changes | {"duration": seconds}), every=1000)
    return result.summary["messages"]["numbers"]


def quiet(seeds: range) -> None:
    header(f"{len(seeds[:100])} seeded problems, perfect network: numbers sent, over admm's")
    to_arrive, at_rest = [], []
    for seed in seeds[:100]:
        data = seeded_scenario(seed).to_dict()
        run, admm = course(build(data, RELAY)), min(arrival(build(data)).seconds, data["duration"])
        to_arrive.append(numbers(data, RELAY, run.arrived) / numbers(data, ADMM, admm))
        if len(at_rest) < 30:
            ends = run.agreed, run.agreed + 60
            sent = [np.diff([numbers(data, law, end) for end in ends]) for law in (RELAY, ADMM)]
            at_rest.append(sent[0] / sent[1])
    titles("", "median", "upper quartile", "worst")
    for name, ratios in (("to 1 mm", to_arrive), ("in the minute after agreeing", at_rest)):
        row(name, *np.percentile(ratios, [50, 75, 100]).round(3))


def lag(_: range) -> None:
    header("Eight agents behind an optimum at 0.1 m/s")
    titles("the others' weights", "the target moves", "`tracking_error` (m)", "a crossing's travel")
    for weight, region in ((0, False), (0.1, False), (1, False), (1, True)):
        summary = simulate(build(watching_ring(weight, region), {"law.type": "relay"})).summary
        figures = f"{summary['tracking_error']:.3f}", f"{0.1 * summary['crossing']:.2f}"
        row(weight, "a region" if region else "a cost", *figures)


def cpu_seconds(path: Path, changes: dict, seconds: float) -> float:
    scenario, best = load(path, changes), np.inf
    for _ in range(3):
        with for_scenario(scenario), np.errstate(all="ignore"):
            began = time.process_time()
            for _ in islice(frames(scenario), round(seconds / scenario.tick) + 1):
                pass
            best = min(best, time.process_time() - began)
    return best


def work(_: range) -> None:
    header("100 agents, with `fast`: CPU-seconds of stepping until 1 mm, best of three")
    os.environ["DISTOPT_FAST"], ratios = "1", []
    titles("problem", "relay", "admm", "ratio")
    for path in sorted(DATA.glob("arrive/*100*.yaml")):
        own = cpu_seconds(path, RELAY, course(load(path, RELAY)).arrived)
        admm = cpu_seconds(path, ADMM, arrival(load(path, ADMM)).seconds)
        ratios.append(own / admm)
        row(path.stem, f"{own:.3f}", f"{admm:.3f}", f"{ratios[-1]:.2f}")
    row("geometric mean", "", "", f"{geometric_mean(ratios):.2f}")

    print("\nA vehicle of a team of 30, with NumPy alone: ms for a tick, until all have agreed\n")
    os.environ["DISTOPT_FAST"] = "0"
    titles("problem", "median", "p99", "worst")
    for path in sorted(DATA.glob("arrive/ring30*.yaml")):
        agreed = course(load(path, RELAY)).agreed
        times = vehicle_ticks(load(path, RELAY | {"duration": agreed}))
        row(path.stem, *np.percentile(1e3 * np.array(times), [50, 99, 100]).round(2))


PARTS = {
    "arrive": arrive,
    "paper": paper,
    "seeded": seeded,
    "harsh": lambda seeds: seeded(seeds[: max(len(seeds) // 4, 3)], harsh=True),
    "quiet": quiet,
    "lag": lag,
    "work": work,
}


def main() -> None:
    parser = parser_of(__doc__, PARTS)
    parser.add_argument("--count", type=int, default=2000, help="the most problems in each part")
    parser.add_argument("--first", type=int, default=20_000, help="the first seed")
    arguments = parser.parse_args()
    if arguments.count < len(KINDS):
        parser.error(f"--count must be at least {len(KINDS)}")
    run_parts(parser, PARTS, range(arguments.first, arguments.first + arguments.count))


if __name__ == "__main__":
    main()
