"""One open page, on its WebSocket.

A page says "next" when it has dealt with a state, and is then sent the newest. So nothing
queues for a slow page, and what it shows is never older than it says.
"""

import asyncio
import contextlib
import json
import time
from collections import deque
from functools import partial

from aiohttp import WSMsgType, web

from distopt_ros.live.messages import Answer
from distopt_ros.live.server.board import Board
from distopt_ros.live.server.commands import Commands
from distopt_ros.live.server.guards import RateLimit
from distopt_ros.net.tasks import first_to_end

MOST_BYTES = 2_048  # in a message from a page
MESSAGES_PER_SECOND = 200  # from one page, beyond which it is disconnected
STATE_BYTES_PER_SECOND = 300_000
HEARTBEAT = 0.3  # seconds after which a state is sent again, with its new age
SILENCE = 30.0  # seconds after which a page that says nothing is disconnected


class Viewer:
    def __init__(self, socket: web.WebSocketResponse, board: Board, commands: Commands) -> None:
        self._socket, self._board, self._commands = socket, board, commands
        self._news = asyncio.Event()
        self._answers: deque[str] = deque(maxlen=16)
        self._asked, self._asked_to_stop = True, False

    async def serve(self) -> None:
        """Returns when the page has gone, or has broken a rule."""
        self._board.viewers.add(self._news)
        try:
            with contextlib.suppress(ConnectionError, asyncio.TimeoutError):
                await first_to_end([self._listen(), self._speak()])
        finally:
            self._board.viewers.discard(self._news)

    async def _listen(self) -> None:
        rate = RateLimit(MESSAGES_PER_SECOND)
        while (message := await self._socket.receive(SILENCE)).type == WSMsgType.TEXT:
            try:
                request = json.loads(message.data)
                name, arguments = request["command"], request.get("arguments", {})
            except (ValueError, LookupError, TypeError, RecursionError):
                return
            if not (isinstance(name, str) and isinstance(arguments, dict) and _is_flat(arguments)):
                return
            if name == "next":
                self._asked = True
                self._news.set()
            elif not (name == "stop" and self._asked_to_stop):
                self._asked_to_stop |= name == "stop"
                self._commands.give(name, arguments).add_done_callback(partial(self._answer, name))
            if not rate.allows():  # checked last, so that a Stop is always obeyed
                return
            await asyncio.sleep(0)  # other pages take their turn

    def _answer(self, name: str, future: "asyncio.Future[Answer]") -> None:
        answer = future.result()
        message = {"kind": "answer", "command": name, "ok": answer.ok, "text": answer.text}
        self._answers.append(json.dumps(message))
        self._news.set()

    async def _speak(self) -> None:
        board, send = self._board, self._socket.send_str
        picture, update, sent_at, not_before = None, None, 0.0, 0.0
        while True:
            self._news.clear()
            while self._answers:
                await send(self._answers.popleft())
            ending, now = board.ending, time.monotonic()
            is_news = board.update is not update or board.picture is not picture
            if ending or (self._asked and now >= (not_before if is_news else sent_at + HEARTBEAT)):
                self._asked = False
                if board.picture and board.picture is not picture:
                    await send(picture := board.picture)
                update, state = board.update, board.state()
                sent_at, not_before = now, now + len(state) / STATE_BYTES_PER_SECOND
                await send(state)
            if ending:
                await send(ending)
                await asyncio.Event().wait()  # the page closes the socket once it has the report
            alarm = asyncio.get_running_loop().call_later(HEARTBEAT / 3, self._news.set)
            await self._news.wait()
            alarm.cancel()


def _is_flat(arguments: dict[str, object]) -> bool:
    """Whether each argument is a number, a text, true, false or null, or a list of those."""
    lists = [value if isinstance(value, list) else [value] for value in arguments.values()]
    return not any(isinstance(item, list | dict) for items in lists for item in items)
