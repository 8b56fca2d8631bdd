"""Passes the pages' commands on to the run. Stop is never limited, and never queues."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable
from typing import Any

from distopt_ros.live.messages import Answer, Command
from distopt_ros.live.server.guards import RateLimit

PER_SECOND = 30  # from all pages together
MOST_UNANSWERED = 8  # so few that the pipe to the run always has room for a Stop


class Commands:
    def __init__(self, send: Callable[[Command], None]) -> None:
        self._send, self._numbers, self._rate = send, itertools.count(), RateLimit(PER_SECOND)
        self._unanswered: dict[int, asyncio.Future[Answer]] = {}
        self._stop: asyncio.Future[Answer] | None = None

    def give(self, name: str, arguments: dict[str, Any]) -> "asyncio.Future[Answer]":
        """Send a command at once. The future gets the run's answer."""
        if name == "stop":  # the stop is latched, so the first one does for all
            self._stop = self._stop or self._pass_on(name, {})
            return self._stop
        if len(self._unanswered) < MOST_UNANSWERED and self._rate.allows():
            return self._pass_on(name, arguments)
        refusal = asyncio.get_running_loop().create_future()
        refusal.set_result(Answer(-1, False, "too many commands at once: try again"))
        return refusal

    def _pass_on(self, name: str, arguments: dict[str, Any]) -> "asyncio.Future[Answer]":
        number = next(self._numbers)
        self._unanswered[number] = future = asyncio.get_running_loop().create_future()
        with contextlib.suppress(OSError):  # the run has gone, and this process is about to
            self._send(Command(number, name, arguments))
        return future

    def hear(self, answer: Answer) -> None:
        self._unanswered.pop(answer.number).set_result(answer)
