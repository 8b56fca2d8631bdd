"""How soon self-tuning `admm` arrives. Times are simulated, so they do not depend on the machine.

python bench/admm.py [arrive] [seeded] [harsh] [loss] [cvxpy] [--count N]
"""

from pathlib import Path

import numpy as np
from common import header, parser_of, row, run_parts
from support.arrival import arrival, seeded_scenario, since
from support.problems import cvxpy_minimum, moved, random_problem
from support.teams import OPTIMUM

from distopt_ros import build, load, swarm

ARRIVE = Path(__file__).resolve().parents[1] / "test" / "data" / "arrive"
NETWORKS = {
    "30% loss": ({"loss": 0.3}, 30),
    "80% loss, 0.7-2 s delay": ({"loss": 0.8, "delay": 0.7, "jitter": 1.3}, 100),
}


def arrive(count: int) -> None:
    header("test/data/arrive: seconds until every estimate is within 1 mm")
    row("problem", "seconds")
    row("---", "---")
    times = []
    for path in sorted(ARRIVE.glob("*.yaml"))[:count]:
        times.append(arrival(load(path)).seconds)
        row(path.stem, f"{times[-1]:.1f}")
    row("geometric mean", f"{np.exp(np.log(times).mean()):.1f}")


def seeded(count: int, harsh: bool = False) -> None:
    header(f"{count:,} {'harsh ' * harsh}seeded problems: 1 mm within 150 windows (fixed: 300 s)")
    runs = []
    for seed in range(count):
        scenario = seeded_scenario(seed, harsh)
        runs.append((seed, scenario.name, scenario.duration, arrival(scenario)))
    row("schedule", "problems", "arrived", "diverged", "median share of the time allowed")
    row(*["---"] * 5)
    for kind in ("periodic", "random", "fixed", "all"):
        if chosen := [(allowed, run) for _, name, allowed, run in runs if kind in (name, "all")]:
            shares = np.array([run.seconds / allowed for allowed, run in chosen])
            diverged = sum(run.diverged for _, run in chosen)
            row(kind, len(chosen), (shares <= 1).sum(), diverged, f"{np.median(shares):.1%}")
    late = [f"{seed} ({run.last:.2g} m)" for seed, *_, run in runs if run.seconds == np.inf]
    print(f"\nSeeds that had not arrived, and their errors: {', '.join(late) or 'none'}")
    growth = max(run.peak / run.first for *_, run in runs)
    print(f"The largest error at any time was {growth:.1f} times that of its start.")


def loss(count: int) -> None:
    seeds = min(count, 20)
    header(f"The paper's problem in the swarm, {seeds} seeds: seconds to 1 mm")
    row("network", "median", "worst", "target")
    row(*["---"] * 4)
    for name, (network, target) in NETWORKS.items():
        times = []
        for seed in range(seeds):
            changes = {"law.type": "admm", "network": network, "seed": seed}
            estimates = swarm(load("paper", changes | {"duration": 1.2 * target})).estimates
            times.append(since(np.linalg.norm(estimates - OPTIMUM, axis=2).max(axis=1), 1e-3) / 10)
        row(name, f"{np.median(times):.1f}", f"{max(times):.1f}", target)


def cvxpy(count: int) -> None:
    seeds = min(count, 50)
    header(f"{seeds} problems, near and 500 km away: seconds to 0.1 mm from CVXPY's answer")
    times = []
    for seed in range(seeds):
        data = random_problem(seed) | {"law": {"type": "admm"}, "duration": 400}
        agents, r = data["agents"], len(data["agents"][0]["start"])
        truth = cvxpy_minimum([a["cost"] for a in agents], [a["region"] for a in agents], r)
        for shift in (np.zeros(r), np.full(r, 5e5 / r**0.5)):
            times.append(arrival(build(moved(data, shift)), 1e-4, truth + shift).seconds)
    print(f"median {np.median(times):.1f}, worst {max(times):.1f}, target 120")


PARTS = {
    "arrive": arrive,
    "seeded": seeded,
    "harsh": lambda count: seeded(max(count // 4, 1), harsh=True),
    "loss": loss,
    "cvxpy": cvxpy,
}


def main() -> None:
    parser = parser_of(__doc__, PARTS)
    parser.add_argument("--count", type=int, default=2000, help="the most problems in each part")
    if (count := parser.parse_args().count) < 1:
        parser.error("--count must be at least 1")
    run_parts(parser, PARTS, count)


if __name__ == "__main__":
    main()
