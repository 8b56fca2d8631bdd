"""Which MQTT broker to use, and the one that can be started in-process."""

from __future__ import annotations

import contextlib
import logging
import os
import socket
import ssl
from collections.abc import AsyncIterator
from dataclasses import dataclass
from importlib.util import find_spec
from urllib.parse import quote, urlsplit

from distopt_ros.errors import ScenarioError

EMBEDDED = "embedded"
USERNAME, PASSWORD = "DISTOPT_MQTT_USERNAME", "DISTOPT_MQTT_PASSWORD"
CA_FILE, CERT_FILE, KEY_FILE = (f"DISTOPT_MQTT_{part}_FILE" for part in ("CA", "CERT", "KEY"))
DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
DEFAULT_PATH = "/mqtt"


@dataclass(frozen=True)
class Broker:
    """A broker's address. Credentials stay in the environment until a connection needs them."""

    host: str
    port: int
    tls: bool = False
    path: str | None = None  # the path of a WebSocket; None for MQTT straight over TCP

    def __str__(self) -> str:
        scheme = ("ws" if self.path else "mqtt") + ("s" if self.tls else "")
        return f"{scheme}://{self.address}{self.path or ''}"

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def websocket_path(self) -> str:
        """The path at which to try it as a WebSocket, even if it was not given as one."""
        return self.path or DEFAULT_PATH

    @classmethod
    def parse(cls, url: str) -> Broker:
        # No message repeats the URL, which may hold a password.
        if "@" in url:
            raise ScenarioError(f"--broker: put credentials in {USERNAME} and {PASSWORD} instead")
        with contextlib.suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in DEFAULT_PORTS and (host := parts.hostname):
                host.encode("idna")
                port = parts.port or DEFAULT_PORTS[parts.scheme]
                tls, websocket = parts.scheme in ("mqtts", "wss"), parts.scheme in ("ws", "wss")
                if not (websocket or parts.path.strip("/")):
                    return cls(host, port, tls)
                # A query is refused: it often holds a token, and the address is printed.
                if websocket and not (parts.query or parts.fragment):
                    path = quote(parts.path, safe="/%:,;=+$&") or DEFAULT_PATH
                    return cls(host, port, tls, path)
        raise ScenarioError(
            "--broker: expected mqtt://HOST[:PORT], mqtts://HOST[:PORT], "
            "ws://HOST[:PORT][/PATH], wss://HOST[:PORT][/PATH] or embedded"
        )

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        authority, variable = os.environ.get(CA_FILE) or None, CA_FILE
        try:
            context = ssl.create_default_context(cafile=authority)
            if certificate := os.environ.get(CERT_FILE):
                variable = f"{CERT_FILE} and {KEY_FILE}"
                context.load_cert_chain(certificate, os.environ.get(KEY_FILE) or None)
        except OSError as error:
            raise ScenarioError(f"{variable}: cannot load that certificate: {error}") from None
        if authority:
            # Python 3.13 demands extensions that a CA made by Mosquitto's manual lacks.
            # The chain, the dates and the host name are verified without this flag too.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        return context


def require_mqtt(url: str) -> None:
    """Refuse a bad URL or a missing extra before anything starts."""
    if url != EMBEDDED:
        Broker.parse(url).tls_context()
    for module, extra in [("amqtt", "broker")] * (url == EMBEDDED) + [("aiomqtt", "mqtt")]:
        if find_spec(module) is None:
            raise ScenarioError(
                f'--broker needs {module}: in the checkout, pip install ".[{extra}]"'
            )


@contextlib.asynccontextmanager
async def reach(url: str) -> AsyncIterator[Broker]:
    """The broker at a URL; for `embedded`, a new one on loopback and a free port."""
    if url != EMBEDDED:
        yield Broker.parse(url)
        return
    from amqtt.broker import Broker as Server

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = Server(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
        }
    )
    await server.start()
    try:
        yield Broker("127.0.0.1", port)
    finally:
        await server.shutdown()
