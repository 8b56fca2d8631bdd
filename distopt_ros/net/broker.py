"""Which MQTT broker to use, and the one that can be started in-process."""

from __future__ import annotations

import contextlib
import logging
import os
import socket
import ssl
from collections.abc import AsyncIterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from distopt_ros.errors import ScenarioError

EMBEDDED = "embedded"
USERNAME, PASSWORD = "DISTOPT_MQTT_USERNAME", "DISTOPT_MQTT_PASSWORD"
CA_FILE, CERT_FILE, KEY_FILE = (f"DISTOPT_MQTT_{part}_FILE" for part in ("CA", "CERT", "KEY"))


@dataclass(frozen=True)
class Broker:
    """A broker's address. Credentials stay in the environment until a connection needs them."""

    host: str
    port: int
    tls: bool = False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @classmethod
    def parse(cls, url: str) -> Broker:
        # No message repeats the URL, which may hold a password.
        if "@" in url:
            raise ScenarioError(f"--broker: put credentials in {USERNAME} and {PASSWORD} instead")
        try:
            parts = urlsplit(url)
            host, port, tls = parts.hostname, parts.port, parts.scheme == "mqtts"
            if parts.scheme in ("mqtt", "mqtts") and host and not parts.path.strip("/"):
                host.encode("idna")
                return cls(host, port or (8883 if tls else 1883), tls)
        except ValueError:
            pass
        raise ScenarioError(
            "--broker: expected mqtt://HOST[:PORT], mqtts://HOST[:PORT] or embedded"
        )

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        variable = CA_FILE
        try:
            context = ssl.create_default_context(cafile=os.environ.get(CA_FILE) or None)
            if certificate := os.environ.get(variable := CERT_FILE):
                context.load_cert_chain(certificate, os.environ.get(KEY_FILE) or None)
        except OSError as error:
            raise ScenarioError(f"{variable}: cannot load that certificate: {error}") from None
        return context


def require_mqtt(url: str) -> None:
    """Refuse a bad URL or a missing extra before anything starts."""
    from importlib.util import find_spec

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
