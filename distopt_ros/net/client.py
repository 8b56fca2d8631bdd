"""aiomqtt's client, set up for one connection to a broker."""

import logging
import math
import os
import secrets
import socket
from collections.abc import Sequence
from typing import Any

import aiomqtt

from distopt_ros.net.broker import PASSWORD, USERNAME, Broker

MOST_QUEUED = 10_000  # messages, each way
_QUIET = logging.getLogger("distopt_ros.mqtt")
_QUIET.addHandler(logging.NullHandler())


def new_client_id() -> str:
    """23 letters and digits, the longest id that MQTT 3.1.1 obliges a broker to accept."""
    return f"distopt{secrets.token_hex(8)}"


class Client(aiomqtt.Client):
    """A client with its own id. It overrides two private callbacks, for want of options."""

    def __init__(self, broker: Broker) -> None:
        super().__init__(
            broker.host,
            broker.port,
            identifier=new_client_id(),
            username=os.environ.get(USERNAME) or None,
            password=os.environ.get(PASSWORD) or None,
            tls_context=broker.tls_context(),
            transport="websockets" if broker.path else "tcp",
            websocket_path=broker.path,
            logger=_QUIET,
            timeout=5,
            keepalive=5,
            max_queued_incoming_messages=MOST_QUEUED,
        )

    async def subscribe_below(self, root: str, topics: Sequence[str]) -> list[str]:
        """Subscribe, and return the topics that the broker refused. aiomqtt does not raise."""
        codes: Sequence[Any] = await self.subscribe([(f"{root}/{topic}", 0) for topic in topics])
        return [t for t, code in zip(topics, codes) if getattr(code, "value", code) >= 0x80]

    async def round_trip(self, root: str) -> None:
        """Return once the broker has answered a request that follows all that was sent so far."""
        await self.unsubscribe(f"{root}/unused", timeout=math.inf)

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Send small messages at once. aiomqtt's `socket_options` do not reach a WebSocket."""
        with socket.fromfd(sock.fileno(), socket.AF_INET, socket.SOCK_STREAM) as same:
            same.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super()._on_socket_open(client, userdata, sock)

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """Fail at once if the broker hangs up before it answers. aiomqtt would time out."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it closed the connection"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **keywords)
