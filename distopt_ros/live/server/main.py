"""The entry point of the server's process, which ends when the run's process closes the pipe.

Usage: python -m distopt_ros.live.server.main PIPE LISTENER, both being open file descriptors.
"""

import asyncio
import contextlib
import logging
import os
import socket
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection

from distopt_ros.live.messages import Answer, End, Setup
from distopt_ros.live.server.board import Board
from distopt_ros.live.server.commands import Commands
from distopt_ros.live.server.guards import Access
from distopt_ros.live.server.site import Site
from distopt_ros.plugins import load_files
from distopt_ros.report.terminal import say

HAND_OVER = 5.0  # the most seconds to wait for the open pages to take the report


async def serve(pipe: Connection, listener: socket.socket) -> None:
    setup: Setup = pipe.recv()
    load_files(setup.plugins)
    access, board, commands = Access(setup.options.host, listener), Board(), Commands(pipe.send)
    await Site(access, board, commands).start(listener)
    if not access.is_loopback:
        say(
            "warning: the live page is not encrypted. Whoever can read this network's traffic "
            "can learn its token, and arm or stop the robots"
        )
    pipe.send(access.address)
    if setup.options.open:
        _open_in_browser(access.single_use_address())

    loop, drawing = asyncio.get_running_loop(), asyncio.ensure_future(board.keep_drawing())

    # The pipe has a thread to itself, which is never busy with a picture.
    ended: asyncio.Future[End | None] = loop.create_future()

    def read() -> None:
        message = None
        with contextlib.suppress(EOFError, OSError):
            while (message := pipe.recv()) and not isinstance(message, End):
                hearer = commands if isinstance(message, Answer) else board
                loop.call_soon_threadsafe(hearer.hear, message)
        loop.call_soon_threadsafe(ended.set_result, message if isinstance(message, End) else None)

    threading.Thread(target=read, daemon=True).start()
    end = await ended
    drawing.cancel()
    if end and board.viewers:
        await board.end(end)
        deadline = time.monotonic() + HAND_OVER
        while board.viewers and time.monotonic() < deadline:
            await asyncio.sleep(0.02)


def _open_in_browser(address: str) -> None:
    """Only where there is a screen, or the user has named a browser in BROWSER."""
    signs = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform == "darwin" or any(map(os.environ.get, signs)):
        subprocess.Popen(
            [sys.executable, "-m", "webbrowser", "-t", address],
            env=os.environ | {"TERM": ""},  # with no terminal named, no text browser is chosen
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


if __name__ == "__main__":
    # aiohttp would print a traceback in the run's terminal for each malformed request.
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
    sys.setswitchinterval(0.0005)  # the thread that makes pictures soon gives way to a Stop
    ends = Connection(int(sys.argv[1])), socket.socket(fileno=int(sys.argv[2]))
    with contextlib.suppress(EOFError, ConnectionError):  # the run ended while this was starting
        asyncio.new_event_loop().run_until_complete(serve(*ends))
    os._exit(0)  # without waiting for a picture that nobody will see
