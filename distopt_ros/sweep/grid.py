"""A grid of runs over any keys and seeds, on all cores."""

import asyncio
import itertools
import json
import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, norm
from distopt_ros.checks.assessment import check
from distopt_ros.document.schema import schema
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.net.memory import run_in_memory
from distopt_ros.plugins import load_files, loaded_files
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.load import load
from distopt_ros.sim.engine import run_batch

MOST_CELLS = 100_000
CURVE_POINTS = 200
KILLED = "its process was killed, perhaps for lack of memory"
MEASURES = (
    "runtime",
    "converged",
    "max_error",
    "estimate_error",
    "disagreement",
    "max_violation",
    "time_to_tolerance",
    "min_separation",
    "wall_time",
)


@dataclass(frozen=True)
class Cell:
    """One run of the grid. `choice` has its value for each varied key."""

    index: int
    scenario: str
    settings: Mapping[str, Any]
    choice: Mapping[str, Any]
    seed: int
    force: bool
    plugins: Sequence[str]
    map_file: str | None = None  # a copy of its map, to be read in place of the original
    originals: Mapping[str, str] = field(default_factory=dict)  # by the path of their copy

    def overrides(self) -> dict[str, Any]:
        room = {"map": self.map_file} if self.map_file else {}
        return {**self.settings, "seed": self.seed, **self.choice, **room}

    def with_original_paths(self, message: str) -> str:
        """A message that names the user's files, wherever the copies of them were."""
        for copy, original in self.originals.items():
            message = message.replace(copy, original)
        return message

    def explain(self, error: ScenarioError) -> str:
        """An error's first line, naming the flag that was typed."""
        message = str(error).partition("\n")[0]
        for key in self.choice:
            message = message.replace(f"--set {key}:", f"--vary {key}:")
        return self.with_original_paths(message)


@dataclass
class Outcome:
    """`status` is finished, failed or refused. `curve` has times and worst errors as rows."""

    cell: Cell
    status: str
    reason: str = ""
    measures: dict[str, Any] = field(default_factory=dict)
    curve: Array | None = None

    def to_json(self) -> str:
        """One line. The curve is only for the plot, so it keeps six digits."""
        rows = [] if self.curve is None else self.curve.tolist()
        curve = [[float(f"{value:.6g}") for value in row] for row in rows]
        head = {"cell": self.cell.index, "status": self.status, "reason": self.reason}
        return json.dumps(head | {"measures": self.measures, "curve": curve}, separators=(",", ":"))

    @classmethod
    def from_json(cls, line: str | bytes, cells: Mapping[int, Cell]) -> "Outcome":
        data = json.loads(line)
        curve = np.array(data["curve"], dtype=float) if data["curve"] else None
        return cls(cells[data["cell"]], data["status"], data["reason"], data["measures"], curve)


def grid(
    scenario: str,
    settings: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    seeds: range,
    force: bool,
) -> list[Cell]:
    """Every combination. Refuses a grid in which no cell even loads, as with a mistyped key."""
    if seeds.stop - seeds.start > MOST_CELLS:  # len() cannot count a range of any size
        raise ScenarioError(f"--seeds: the limit of a sweep is {MOST_CELLS:,} runs")
    if (count := len(seeds) * math.prod(map(len, varied.values()))) > MOST_CELLS:
        raise ScenarioError(f"{count:,} runs; the limit of a sweep is {MOST_CELLS:,}")
    if seeds[-1] > (largest := schema()["properties"]["seed"]["maximum"]):
        raise ScenarioError(f"--seeds: counting up from {seeds[0]} passes the last seed, {largest}")
    combinations = enumerate(itertools.product(itertools.product(*varied.values()), seeds))
    cells = [
        Cell(index, scenario, settings, dict(zip(varied, values)), seed, force, loaded_files())
        for index, (values, seed) in combinations
    ]
    problems = []
    for cell in cells[:: len(seeds)]:
        try:
            load(scenario, cell.overrides())
            return cells
        except ScenarioError as error:
            problems.append(cell.explain(error))
    raise ScenarioError(problems[0])


def _start_worker() -> None:
    """Ctrl-C is for the parent to handle, and stdout is the parent's to write to."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr


def run_cell(cell: Cell) -> Outcome:
    """A cell with network faults runs as a swarm, since the batch engine has none."""
    try:
        load_files(cell.plugins)
        scenario = load(cell.scenario, cell.overrides())
        if scenario.is_endless:
            raise ScenarioError("duration: a sweep needs runs that end")
        runtime, every = "swarm" if scenario.impaired else "sim", scenario.ticks // CURVE_POINTS
        every = max(every, scenario.ticks * scenario.starts.size // 10**6, 1)
        with (
            Recorder(scenario, check(scenario).require(cell.force), runtime, None, every) as record,
            fast.many_runs(),
        ):
            if scenario.impaired:
                asyncio.run(run_in_memory(scenario, record))
            else:
                run_batch(scenario, record)
    except ScenarioError as error:
        return Outcome(cell, "refused", cell.explain(error))
    except (RunError, MemoryError) as error:
        return Outcome(cell, "failed", cell.with_original_paths(str(error)) or "out of memory")
    except Exception as error:  # a fault in one cell's plug-in must not end the other cells
        return Outcome(cell, "failed", cell.with_original_paths(repr(error)))
    result = record.result()
    outcome = Outcome(cell, "finished", measures={key: result.summary[key] for key in MEASURES})
    if (optimum := result.summary["optimum"]) is not None:
        errors = norm(result.positions - result.offsets - optimum).max(axis=1)
        outcome.curve = np.array([result.times, errors])
    return outcome


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_cells(cells: Sequence[Cell], jobs: int) -> Generator[Outcome, None, None]:
    """The outcomes, as they come."""
    left = {cell.index: cell for cell in cells}
    while left:
        yield from _in_pool(left, list(left.values()), jobs)
        # If a worker dies, the whole pool fails. The cells that may have been running are
        # then run one by one, to find the one that killed it.
        for cell in list(left.values())[: 2 * jobs + 1]:
            yield from _in_pool(left, [cell], 1)
            if left.pop(cell.index, None):
                yield Outcome(cell, "failed", KILLED)


def _in_pool(left: dict[int, Cell], cells: list[Cell], jobs: int) -> Iterator[Outcome]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(jobs, len(cells)), context, initializer=_start_worker)
    try:
        for future in as_completed([pool.submit(run_cell, cell) for cell in cells]):
            if not isinstance(future.exception(), BrokenProcessPool):
                outcome = future.result()
                del left[outcome.cell.index]
                yield outcome
    except BrokenProcessPool:
        return
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
