"""What a Dask worker does for a sweep: it hands each cell to a process of the sweep's own.

A worker outlives many sweeps. In a separate process, one sweep's plug-ins never meet another's,
and a cell that crashes does not take the worker with it.
"""

import contextlib
import json
import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from distopt_ros.errors import RunError


@dataclass
class Parcel:
    """What a worker fetches from the scheduler. `order` is the process's first line to read."""

    order: str
    inputs: dict[str, bytes]
    environment: dict[str, str]


class _Runner:
    """A process that runs cells one after another, in a temporary copy of the inputs."""

    def __init__(self, parcel: Parcel) -> None:
        self.order = parcel.order
        self._folder = tempfile.mkdtemp(prefix="distopt-sweep-")
        for name, content in parcel.inputs.items():
            (file := Path(self._folder, name)).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-m", "distopt_ros.sweep.runner", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._folder,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **paths, **parcel.environment},
            text=True,
        )

    def ask(self, line: str) -> str | None:
        """The process's answer, or None if it has ended."""
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError, ValueError):
            print(line, file=self._process.stdin, flush=True)
            if (answer := self._process.stdout.readline()).endswith("\n"):
                return answer
        return None

    def end(self) -> None:
        with contextlib.suppress(OSError), self._process:  # leaving closes the pipes, and waits
            self._process.kill()
        shutil.rmtree(self._folder, ignore_errors=True)


_lock = threading.Lock()
_runners: dict[tuple[str, int], _Runner] = {}  # by sweep and thread
_ended: set[str] = set()


def run_index(sweep: str, index: int) -> str | None:
    """A cell's outcome as JSON, or None if its process died twice."""
    from distributed import get_client

    key, started = (sweep, threading.get_ident()), False
    for _ in range(2 + (key in _runners)):  # one that was there may have ended while idle
        refusal: str | None = "null"
        if (runner := _runners.get(key)) is None:
            packed = get_client().get_metadata(sweep, None)
            with _lock:
                if sweep in _ended or not packed:
                    return None
                runner = _runners[key] = _Runner(pickle.loads(packed))
            refusal = runner.ask(runner.order)
            started |= refusal is not None
        if refusal and (cause := json.loads(refusal)):
            _drop(key)
            raise RunError(f"a worker on {socket.gethostname()} cannot run the sweep: {cause}")
        if refusal and (outcome := runner.ask(str(index))):
            return outcome
        _drop(key)
    if not started and sweep not in _ended:
        raise RunError(f"a worker on {socket.gethostname()} cannot start a run: see its log")
    return None


def end_sweep(sweep: str) -> None:
    """End this worker's processes for a sweep, even in the middle of a cell."""
    with _lock:
        _ended.add(sweep)
        keys = [key for key in _runners if key[0] == sweep]
    for key in keys:
        _drop(key)


def _drop(key: tuple[str, int]) -> None:
    if runner := _runners.pop(key, None):
        runner.end()
