"""The process that runs a sweep's cells for a Dask worker. It answers each line with a line.

The first line is the plan, and the answer is null or why it cannot be run here. Each later line
is a cell's index, and the answer is its outcome.
"""

import json
import os
import queue
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import NoReturn

from distopt_ros.errors import ScenarioError
from distopt_ros.plugins import load_files
from distopt_ros.sweep.grid import run_cell
from distopt_ros.sweep.plan import Plan, code_digest

IDLE_SECONDS = 120  # after which the sweep is taken to be gone; the worker can start another


def _refusal(plan: Plan, root: Path) -> str | None:
    if (own := code_digest()) != plan.code:
        return f"its distopt_ros ({own}) is not the one here ({plan.code}). Install the same on all"
    cell = plan.cell(0, root)
    if cell.plugins:
        os.chdir(Path(cell.plugins[0]).parent)  # for a data file that is opened by its bare name
    try:
        load_files(cell.plugins)
    except ScenarioError as error:
        return cell.with_original_paths(str(error))
    return None


def main(root: Path) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the worker's terminal is the worker's
    # The pipes are moved aside, so that a plug-in's print() or input() cannot touch them.
    questions, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    lines: queue.Queue[str] = queue.Queue()

    def leave() -> NoReturn:
        shutil.rmtree(root, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        for line in questions:
            lines.put(line)
        leave()  # the worker is gone

    threading.Thread(target=listen, daemon=True).start()
    try:
        plan = Plan(**json.loads(lines.get()))
        print(json.dumps(_refusal(plan, root)), file=answers, flush=True)
        while True:
            cell = plan.cell(int(lines.get(timeout=IDLE_SECONDS)), root)
            print(run_cell(cell).to_json(), file=answers, flush=True)
    except (queue.Empty, BrokenPipeError):
        leave()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
