"""A broker's access list: what it blocks is named soon, and what it allows is left to run."""

import asyncio
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.brokers import delayed
from test_mqtt import TEAM, Part

from distopt_ros import RunError, ScenarioError, build
from distopt_ros.net.access import ROUNDS, AccessCheck, probe
from distopt_ros.net.broker import PASSWORD, USERNAME, Broker
from distopt_ros.protocol.wire import OtherScenario, Wire

pytestmark = pytest.mark.usefixtures("mqtt")
ROOT = "distopt/v1/test"
ALL = f"topic readwrite {ROOT}/#"


@pytest.fixture(autouse=True)
def _quick_rounds(mqtt, monkeypatch):
    """Shorter pauses make the tests quicker, and a false denial more likely."""
    monkeypatch.setattr("distopt_ros.net.mqtt.PROBE_PERIOD", 0.05)


@pytest.fixture
def restricted(mosquitto):
    """Starts Mosquitto with these lines as its acl_file, and a login for each `user` in them."""

    def begin(*rules):
        Path("acl").write_text("\n".join(rules) + "\n")
        Path("users").touch()
        for name in (rule.split()[1] for rule in rules if rule.startswith("user ")):
            if not shutil.which("mosquitto_passwd"):
                pytest.skip("mosquitto_passwd is not installed")
            subprocess.run(["mosquitto_passwd", "-b", "users", name, "hunter2"], check=True)
        files = [f"acl_file {Path('acl').resolve()}", f"password_file {Path('users').resolve()}"]
        return mosquitto.start("allow_anonymous true", *files)

    return begin


@pytest.fixture
def join(monkeypatch):
    """Starts a part under a login, and returns it once it has connected."""

    async def begin(user, url, agents, **changes):
        from distopt_ros.net import mqtt

        def client(broker, original=mqtt.Client):
            made.set()
            return original(broker)

        made = asyncio.Event()
        with monkeypatch.context() as patch:
            patch.setenv(USERNAME, user)
            patch.setenv(PASSWORD, "hunter2")
            patch.setattr(mqtt, "Client", client)
            part = Part(url, agents, **changes)
            await made.wait()
        return part

    return begin


async def named(awaitable, kind=ScenarioError):
    """The topics in the error that it raises."""
    with pytest.raises(kind, match=f"allow reading and writing {ROOT}/#") as denial:
        await asyncio.wait_for(awaitable, 30)
    assert "hunter2" not in str(denial.value)
    return set(re.findall(rf"{ROOT}/([\w/+]+)", str(denial.value)))


async def test_a_refused_subscription_is_named(mosquitto):
    plugins = [*Path("/usr/lib").glob("*/mosquitto_dynamic_security.so")]
    if not plugins:
        pytest.skip("Mosquitto's dynamic security plug-in is not installed")
    allowed = {"publishClientSend": True, "publishClientReceive": True, "subscribe": True}
    rule = {"acltype": "subscribePattern", "topic": f"{ROOT}/status/#", "allow": False}
    security = {
        "defaultACLAccess": allowed,
        "roles": [{"rolename": "guest", "acls": [rule]}],
        "groups": [{"groupname": "guests", "roles": [{"rolename": "guest"}]}],
        "anonymousGroup": "guests",
    }
    (file := Path("security.json").resolve()).write_text(json.dumps(security))
    settings = f"plugin {plugins[0]}", f"plugin_opt_config_file {file}", "allow_anonymous true"
    assert await named(Part(mosquitto.start(*settings)).task) == {"status/+"}


@pytest.mark.parametrize("rule", ["topic read #", "topic write #"])
async def test_a_broker_that_drops_everything_is_named(restricted, rule):
    assert await named(Part(restricted(rule)).task) >= {"hello", "stop", "beacon"}


@pytest.mark.parametrize("topic", ["stop", "beacon", "status/r2", "sample/r3"])
async def test_one_dropped_topic_is_named(restricted, topic):
    assert await named(Part(restricted(ALL, f"topic deny {ROOT}/{topic}")).task) == {topic}


def least(user, agent, neighbours, *more):
    """The rules that give one agent's process no more than it uses."""
    both = ["hello", "stop", f"status/{agent}", *more]
    rules = [f"readwrite {ROOT}/{topic}" for topic in both]
    rules += [f"read {ROOT}/{topic}" for topic in ("beacon", "status/+", f"sample/{agent}")]
    rules += [f"write {ROOT}/sample/{name}" for name in neighbours]
    return [f"user {user}", *(f"topic {rule}" for rule in rules)]


async def test_a_list_that_allows_only_what_is_used_is_enough(restricted, join):
    rest = ["user rest", ALL]
    url = restricted(*least("one", "r4", ["r1", "r2", "r3"]), *rest)
    parts = [await join(*who, duration=2) for who in [("one", url, [3]), ("rest", url, range(3))]]
    for summary in await asyncio.gather(*(part.task for part in parts)):
        assert summary["status"] == "finished" and summary["messages"]["malformed"] == 0


@pytest.mark.parametrize("topic", ["beacon", "status/r1", "sample/r1"])
async def test_only_the_process_that_is_blocked_leaves(restricted, join, topic):
    """The newcomer only reads the first two of these topics, and only writes the third."""
    url = restricted("user good", ALL, "user bad", ALL, f"topic deny {ROOT}/{topic}")
    good = await join("good", url, range(3))
    await good.says("waiting for r4")
    assert await named((await join("bad", url, [3])).task) == {topic}
    assert not good.task.done()
    good.task.cancel()
    await asyncio.wait([good.task])


async def test_a_process_without_beacons_mentions_the_access_list(restricted, monkeypatch):
    monkeypatch.setattr("distopt_ros.net.mqtt.BEACON_PATIENCE", 0)
    part = Part(restricted(ALL, f"topic deny {ROOT}/beacon"), [3])
    await part.says(f"may be dropping {ROOT}/beacon")
    part.task.cancel()
    await asyncio.wait([part.task])


async def test_a_slow_network_is_not_taken_for_a_denial(mosquitto, monkeypatch):
    """One round trip here takes longer than all the rounds that find a denial."""
    from distopt_ros.net import mqtt

    monkeypatch.setattr(mqtt, "PROBE_PERIOD", 0.005)
    monkeypatch.setattr(mqtt, "LIST_PATIENCE", 0.01)
    mosquitto.start()
    async with delayed(mosquitto.port, 0.25) as slow:
        parts = Part(slow, [0, 1], duration=1), Part(mosquitto.url, [2, 3], duration=1)
        summaries = await asyncio.gather(*(part.task for part in parts))
    assert all(summary["status"] == "finished" for summary in summaries)


async def test_an_unconfirmed_stop_names_blocked_topics_only_if_there_are_any(restricted):
    from distopt_ros.net.mqtt import send_stop

    rules = ALL, f"topic deny {ROOT}/stop", "topic readwrite distopt/v1/open/#"
    broker = Broker.parse(restricted(*rules))
    stops = named(send_stop(broker, "test", ""), RunError), send_stop(broker, "open", "")
    assert await asyncio.gather(*stops) == [{"stop"}, False]


def test_probes_end_and_read_as_another_scenario_which_every_release_ignores():
    access, rounds = AccessCheck(["hello", "stop"], ["hello", "stop", "x"]), 0
    wire = Wire.of(build(TEAM))
    while messages := access.next_round():
        rounds += 1
        assert rounds <= ROUNDS + 1
        for topic, payload in messages:
            assert access.hear(topic, payload.encode())
            with pytest.raises(OtherScenario):
                wire.decode(payload)
    assert rounds and not access.blocked


@pytest.mark.parametrize("fields", [{"topics": 1}, {"topics": [[]]}, {"blocked": None}])
def test_a_garbled_probe_is_passed_on_like_any_other_message(fields):
    assert not AccessCheck(["hello"], []).hear("hello", probe("x", **fields).encode())
