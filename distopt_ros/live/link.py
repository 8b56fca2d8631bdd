"""The run's end of the live page: starts the server, feeds it, and obeys its commands.

The run never waits for the server. One thread writes to the pipe between them, another reads
from it, and updates are left out while the server is behind.
"""

import asyncio
import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from multiprocessing import Pipe
from typing import Any

from distopt_ros.changes.live_targets import defect, read_move
from distopt_ros.errors import RunError
from distopt_ros.live.messages import Answer, Begin, Command, End, Refused, Setup
from distopt_ros.live.options import LiveOptions
from distopt_ros.live.updates import RunReader
from distopt_ros.plugins import loaded_files
from distopt_ros.protocol.messages import Message, Stop, TargetMove
from distopt_ros.record.result import Result
from distopt_ros.report.terminal import say
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.monitor import RunMonitor

PERIOD = 0.09  # least seconds between updates
START_TIMEOUT, EXIT_TIMEOUT = 60.0, 10.0  # seconds for the server to start, and to end
STOP_REASON = "Stop was pressed on the live page"
Handler = Callable[[dict[str, Any]], str]


def dragged(scenario: Scenario, arguments: dict[str, Any]) -> TargetMove:
    """The move that a page asks for, with `name`, `x` and `y`."""
    name, place = arguments.get("name"), [arguments.get(axis) for axis in "xy"]
    if not (name in scenario.targets and scenario.targets[name].is_live):
        raise Refused("not moved: this run has no such live target")
    move = read_move(name, json.dumps({"position": place, "stream": False}))
    if cause := defect(move.place, scenario.dimension):
        raise Refused(f"not moved: {cause}")
    return move


class LivePage:
    """Call `begin`, then `attach`, `update` often and `detach`, and then `finish` and `close`.

    On asyncio, `watch` does the middle three. `commands` holds what a page may ask for. Each
    handler runs on the run's own thread, checks its arguments, and returns a text for the page
    or raises Refused.
    """

    def __init__(self, options: LiveOptions) -> None:
        self.commands: dict[str, Handler] = {}
        self._inbox: deque[Command] = deque()
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._reader: RunReader | None = None
        self._wake: Callable[[], object] | None = None
        self._wake_lock = threading.Lock()
        self._next_update, self._closing = 0.0, False
        self._pipe, far_end = Pipe()
        with options.listen() as listener, far_end:
            files = (far_end.fileno(), listener.fileno())
            self._server = subprocess.Popen(
                [sys.executable, "-m", "distopt_ros.live.server.main", *map(str, files)],
                pass_fds=files,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # so that it outlives Ctrl-C, to hand over the report
            )
        try:
            self._pipe.send(Setup(options, [str(file) for file in loaded_files()]))
            if not self._pipe.poll(START_TIMEOUT):
                raise TimeoutError
            self.address: str = self._pipe.recv()
        except (OSError, EOFError):
            self._server.kill()
            self._server.wait()
            raise RunError("the live page's server did not start") from None
        say(f"live page: {self.address}")
        self._threads = [threading.Thread(target=f, daemon=True) for f in (self._send, self._hear)]
        for thread in self._threads:
            thread.start()

    def begin(self, result: Result) -> None:
        """Say which run this is, from its record before the first tick."""
        assert result.folder
        self._scenario = result.scenario
        self._outbox.put(Begin(result.folder.resolve(), dict(result.summary)))

    def attach(
        self,
        monitor: RunMonitor,
        now: Callable[[], float],
        stop: Callable[[str], None],
        move: Callable[[TargetMove], None],
        wake: Callable[[], object],
    ) -> None:
        """`wake` is called from another thread, and must have the run's thread call `obey`."""

        def stop_all(_: dict[str, Any]) -> str:
            stop(STOP_REASON)
            return "stopped, until the run is started afresh"

        def move_target(arguments: dict[str, Any]) -> str:
            move(dragged(self._scenario, arguments))
            return "moved"

        self.commands["stop"] = stop_all
        if any(target.is_live for target in self._scenario.targets.values()):
            self.commands["target"] = move_target
        self._reader, self._wake = RunReader(self._scenario, monitor, now), wake
        wake()  # a Stop may be waiting already

    def update(self) -> None:
        """Send the state of the run, if that is due."""
        if self._reader and time.monotonic() >= self._next_update and self._outbox.empty():
            self._next_update = time.monotonic() + PERIOD
            self._outbox.put(self._reader.read(list(self.commands)))

    def obey(self) -> None:
        """Carry out the commands that have come."""
        while self._inbox:
            command = self._inbox.popleft()
            try:
                if not self._reader:
                    raise Refused("the run has ended")
                if command.name not in self.commands:
                    raise Refused(f"this run has no command '{command.name}'")
                handler = self.commands[command.name]
                answer = Answer(command.number, True, handler(command.arguments))
            except Refused as refusal:
                answer = Answer(command.number, False, str(refusal))
            self._outbox.put(answer)

    def detach(self) -> None:
        """Send the last state of the run. Its report may take a while yet."""
        with self._wake_lock:
            self._wake = None
        if self._reader:
            self._outbox.put(self._reader.read([], ended=True))
            self._reader = None

    async def watch(
        self, monitor: RunMonitor, now: Callable[[], float], send: Callable[[Message], None]
    ) -> None:
        """The `Watcher` for a runtime on asyncio."""
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, self.obey)
        self.attach(monitor, now, lambda reason: send(Stop(reason)), send, wake)
        try:
            while True:
                self.update()
                await asyncio.sleep(PERIOD / 2)
        finally:
            self.detach()

    def finish(self, result: Result) -> None:
        """Have the open pages given the verdict and the report."""
        self._closing = True
        self._outbox.put(End(result.summary))

    def close(self) -> None:
        """Wait for the server to end, which takes a few seconds if a page does not answer."""
        self._closing = True
        self._outbox.put(None)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._server.wait(EXIT_TIMEOUT)
        self._server.kill()
        self._server.wait()
        for thread in self._threads:
            thread.join()
        self._pipe.close()

    def _send(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self._pipe.send(message)
            self._pipe.send(None)

    def _hear(self) -> None:
        with contextlib.suppress(OSError, EOFError):
            while True:
                self._inbox.append(self._pipe.recv())
                with self._wake_lock:
                    if self._wake:
                        self._wake()
        if not self._closing:
            say("warning: the live page's server has ended. The run goes on; Ctrl-C stops it")
