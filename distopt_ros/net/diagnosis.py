"""Finds out why a connection failed, where the cause is a setting that retrying cannot fix.

The MQTT client reports most such causes as a closed connection. So this module greets the same
port in each protocol, without the login, and concludes only from an answer: never from silence.
"""

import asyncio
import base64
import contextlib
import os
import re
import socket
import ssl
from dataclasses import dataclass, replace

import aiomqtt

from distopt_ros.errors import ScenarioError
from distopt_ros.net.broker import CA_FILE, CERT_FILE, KEY_FILE, PASSWORD, USERNAME, Broker
from distopt_ros.net.client import new_client_id

TIMEOUT = 3.0  # seconds to wait for each answer
_LOGIN_REFUSALS = (134, 135)  # bad credentials and not authorised, as paho numbers them
_CERTIFICATE_ALERT = re.compile(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA|DECRYPT_ERROR|ACCESS_DENIED)")


@dataclass
class Answer:
    """What a port did when greeted in one protocol."""

    tls: bool = False  # it speaks TLS
    alert: str = ""  # OpenSSL's name for the alert with which it ended TLS
    http_status: int | None = None
    understood: bool = False  # it answered as a broker does


async def raise_if_misconfigured(broker: Broker, error: aiomqtt.MqttError) -> None:
    """Raise ScenarioError, naming the setting to change, if one explains a failed connection."""
    code, cause = getattr(error, "rc", None), error.__context__
    if getattr(code, "value", code) in _LOGIN_REFUSALS:
        also = f", or {CERT_FILE} if it knows clients by certificate" if broker.tls else ""
        raise ScenarioError(f"{broker} refused the login: check {USERNAME} and {PASSWORD}{also}")
    if isinstance(cause, ssl.SSLCertVerificationError):
        raise ScenarioError(
            f"{broker}: its certificate is not trusted: {cause.verify_message.rstrip('.')}. "
            f"{CA_FILE} must name its CA, and --broker the host in the certificate"
        )
    if code is not None or isinstance(cause, ConnectionRefusedError | socket.gaierror):
        return  # the port speaks MQTT, or nothing listens there yet
    paths = None, broker.websocket_path
    forms = [replace(broker, tls=tls, path=path) for tls in (False, True) for path in paths]
    answers = await asyncio.gather(
        *(asyncio.to_thread(_greet, form, _context(form, broker)) for form in forms)
    )
    if problem := _explain(broker, dict(zip(forms, answers))):
        raise ScenarioError(f"{broker} {problem}")


def _explain(broker: Broker, answers: dict[Broker, Answer]) -> str | None:
    own = answers[broker]
    if own.understood:
        return None
    for form, answer in answers.items():
        if answer.understood:
            return f"is the wrong kind of address for that port: use --broker {form}"
    speaks_tls = any(answer.tls for answer in answers.values())
    if speaks_tls and not broker.tls:
        return "is a TLS port: use mqtts:// or wss://"
    # Under TLS 1.2, a missing client certificate gets only the general alert.
    general = own.alert.endswith("HANDSHAKE_FAILURE")
    if general or _CERTIFICATE_ALERT.search(own.alert):
        why = own.alert.partition("ALERT_")[2].lower().replace("_", " ")
        if os.environ.get(CERT_FILE):
            return f"refused the client certificate ({why}): check {CERT_FILE} and {KEY_FILE}"
        wants = "probably wants" if general else "wants"
        return f"{wants} a client certificate ({why}): set {CERT_FILE} and {KEY_FILE}"
    # A status from 500 up is a proxy whose broker is away, and 408 and 429 ask for a retry.
    status = answers[replace(broker, path=broker.websocket_path)].http_status
    if status and status < 500 and status not in (408, 429):
        advice = "check the path" if broker.path else "use ws:// or wss://, with the broker's path"
        return f"answers with HTTP status {status}, not as a broker: {advice}"
    plain_http = any(answer.http_status and not form.tls for form, answer in answers.items())
    if broker.tls and plain_http and not speaks_tls:
        return "answers in plain HTTP: use ws://, with the broker's path"
    return None


def _context(form: Broker, broker: Broker) -> ssl.SSLContext | None:
    if not form.tls or broker.tls:
        return form.tls_context()
    # This only asks whether the port speaks TLS. Nothing secret is sent, so nothing is verified.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _greet(form: Broker, context: ssl.SSLContext | None) -> Answer:
    answer = Answer()
    try:
        with contextlib.ExitStack() as stack:
            link = stack.enter_context(socket.create_connection((form.host, form.port), TIMEOUT))
            if context:
                link = stack.enter_context(context.wrap_socket(link, server_hostname=form.host))
                answer.tls = True
            # Under TLS 1.3 the alert follows the handshake. It can be read even if sending fails.
            with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
                link.sendall(_websocket_request(form) if form.path else _connect_packet())
            reply = link.recv(64)
    except ssl.SSLError as error:
        if "ALERT" in (reason := getattr(error, "reason", None) or ""):
            answer.tls, answer.alert = True, reason
        return answer
    except OSError:
        return answer
    if status := re.match(rb"HTTP/1\.\d (\d{3})", reply):
        answer.http_status = int(status[1])
    connack = reply.startswith(b"\x20\x02")
    answer.understood = answer.http_status == 101 if form.path else connack
    return answer


def _connect_packet() -> bytes:
    """MQTT 3.1.1's CONNECT, with a clean session and no login. Even a refusal is a CONNACK."""
    name = new_client_id().encode()
    body = b"\x00\x04MQTT\x04\x02\x00\x05" + len(name).to_bytes(2, "big") + name
    return bytes([0x10, len(body)]) + body


def _websocket_request(form: Broker) -> bytes:
    lines = [
        f"GET {form.path} HTTP/1.1",
        f"Host: {form.address}",
        "Upgrade: websocket",
        "Connection: Upgrade",
        f"Sec-WebSocket-Key: {base64.b64encode(os.urandom(16)).decode()}",
        "Sec-WebSocket-Version: 13",
        "Sec-WebSocket-Protocol: mqtt",
    ]
    return "\r\n".join([*lines, "", ""]).encode()
