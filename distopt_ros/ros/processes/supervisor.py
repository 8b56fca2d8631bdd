"""Starts a plan's processes without `launch`, and leaves none behind."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time

from distopt_ros.ros.plan import Plan


class Supervisor:
    """A context manager. What the processes print goes to stderr."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self.failure: str | None = None

    def __enter__(self) -> Supervisor:
        try:
            for process in self._plan.processes:
                self.children[process.name] = subprocess.Popen(
                    process.command,
                    env=os.environ | self._plan.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=sys.__stderr__,
                    start_new_session=True,
                )
        except BaseException:
            self.__exit__()
            raise
        return self

    def ended(self) -> bool:
        """Whether a vital process has ended. If it should not have, `failure` says so."""
        for process in self._plan.processes:
            if process.required and (code := self.children[process.name].poll()) is not None:
                self.failure = self.failure or self._plan.failure_reason(process.name, code)
                return True
        return False

    def signal(self) -> None:
        """Ask every process to end."""
        for child in self.children.values():
            child.terminate()

    def __exit__(self, *_: object) -> None:
        self.signal()
        asked = time.monotonic()
        for process in sorted(self._plan.processes, key=lambda process: process.exit_timeout):
            if (child := self.children.get(process.name)) is None:
                continue
            try:
                child.wait(max(asked + process.exit_timeout - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.wait()
