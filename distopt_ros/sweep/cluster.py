"""Runs a sweep's cells on a Dask cluster (the extra `cluster`)."""

import contextlib
import itertools
import json
import logging
import os
import pickle
import sys
import uuid
from collections import Counter, deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import asdict, replace
from importlib.util import find_spec
from typing import Any

from distopt_ros.errors import RunError, ScenarioError, listing
from distopt_ros.sweep.grid import KILLED, Cell, Outcome
from distopt_ros.sweep.plan import Inputs, Plan, code_digest
from distopt_ros.sweep.worker import Parcel, end_sweep, run_index

CONNECT_SECONDS = 20
MOST_SUBMITTED = 2_000
MOST_ROUNDS = 3  # Dask gives a cell up when several of its workers have died; it is then sent anew


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address."""
    if find_spec("distributed") is None:
        raise ScenarioError('--scheduler needs Dask: pip install ".[cluster]" in the checkout')
    from distributed import Client

    if not address.rpartition(":")[2].isdecimal() or ":" not in address:
        raise ScenarioError(f"--scheduler {address}: expected an address such as tcp://HOST:8786")
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what they raise
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ScenarioError(f"--scheduler {address}: no Dask scheduler answers: {cause}") from None
    try:
        _require_package(client, address)
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.close(timeout=2)


def _require_package(client: Any, address: str) -> None:
    """Dask ends a worker that cannot import a task, and the sweep would wait for another."""

    def has_package() -> bool:  # a nested function is sent whole, so it needs no import there
        return find_spec("distopt_ros") is not None

    answers = {"the scheduler": client.run_on_scheduler(has_package)}
    answers |= client.run(has_package, on_error="ignore")
    if lacking := [name for name, has in answers.items() if not has]:
        raise ScenarioError(f"--scheduler {address}: install distopt_ros for {listing(lacking)}")


def run_on_cluster(
    client: Any, plan: Plan, inputs: Inputs, cells: Sequence[Cell], jobs: int | None
) -> Generator[Outcome, None, None]:
    """The outcomes, as they come. `jobs` limits how many cells the cluster has at a time."""
    from distributed import KilledWorker, as_completed

    sweep, numbers = f"distopt-{uuid.uuid4().hex}", itertools.count()
    order = json.dumps(asdict(replace(plan, code=code_digest())))
    parcel = Parcel(order, inputs, {"DISTOPT_FAST": os.environ.get("DISTOPT_FAST", "")})
    waiting, rounds = deque(cells), Counter[int]()
    by_index = {cell.index: cell for cell in cells}
    running: dict[Any, Cell] = {}  # by future
    finishing = as_completed(loop=client.loop)
    try:
        # The scheduler keeps the parcel, so that no worker's loss can take it away.
        client.set_metadata(sweep, pickle.dumps(parcel))
        if not client.nthreads():
            print("The scheduler has no workers yet; waiting for some.", file=sys.stderr)
        while waiting or running:
            while waiting and len(running) < (jobs or MOST_SUBMITTED):
                key = (f"run-{sweep}", next(numbers))
                future = client.submit(run_index, sweep, waiting[0].index, key=key)
                running[future] = waiting.popleft()
                finishing.add(future)
            cell = running.pop(future := next(finishing))
            try:
                line = future.result()
            except KilledWorker:
                rounds[cell.index] += 1
                if rounds[cell.index] < MOST_ROUNDS:
                    waiting.append(cell)
                    continue
                line = None
            yield Outcome.from_json(line, by_index) if line else Outcome(cell, "failed", KILLED)
    except RunError:
        raise
    except Exception as error:
        if client.status != "running":
            raise RunError("the connection to the scheduler was lost") from None
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise RunError(f"the cluster failed: {cause}. Is distopt_ros on every worker?") from None
    finally:
        if client.status == "running":
            with contextlib.suppress(Exception):  # the processes also end by themselves when idle
                client.cancel(list(running))
                client.set_metadata(sweep, None)
                client.run(end_sweep, sweep, on_error="ignore", callback_timeout=5)
