"""Brokers as others set them up: WebSockets, TLS, client certificates and logins."""

import asyncio
import os
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest
from support.brokers import Certificates, free_port
from support.running import flags

from distopt_ros import RunError, ScenarioError
from distopt_ros.net.broker import CA_FILE, CERT_FILE, KEY_FILE, PASSWORD, USERNAME, Broker
from distopt_ros.net.tasks import first_to_end

pytestmark = pytest.mark.usefixtures("mqtt")
OPEN = "allow_anonymous true"
SCHEMES = ["mqtt", "mqtts", "ws", "wss"]


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def serve(mosquitto, certificates, monkeypatch):
    """Starts Mosquitto for one scheme, trusts its CA, and returns its URL."""

    def begin(scheme, *settings, name="localhost"):
        monkeypatch.setenv(CA_FILE, certificates["ca.crt"])
        tls = certificates.settings(name) if scheme in ("mqtts", "wss") else []
        websockets = ["protocol websockets"] if scheme in ("ws", "wss") else []
        mosquitto.start(*websockets, *tls, *(settings or [OPEN]))
        return f"{scheme}://localhost:{mosquitto.port}" + ("/mqtt" if websockets else "")

    return begin


async def round_trip(url, wait=20):
    """Returns once a message has gone to the broker and come back."""
    from distopt_ros.net.mqtt import Connection

    heard = asyncio.Queue()
    connection = Connection(
        Broker.parse(url),
        "test",
        ["hello", "stop"],
        lambda _, payload: heard.put_nowait(payload),
        print,
    )

    async def exchange():
        await connection.connected.wait()
        connection.publish("hello", "there")
        assert await heard.get() == b"there"

    await first_to_end([connection.run(wait), exchange()])


@pytest.mark.parametrize(
    ("url", "printed"),
    [
        ("mqtt://lab", "mqtt://lab:1883"),
        ("mqtts://lab/", "mqtts://lab:8883"),
        ("ws://lab", "ws://lab:80/mqtt"),
        ("wss://lab/", "wss://lab:443/"),
        ("WS://[::1]:9001/a b/c", "ws://[::1]:9001/a%20b/c"),
    ],
)
def test_an_address_is_printed_whole_and_can_be_given_back(url, printed):
    assert str(Broker.parse(url)) == printed and Broker.parse(printed) == Broker.parse(url)


@pytest.mark.parametrize("url", ["ws://me:hunter2@lab", "wss://lab/?key=hunter2", "mqtt://lab/x"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(ScenarioError, match="--broker") as refusal:
        Broker.parse(url)
    assert "hunter2" not in str(refusal.value)


def test_a_swarm_runs_and_is_stopped_over_wss_with_a_login(serve, start, distopt, monkeypatch):
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("mosquitto_passwd is not installed")
    subprocess.run(["mosquitto_passwd", "-b", "-c", "users", "lab", "hunter2"], check=True)
    where = ["--broker", serve("wss", f"password_file {Path('users').resolve()}"), "--run-id", "x"]
    monkeypatch.setenv(USERNAME, "lab")
    monkeypatch.setenv(PASSWORD, "hunter3")
    refused = distopt("stop", *where)
    assert refused.returncode == 2 and "refused the login" in refused.stderr
    monkeypatch.setenv(PASSWORD, "hunter2")
    run = start("swarm", "paper", *where, "--out", "run", "--no-report", *flags({"duration": 60}))
    run.wait_for(lambda: distopt("stop", *where).returncode == 0, "the stop to be confirmed")
    assert "emergency stop" in run.finish(1)
    kept = [path.read_text() for path in Path("run").iterdir()]
    assert not any("hunter" in text for text in [*kept, run.output, refused.stderr])


@pytest.mark.parametrize("right", SCHEMES)
async def test_the_wrong_scheme_is_refused_by_naming_the_right_one(serve, mosquitto, right):
    url = serve(right)
    await round_trip(url)
    wrong = [f"{scheme}://localhost:{mosquitto.port}" for scheme in SCHEMES if scheme != right]
    for error in await asyncio.gather(*map(round_trip, wrong), return_exceptions=True):
        assert isinstance(error, ScenarioError) and str(error).endswith(f"use --broker {url}")


@pytest.mark.parametrize(
    ("status", "error", "cause"),
    [(404, ScenarioError, "status 404.*check the path"), (502, RunError, "cannot reach")],
)
async def test_a_web_server_gets_the_path_and_its_refusal_is_named(status, error, cause):
    requests = []

    async def answer(reader, writer):
        requests.append(await reader.read(4096))
        writer.write(f"HTTP/1.1 {status} No\r\n\r\n".encode())
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        with pytest.raises(error, match=cause):
            await round_trip(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/a/b", wait=0)
    assert requests[0].startswith(b"GET /a/b HTTP")


async def test_a_port_that_only_hangs_up_is_retried():
    async with await asyncio.start_server(lambda _, w: w.close(), "127.0.0.1", 0) as server:
        ports = server.sockets[0].getsockname()[1], free_port()
        for url in (f"{scheme}://127.0.0.1:{port}" for scheme in SCHEMES for port in ports):
            with pytest.raises(RunError, match="cannot reach"):
                await round_trip(url, wait=0)


async def test_every_connection_has_a_short_id_of_its_own(serve):
    from distopt_ros.net.client import Client

    url = serve("mqtt", OPEN, "allow_zero_length_clientid false")
    await round_trip(url, wait=0)
    ids = {Client(Broker.parse(url)).identifier for _ in range(50)}
    assert len(ids) == 50 and all(name.isalnum() and len(name) <= 23 for name in ids)


@pytest.mark.parametrize("scheme", ["mqtt", "ws"])
async def test_small_messages_are_not_held_back(serve, scheme):
    from distopt_ros.net.client import Client

    async with Client(Broker.parse(serve(scheme))) as client:
        with socket.socket(fileno=os.dup(client._client.socket().fileno())) as link:
            assert link.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
async def test_a_missing_or_foreign_client_certificate_is_named(
    serve, certificates, monkeypatch, scheme, version
):
    def pinned(broker, original=Broker.tls_context):
        """Mosquitto can set only the lowest version, so the client sets the highest."""
        if context := original(broker):
            context.maximum_version = ssl.TLSVersion[version]
        return context

    def present(name):
        monkeypatch.setenv(CERT_FILE, certificates[f"{name}.crt"])
        monkeypatch.setenv(KEY_FILE, certificates[f"{name}.key"])

    monkeypatch.setattr(Broker, "tls_context", pinned)
    url = serve(scheme, OPEN, "require_certificate true")
    with pytest.raises(ScenarioError, match=f"wants a client certificate.*set {CERT_FILE}"):
        await round_trip(url)
    with pytest.raises(ScenarioError, match=r"TLS port|use --broker"):
        await round_trip(url.replace("s://", "://"))
    present("stranger")
    with pytest.raises(ScenarioError, match=f"refused the client certificate.*{CERT_FILE}"):
        await round_trip(url)
    present("robot")
    await round_trip(url)


@pytest.fixture
def strict(monkeypatch):
    """Gives older versions of Python the default flags of 3.13."""

    def create(*arguments, original=ssl.create_default_context, **keywords):
        context = original(*arguments, **keywords)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", create)


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
async def test_a_home_made_ca_is_trusted_only_when_named(
    serve, certificates, strict, monkeypatch, scheme
):
    url = serve(scheme)
    await round_trip(url)
    for authority in (certificates["other-ca.crt"], ""):
        monkeypatch.setenv(CA_FILE, authority)
        with pytest.raises(ScenarioError, match=f"not trusted.*{CA_FILE}"):
            await round_trip(url)
    assert Broker.parse(url).tls_context().verify_flags & ssl.VERIFY_X509_STRICT


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
async def test_a_named_ca_does_not_excuse_another_host_name(serve, strict, scheme):
    with pytest.raises(ScenarioError, match=r"not trusted.*Hostname mismatch"):
        await round_trip(serve(scheme, name="robot"))
