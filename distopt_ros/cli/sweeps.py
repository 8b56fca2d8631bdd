"""`distopt sweep`."""

import contextlib
import json
import sys
import time
from argparse import Namespace
from typing import Any

from tqdm import tqdm

from distopt_ros.cli.scenarios import scenario_of
from distopt_ros.errors import ScenarioError
from distopt_ros.results.folder import new_folder, write_scenario
from distopt_ros.scenario.overrides import parse_settings, split_setting
from distopt_ros.scenario.source import Source
from distopt_ros.scenario.text import parse
from distopt_ros.signals import Interrupted
from distopt_ros.sim.sweep import Outcome, cores, grid, run_cells
from distopt_ros.sim.sweep_output import plot, row, table, write_csv


def _varied(flags: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for key, text in (split_setting(flag, "--vary") for flag in flags):
        if key in varied or not text.strip():
            raise ScenarioError(f"--vary {key}: give the key once, with its values: KEY=A,B")
        varied[key] = parse(Source(f"--vary {key}", f"[{text}]"))
    return varied


def sweep_command(options: Namespace) -> int:
    settings, varied = parse_settings(options.set), _varied(options.vary)
    if "seed" in varied and options.seeds > 1:
        raise ScenarioError("give --seeds or --vary seed, not both")
    base = scenario_of(options)
    seeds = range(base.seed, base.seed + options.seeds)
    cells = grid(options.scenario, settings, varied, seeds, options.force)
    folder = new_folder(options.out or "runs", f"{base.name}-sweep", nested=not options.out)
    write_scenario(base, folder / "scenario.yaml")
    outcomes: list[Outcome] = []

    def save() -> None:
        outcomes.sort(key=lambda outcome: outcome.cell.index)
        write_csv(outcomes, folder / "sweep.csv")

    code, next_save = 0, 0.0
    source = run_cells(cells, options.jobs or cores())
    next_line = time.monotonic() + 5
    try:
        with tqdm(total=len(cells), unit="run", disable=None, leave=False) as bar:
            for outcome in source:
                outcomes.append(outcome)
                bar.update()
                if bar.disable and time.monotonic() > next_line:  # no terminal to draw on
                    next_line = time.monotonic() + 5
                    print(f"{len(outcomes)} of {len(cells)} runs", file=sys.stderr)
                if time.monotonic() > next_save:
                    save()
                    next_save = time.monotonic() + 1 + len(outcomes) / 2000
    except Interrupted as interruption:
        code = interruption.exit_code
    finally:
        with contextlib.suppress(Interrupted):
            source.close()
    if outcomes:
        save()
        if not options.no_report:
            plot(outcomes, folder / "sweep.png")
        words = f"{table(outcomes)}\n{len(outcomes)} of {len(cells)} runs; saved in {folder}"
        print(words)
    else:
        print("Interrupted before any run had finished.", file=sys.stderr)
    if options.json:
        print(json.dumps([row(outcome) for outcome in outcomes], indent=2), file=options.json_out)
    return code
