"""Teams that meet at the best spot by road, against a search of every pixel.

python bench/spots.py [teams] [large] [--maps FOLDER] [--count N] [--driven N] [--first SEED]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import header, parser_of, row, run_parts
from support.buildings import Meeting, meeting, save_offices, team_in
from support.maps import large_map, save_map
from support.ticks import vehicle_ticks

from distopt_ros import build, simulate
from distopt_ros.resources import config_folder
from distopt_ros.spot.floor import floor_for


def line(title: str, runs: list[Meeting]) -> None:
    excess, driven = (
        np.array([run.excess for run in runs]),
        [r for r in runs if r.formed is not None],
    )
    saved = [[r.saved for r in runs if r.objective == kind] or [0] for kind in ("max", "sum")]
    row(
        title,
        len(runs),
        (excess <= 0.03).sum(),
        f"{np.median(excess):.1%}",
        f"{excess.max():.1%}",
        f"{sum(bool(run.formed) for run in driven)} of {len(driven)}",
        *(f"{np.median(each):.0%} ({max(each):.0%})" for each in saved),
    )


def teams(options: argparse.Namespace, folder: Path) -> None:
    maps = [config_folder() / "maps/warehouse.yaml", Path(save_offices(folder / "offices.yaml"))]
    maps += sorted(Path(options.maps).resolve().rglob("*.yaml")) if options.maps else []
    header(f"{options.count} teams of 3 to 12 robots, from the seed {options.first}")
    titles = "teams", "within 3%", "median excess", "worst", "formed up"
    row("map", *titles, "sooner than at the mean: median (most)", "less driving")
    row(*["---"] * 8)
    runs = {}
    for index, path in enumerate(maps):
        turns = range(index, options.count, len(maps))
        own = {
            (seed := options.first + turn): meeting(team_in(str(path), seed), turn < options.driven)
            for turn in turns
        }
        if own:
            line(f"{path.parent.name}/{path.stem}" if index > 1 else path.stem, [*own.values()])
        runs |= own
    line("all", [*runs.values()])
    for seed, run in runs.items():
        if run.excess > 0.03 or run.formed is False:
            print(f"seed {seed}: {run}")


def large(options: argparse.Namespace, folder: Path) -> None:
    header("Twelve robots on a map of 2,000 by 2,000 cells")
    anywhere, path = {"uniform": [[1, 1], [99, 99]]}, save_map(folder / "large.yaml", large_map())
    data = {"objective": "max", "law": {"type": "relay"}, "map": path, "duration": 8}
    data |= {"robot": {"preset": "turtlebot4"}, "topology": {"type": "split", "dwell": 0.5}}
    data["agents"] = [{"name": "r", "count": 12, "start": anywhere, "cost": {"type": "travel"}}]
    scenario, began = build(data | {"seed": options.first}), time.process_time()
    step = scenario.floor.lattice.step
    print(f"The floor takes {time.process_time() - began:.1f} s before the run, at {step:.2f} m.")
    summary = simulate(scenario).summary
    print(f"All have agreed after {summary['agreed']} s. A crossing is {summary['crossing']} s.")
    floor_for.cache_clear()  # so that the vehicles search it themselves
    times = 1e3 * np.array(vehicle_ticks(scenario))
    print(f"A vehicle's longest tick takes {times.max():.0f} ms, of {1e3 * scenario.tick:.0f}.")


def main() -> None:
    parser = parser_of(__doc__, parts := {"teams": teams, "large": large})
    parser.add_argument("--maps", help="a folder of Nav2 maps that are not turned, to use too")
    parser.add_argument("--count", type=int, default=200, help="the number of teams")
    parser.add_argument("--driven", type=int, default=10**9, help="how many also drive there")
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    with TemporaryDirectory() as folder:
        run_parts(parser, parts, parser.parse_args(), Path(folder))


if __name__ == "__main__":
    main()
