"""Chooses between the NumPy reference and the kernels that Numba compiles (the extra `fast`).

A runtime that is not tied to a clock wraps a whole run in `for_run`. Code that has a kernel
asks for it with `kernels` when it is built. Importing this package does not import Numba.

The choice depends on the scenario and on DISTOPT_FAST, never on a clock or on the cache, so a
command gives the same numbers every time.
"""

import importlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

from distopt_ros.errors import ScenarioError

START_UP = 0.6  # seconds to import Numba and load cached kernels
MANY = 10  # the number of runs assumed to share one start-up inside `many_runs`

T = TypeVar("T")
_active = ContextVar("active", default=False)
_runs = ContextVar("runs", default=1)


def active() -> bool:
    """Whether the current run uses compiled kernels."""
    return _active.get()


def kernels(module: str) -> Any:
    """A module of kernels, by its path in distopt_ros; None if the run does not use them."""
    return _load(module) if _active.get() else None


def for_run(saving: float, modules: Sequence[str] = ()) -> AbstractContextManager[None]:
    """Use kernels within this block, if they would save more seconds than they take to start.

    `modules` names the modules of kernels that the run needs. They are loaded here, so
    that their start-up is not timed as part of the run.
    """
    setting = os.environ.get("DISTOPT_FAST") or "auto"
    if setting not in ("0", "1", "auto"):
        raise ScenarioError(f"DISTOPT_FAST must be 0, 1 or auto, not {setting!r}")
    wanted = setting == "1" or (setting == "auto" and saving * _runs.get() > START_UP)
    return _holding(_active, wanted and all(map(_load, ("fast.jit", *modules))))


def many_runs() -> AbstractContextManager[None]:
    """Mark the runs in this block as some of many in one process, as in a sweep."""
    return _holding(_runs, MANY)


@contextmanager
def _holding(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@cache
def _load(module: str) -> ModuleType | None:
    note = threading.Timer(3, _explain_the_wait)
    note.start()
    try:
        return importlib.import_module(f"distopt_ros.{module}")
    except Exception:  # Numba is missing, or does not suit this NumPy, or cannot compile here
        return None
    finally:
        note.cancel()


@cache
def _explain_the_wait() -> None:
    if sys.stderr and sys.stderr.isatty():
        print(
            "Compiling kernels for this and later runs. DISTOPT_FAST=0 skips it.", file=sys.stderr
        )
