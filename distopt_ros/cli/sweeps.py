"""`distopt sweep`."""

import contextlib
import json
import shlex
import sys
import time
from argparse import Namespace
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from distopt_ros.cli.scenarios import scenario_of
from distopt_ros.document.overrides import parse_settings, split_setting
from distopt_ros.document.source import Source
from distopt_ros.document.text import parse
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.plugins import loaded_files
from distopt_ros.record.folder import new_folder, write_scenario
from distopt_ros.scenario.model import Scenario
from distopt_ros.signals import Interrupted
from distopt_ros.sweep.cluster import connect, run_on_cluster
from distopt_ros.sweep.folder import (
    INPUTS,
    Journal,
    open_journal,
    read_plan,
    require_same_plugins,
    save_plan,
)
from distopt_ros.sweep.grid import Outcome, cores, grid, run_cells
from distopt_ros.sweep.output import keys_without_effect, plot, row, table, write_csv
from distopt_ros.sweep.plan import Inputs, Plan, code_digest, make_plan


def _varied(flags: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for key, text in (split_setting(flag, "--vary") for flag in flags):
        if key in varied or not text.strip():
            raise ScenarioError(f"--vary {key}: give the key once, with its values: KEY=A,B")
        varied[key] = parse(Source(f"--vary {key}", f"[{text}]"))
    return varied


def _planned(options: Namespace) -> tuple[Plan, Inputs, Scenario]:
    """The sweep that the flags describe."""
    if not options.scenario:
        raise ScenarioError("give a SCENARIO to sweep, or --resume FOLDER")
    settings, varied = parse_settings(options.set), _varied(options.vary)
    if "seed" in varied and options.seeds > 1:
        raise ScenarioError("give --seeds or --vary seed, not both")
    base = scenario_of(options)
    seeds = range(base.seed, base.seed + options.seeds)
    first = grid(options.scenario, settings, varied, seeds, options.force)[0]
    return *make_plan(first, varied, options.seeds, base), base


def _resumed(options: Namespace, folder: Path) -> tuple[Plan, Inputs]:
    """The sweep in a folder. The flags that began it may be given again, but no others."""
    plan, inputs = read_plan(folder)
    require_same_plugins(folder, plan, loaded_files())
    if options.scenario:
        again = replace(_planned(options)[0], originals=plan.originals, code=plan.code)
        differs = again != plan or list(again.varied) != list(plan.varied)
    else:
        differs = options.set or options.vary or options.seeds > 1 or options.force > plan.force
        differs = differs or options.out
    if differs:
        raise ScenarioError(
            f"{folder}: this sweep began with other settings or files. Give --resume without "
            "SCENARIO, --set, --vary, --seeds, --force and --out"
        )
    if plan.code != code_digest():
        print("warning: distopt_ros has changed since this sweep began", file=sys.stderr)
    return plan, inputs


def sweep_command(options: Namespace) -> int:
    base = None
    if options.resume is None:
        plan, inputs, base = _planned(options)
    else:
        plan, inputs = _resumed(options, folder := Path(options.resume).expanduser())
    with contextlib.ExitStack() as stack:
        remote = options.scheduler is not None
        client = stack.enter_context(connect(options.scheduler)) if remote else None
        if base:
            folder = new_folder(options.out or "runs", f"{base.name}-sweep", nested=not options.out)
            write_scenario(base, folder / "scenario.yaml")
            save_plan(folder, plan, inputs)
        root, plugins = (folder / INPUTS).resolve(), loaded_files()
        cells = [plan.cell(index, root, plugins) for index in range(len(plan))]
        journal = stack.enter_context(open_journal(folder, cells))
        missing = [cell for cell in cells if cell.index not in journal.outcomes]
        if not base:
            print(f"Resuming: {len(missing)} of {len(cells)} runs are left", file=sys.stderr)
        if remote:
            source = run_on_cluster(client, plan, inputs, missing, options.jobs)
        else:
            source = run_cells(missing, options.jobs or cores())
        code = _collect(source, journal, len(cells), folder)
        _show(journal.in_order(), len(cells), folder, options)
    return code


def _collect(
    source: Generator[Outcome, None, None], journal: Journal, count: int, folder: Path
) -> int:
    """Save the outcomes as they come, and give the exit code."""
    next_save, next_line, done = 0.0, time.monotonic() + 5, journal.outcomes
    try:
        with tqdm(total=count, initial=len(done), unit="run", disable=None, leave=False) as bar:
            for outcome in source:
                journal.add(outcome)
                bar.update()
                if bar.disable and time.monotonic() > next_line:  # no terminal to draw on
                    next_line = time.monotonic() + 5
                    print(f"{len(done)} of {count} runs", file=sys.stderr)
                if time.monotonic() > next_save:
                    write_csv(journal.in_order(), folder / "sweep.csv")
                    next_save = time.monotonic() + 1 + len(done) / 2000
    except Interrupted as interruption:
        return interruption.exit_code
    except RunError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        with contextlib.suppress(Interrupted):
            source.close()
    return 0


def _show(outcomes: list[Outcome], count: int, folder: Path, options: Namespace) -> None:
    if outcomes:
        write_csv(outcomes, folder / "sweep.csv")
        if not options.no_report:
            plot(outcomes, folder / "sweep.png")
        print(f"{table(outcomes)}\n{len(outcomes)} of {count} runs; saved in {folder}")
        for key in keys_without_effect(outcomes) if len(outcomes) == count else ():
            print(f"note: every value of {key} gave the same results", file=sys.stderr)
    else:
        print("The sweep ended before any run had finished.", file=sys.stderr)
    if len(outcomes) < count:
        words = ["--resume", str(folder), *(w for p in options.plugin for w in ("--plugin", p))]
        words += ["--scheduler", options.scheduler] if options.scheduler else []
        print(f"To finish it: distopt sweep {shlex.join(words)}", file=sys.stderr)
    if options.json:
        print(json.dumps([row(outcome) for outcome in outcomes], indent=2), file=options.json_out)
