"""The live page moves robots. Only its own page may use it, and nothing may hold up its Stop."""

import contextlib
import os
import signal
import socket
from urllib.parse import urlsplit

import pytest
from support.live import Client, address_of, request, slow_pair
from support.running import Command, saved, summary_in, wait_until

pytest.importorskip("aiohttp", reason="aiohttp is not installed (extra `live`)")
from distopt_ros.live.server.guards import MOST_CONNECTIONS
from distopt_ros.live.server.site import MOST_PAGES

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ROUTES = [
    ("/", "GET", {}),
    ("/socket", "GET", UPGRADE),
    ("/stop", "POST", {}),
    ("/open", "GET", {}),
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a run that no test may manage to stop, or to make print anything."""
    folder = tmp_path_factory.mktemp("guarded")
    run = Command(folder, "swarm", saved(slow_pair(), folder / "s.yaml"), "--live", "--no-report")
    with contextlib.ExitStack() as stack:
        stack.callback(run.end)
        yield address_of(run)
    assert "Interrupted at" in run.output and "Traceback" not in run.output


def assert_still_running(address):
    with Client(address) as page:
        now = page.wait_for_time(0)["frame"]["time"]
        assert page.wait_for_time(now)["counts"] == {"running": 2}


def connect(address):
    parts = urlsplit(address)
    return socket.create_connection((parts.hostname, parts.port), timeout=60)


def test_without_the_token_nothing_is_seen_or_moved(address):
    token = address.partition("=")[2]
    for query in ("", "token=", f"token={token[:-1]}", f"token={token}x", "token=%ff%C3%A9"):
        for path, method, headers in ROUTES:
            reply = request(address, path, method, query, **headers)
            assert reply.status == 403 and reply.text.startswith("The token is missing or wrong")
    assert_still_running(address)


@pytest.mark.parametrize(
    "foreign",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "other.example"},
        {"Host": "other.example:PORT", "Origin": "http://other.example:PORT"},
        {"Host": "127.0.0.1.other.example:PORT"},
        {"Host": ""},
    ],
)
def test_even_with_the_token_another_site_can_neither_see_nor_move_anything(address, foreign):
    foreign = {k: v.replace("PORT", str(urlsplit(address).port)) for k, v in foreign.items()}
    for path, method, headers in ROUTES[:3]:
        assert request(address, path, method, **headers, **foreign).status == 403
    assert_still_running(address)


def test_the_page_itself_is_let_in_also_through_a_tunnel_and_cannot_be_framed(address):
    for host in (urlsplit(address).netloc, "localhost:9000"):
        own = {"Host": host, "Origin": f"http://{host}"}
        assert request(address, "/socket", **UPGRADE, **own).status == 101
        assert (reply := request(address, **own)).status == 200
    assert reply.headers["Content-Security-Policy"] == "frame-ancestors 'none'"
    assert request(address, "/stop").status == 404  # following a link stops nothing


def test_only_loopback_is_listened_on(address):
    with pytest.raises(ConnectionRefusedError):
        connect(address.replace("127.0.0.1", "127.0.0.2"))


@pytest.mark.parametrize(
    "texts",
    [
        ['{"command": "next", "arguments": {"a": "' + "x" * 3000 + '"}}'],
        ["[" * 2000],
        ['{"command": 1}'],
        ['{"command": "arm", "arguments": {"a": [[1]]}}'],
        ['{"command": "next"}'] * 5000,
    ],
    ids=["large", "no JSON", "no name", "nested", "too many"],
)
def test_a_page_that_sends_too_much_or_nonsense_is_dropped(address, texts):
    with Client(address) as page:
        for text in texts:
            page.send_text(text)
        page.wait_until_dropped()


def test_a_malformed_or_huge_request_is_refused(address):
    with connect(address) as connection:
        connection.sendall(b"\x00\xff\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    with pytest.raises(ConnectionError):  # each header is within aiohttp's own limits
        request(address, **{f"X-{number}": "x" * 1000 for number in range(50)})


def test_a_page_that_does_not_keep_up_is_sent_nothing_more_and_holds_up_no_other(address):
    with Client(address) as slow, Client(address) as quick:
        now = quick.wait_for_time(0)["frame"]["time"]
        later = quick.wait_for_time(now + 1)["frame"]["time"]
        slow.wait_for("state")
        assert slow.wait_for("state")["frame"]["time"] >= later


@pytest.mark.parametrize("way", ["socket", "request"])
def test_stop_gets_through_when_every_limit_has_been_reached(start, way):
    """The run is frozen meanwhile, so that the commands before the stop stay unanswered."""
    run = start("swarm", saved(slow_pair()), "--live", "--out", "run", "--no-report")
    address = address_of(run)
    with contextlib.ExitStack() as stack:
        pages = [stack.enter_context(Client(address)) for _ in range(MOST_PAGES)]
        (page := pages[0]).wait_for_time(0)
        assert "pages are open already" in request(address, "/socket", **UPGRADE).text
        os.kill(run.process.pid, signal.SIGSTOP)
        try:
            idle = [stack.enter_context(connect(address)) for _ in range(2 * MOST_CONNECTIONS)]
            assert idle[0].recv(1) == b""  # it was dropped to make room
            for _ in range(20):
                page.send("arm")
            assert "too many commands" in page.wait_for("answer")["text"]
            wait_until(lambda: request(address).status == 429, "the rate limit", 20)
            if way == "socket":
                page.send("stop")
            else:
                for _ in range(30):  # too many for what the rate limit has regained
                    target = address[address.index("?") :]
                    text = f"POST /stop{target} HTTP/1.1\r\nHost: localhost\r\n\r\n"
                    idle.append(stack.enter_context(connect(address)))
                    idle[-1].sendall(text.encode())
                assert all(b" 504 " in connection.recv(100) for connection in idle[-30:])
        finally:
            os.kill(run.process.pid, signal.SIGCONT)
        page.wait_for("end")
    run.finish(1)
    assert summary_in("run")["reason"] == "Stop was pressed on the live page"
