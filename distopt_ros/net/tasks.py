"""The asyncio tasks of a run."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from distopt_ros.protocol.messages import Message
from distopt_ros.station.monitor import RunMonitor

Task = Coroutine[Any, Any, None]
# Makes a task that runs beside the vehicles until it is cancelled. It is given the monitor, the
# monitor's clock, and a function that gives a message to the whole swarm at once.
Watcher = Callable[[RunMonitor, Callable[[], float], Callable[[Message], None]], Task]


async def first_to_end(coroutines: Iterable[Task]) -> None:
    """Run tasks until one returns or raises, then cancel the rest."""
    tasks = [asyncio.ensure_future(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # Before Python 3.12, wait_for can swallow a cancellation, so one may not be enough.
        while left := [task for task in tasks if not task.done()]:
            for task in left:
                task.cancel()
            await asyncio.wait(left, timeout=1)
        errors = {task: task.exception() for task in tasks if not task.cancelled()}
    for task, error in errors.items():
        if error and task in done:
            raise error
