"""The server's addresses: the page, its WebSocket, and a Stop that needs no WebSocket."""

import asyncio
import contextlib
import json
import socket
from pathlib import Path

from aiohttp import web

from distopt_ros.live.server.board import Board
from distopt_ros.live.server.commands import Commands
from distopt_ros.live.server.guards import HEADERS, Access, ConnectionLimit, RateLimit
from distopt_ros.live.server.viewer import MOST_BYTES, Viewer
from distopt_ros.report.html.page import assemble

MOST_PAGES = 16
REQUESTS_PER_SECOND = 20  # with the token. Those without it use up none of these
STOP_TIMEOUT = 2.0  # seconds to wait for the run to confirm a stop
ASSETS = Path(__file__).parents[1] / "assets"
DRAG_HINT = '<p id="drag-hint" class="note" hidden>Drag a live target to move it.</p>'
SCRIPTS = ("connection", "playback", "robots", "operator", "dragging")


class Site:
    def __init__(self, access: Access, board: Board, commands: Commands) -> None:
        self._access, self._board, self._commands = access, board, commands
        self._page, self._rate = _page(), RateLimit(REQUESTS_PER_SECOND)
        self._connections = ConnectionLimit(web.Server(self._handle))

    async def start(self, listener: socket.socket) -> None:
        # A small buffer bounds what one connection can make the server parse in one go.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2 * MOST_BYTES)
        # asyncio accepts `backlog` connections in one go. Taking one at a time lets the open pages
        # be heard in between, and the second `listen` lengthens the kernel's queue again.
        loop = asyncio.get_running_loop()
        self._serving = await loop.create_server(self._connections, sock=listener, backlog=1)
        listener.listen(512)

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if refusal := self._access.refusal(request):
            return _reply(403, refusal)
        route = request.method, request.path
        if route == ("POST", "/stop"):
            return await self._stop()
        if not self._rate.allows():
            return _reply(429, "Too many requests: try again in a moment.")
        if route == ("GET", "/"):
            return _reply(200, self._page, "text/html")
        if route == ("GET", "/socket"):
            return await self._socket(request)
        if route == ("GET", "/open"):
            (redirect := _reply(303, "")).headers["Location"] = self._access.path
            return redirect
        return _reply(404, "There is no such page.")

    async def _stop(self) -> web.Response:
        answered, _ = await asyncio.wait([self._commands.give("stop", {})], timeout=STOP_TIMEOUT)
        if not answered:
            return _reply(504, "the stop was sent, but the run has not confirmed it")
        answer = answered.pop().result()
        return _reply(200 if answer.ok else 409, answer.text)

    async def _socket(self, request: web.BaseRequest) -> web.StreamResponse:
        transport, kept = request.transport, self._connections.kept
        if len(kept) >= MOST_PAGES:
            return _reply(429, f"{MOST_PAGES} pages are open already.")
        websocket = web.WebSocketResponse(max_msg_size=MOST_BYTES, compress=False)
        if not (transport and websocket.can_prepare(request)):
            return _reply(400, "This address is a WebSocket.")
        kept.add(transport)
        try:
            with contextlib.suppress(ConnectionError):
                await websocket.prepare(request)
                await Viewer(websocket, self._board, self._commands).serve()
        finally:
            kept.discard(transport)
            transport.abort()  # an orderly close would wait for a page that may be dead
        return websocket


def _reply(status: int, text: str, kind: str = "text/plain") -> web.Response:
    """Each reply closes its connection, so that no client can queue up requests on one."""
    response = web.Response(status=status, text=text, content_type=kind, headers=HEADERS)
    response.force_close()
    return response


def _page() -> str:
    """The report's page with nothing in it yet, and the operator's controls."""

    def asset(name: str) -> str:
        return (ASSETS / name).read_text(encoding="utf-8")

    parts = {
        "title": "Live",
        "head": asset("head.html"),
        "stages": '<div id="stages"></div>' + DRAG_HINT,
        "charts": '<div id="charts"></div>',
        "rest": asset("robots.html"),
        "data": json.dumps({"end": 0, "easing": 1, "scenes": [], "plots": []}),
    }
    return assemble(parts, "\n".join(asset(f"{name}.js") for name in SCRIPTS), asset("live.css"))
