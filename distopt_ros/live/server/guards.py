"""Who may talk to the server, and how much."""

import asyncio
import ipaddress
import re
import secrets
import socket
import time
from typing import Any

from aiohttp import web

MOST_CONNECTIONS = 200
MOST_REQUEST_BYTES = 32_768
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")


class RateLimit:
    """Allows `per_second` events on average, and as many at once after a pause."""

    def __init__(self, per_second: float) -> None:
        self._rate = self._allowance = per_second
        self._checked = time.monotonic()

    def allows(self) -> bool:
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._checked) * self._rate, self._rate)
        self._checked = now
        allowed = self._allowance >= 1
        self._allowance -= allowed
        return allowed


class Access:
    """The token, and the names by which this server may be called.

    The token keeps out other users and other sites. Checking Host keeps out a site that points
    its own name at this machine, and checking Origin one that has somehow learnt the token.
    """

    def __init__(self, host: str, listener: socket.socket) -> None:
        self._token = secrets.token_urlsafe(24)
        self._ticket: str | None = None
        bound, port = listener.getsockname()[:2]
        self.is_loopback = ipaddress.ip_address(bound).is_loopback
        self._names = {host.lower(), "localhost", "127.0.0.1", "::1"}  # the last three for tunnels
        if not self.is_loopback:
            self._names |= {(own := socket.gethostname().lower()), f"{own}.local"}
            host = own if ipaddress.ip_address(bound).is_unspecified else host
        self._site = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self.path = f"/?token={self._token}"
        self.address = self._site + self.path

    def single_use_address(self) -> str:
        """An address for a browser's command line, which other users of the machine can read."""
        self._ticket = secrets.token_urlsafe(24)
        return f"{self._site}/open?token={self._ticket}"

    def refusal(self, request: web.BaseRequest) -> str | None:
        """Why a request is refused; None if it may go on."""
        host = request.headers.get("Host", "").lower()
        reached = request.transport and request.transport.get_extra_info("sockname")
        parts, names = _HOST.fullmatch(host), self._names | set(reached[:1] if reached else ())
        if not parts or (parts[1] or parts[2]) not in names:
            return "This server does not go by that name. Use the address that the run printed."
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return "Requests from other sites are refused."
        given = request.query.get("token", "").encode(errors="replace")
        expected = self._ticket if request.path == "/open" else self._token
        if not (expected and secrets.compare_digest(given, expected.encode())):
            return "The token is missing or wrong. Use the whole address that the run printed."
        if request.path == "/open":
            self._ticket = None
        return None


class _BoundedHandler(web.RequestHandler):
    """Drops a connection whose request is too long, as older releases of aiohttp may not."""

    def __init__(self, server: web.Server, pages: set[Any]) -> None:
        # No request has a body, so none is read, not even to be thrown away.
        super().__init__(server, loop=asyncio.get_running_loop(), lingering_time=0)
        self._pages, self._received = pages, 0

    def data_received(self, data: bytes) -> None:
        self._received += 0 if self.transport in self._pages else len(data)
        if self._received > MOST_REQUEST_BYTES and self.transport:
            self.transport.abort()
        else:
            super().data_received(data)


class ConnectionLimit:
    """A protocol factory that makes room for each new connection by dropping the oldest.

    The connections of open pages are `kept`, so a flood can never take their Stop away.
    """

    def __init__(self, server: web.Server) -> None:
        self._server = server
        self.kept: set[Any] = set()

    def __call__(self) -> Any:
        transports = [handler.transport for handler in self._server.connections]
        others = [t for t in transports if t and not t.is_closing() and t not in self.kept]
        for transport in others[: max(len(others) + 1 - MOST_CONNECTIONS, 0)]:
            transport.abort()
        return _BoundedHandler(self._server, self.kept)
