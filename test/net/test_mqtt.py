"""Swarms on real brokers, which these tests start on loopback."""

import asyncio
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import simulated_time
from support.running import flags, recorded_time, saved
from support.teams import off_centre

from distopt_ros import RunError, ScenarioError, build, check, simulate
from distopt_ros.errors import Stopped
from distopt_ros.net.broker import CA_FILE, PASSWORD, USERNAME, reach
from distopt_ros.record.recorder import Recorder

pytestmark = pytest.mark.usefixtures("mqtt")
TEAM = off_centre(
    [[0, 0], [4, 0], [4, 4], [0, 4]],
    name="team",
    tick=0.05,
    duration=5,
    law={"type": "admm"},
    robot={"max_speed": 5},
    safety={"manager_timeout": 1},
)


class Part:
    """Some agents of a swarm, as a task of this process."""

    def __init__(self, url, agents=range(4), run_id="test", wait=60, **changes):
        from distopt_ros.net.host import HostOptions

        self.scenario, self.said = build(TEAM, changes), []
        self.recorder = Recorder(self.scenario, check(self.scenario), "mqtt", None)
        self.task = asyncio.ensure_future(
            self._run(HostOptions(url, run_id, agents, wait, self.said.append))
        )

    async def _run(self, host):
        from distopt_ros.net.host import run_on_broker

        with self.recorder:
            await run_on_broker(self.scenario, self.recorder, host)
        return self.recorder.result().summary

    async def until(self, condition):
        while not condition():
            assert not self.task.done(), self.task.result()
            await asyncio.sleep(0.01)

    async def says(self, text):
        await self.until(lambda: any(text in line for line in self.said))

    async def reaches(self, time):
        await self.until(lambda: (self.recorder.result().times >= time).any())


@pytest.fixture(params=["embedded", "mosquitto"])
def broker(request):
    """A context manager for a running broker."""
    server = request.getfixturevalue(request.param)
    return reach(server.start() if server else "embedded")


async def test_two_parts_meet_whichever_starts_first(broker):
    async with broker as address:
        second = Part(str(address), [2, 3])
        await second.says("waiting for r1, r2 (not heard from)")
        summaries = await asyncio.gather(Part(str(address), [0, 1]).task, second.task)
    assert all(summary["converged"] for summary in summaries)
    assert summaries[0]["agents"] == summaries[1]["agents"]


def test_runs_on_one_broker_do_not_mix(embedded):
    """Two of them have the very same scenario, so only the run id keeps them apart."""

    async def three_runs():
        async with reach("embedded") as address:
            laws = enumerate(["discrete", "admm", "admm"])
            parts = [
                Part(str(address), run_id=f"run/{i}", duration=1, law={"type": law})
                for i, law in laws
            ]
            await asyncio.gather(*(part.task for part in parts))
        return parts

    for part in simulated_time.run(three_runs()):
        result = part.recorder.result()
        np.testing.assert_allclose(result.estimates, simulate(part.scenario).estimates, atol=1e-9)
        assert result.summary["messages"]["sent"] == result.summary["messages"]["delivered"] == 80
        assert result.summary["messages"]["malformed"] == result.summary["messages"]["old"] == 0


async def test_the_network_section_applies_on_a_broker(embedded):
    summary = await Part("embedded", duration=3, **{"network.loss": 0.5}).task
    assert summary["messages"]["lost"] / summary["messages"]["sent"] == pytest.approx(0.5, abs=0.12)


async def test_junk_is_counted_and_retained_messages_are_ignored(broker):
    import aiomqtt

    async with broker as address, aiomqtt.Client(address.host, address.port) as client:
        stop = {"v": 1, "kind": "stop", "reason": "from an old run"}
        await client.publish("distopt/v1/test/stop", json.dumps(stop), qos=1, retain=True)
        await client.subscribe("distopt/v1/test/sample/r1")
        part = Part(str(address))
        sample = json.loads((await anext(aiter(client.messages))).payload)
        junk = [{"value": [float("inf"), 0]}, {"value": [1, 2, 3]}, {"padding": "x" * 10**5}]
        for payload in [b"\x80\x04", *(json.dumps(sample | change) for change in junk)]:
            await client.publish("distopt/v1/test/sample/r1", payload)
        summary = await part.task
    assert summary["converged"] and summary["messages"]["malformed"] == 4


@pytest.mark.parametrize(
    ("agents", "changes", "cause"),
    [([2, 3], {"law.rho": 2}, "r1, r2 runs a different scenario"), ([1, 2], {}, "already runs r2")],
)
def test_a_clashing_newcomer_is_refused_and_the_run_goes_on(embedded, agents, changes, cause):
    async def run():
        async with reach("embedded") as address:
            first = Part(str(address), [0, 1])
            await first.says("waiting for r3")
            with pytest.raises(ScenarioError, match=cause):
                await Part(str(address), agents, **changes).task
            await first.says("refused a peer")
            return await asyncio.gather(first.task, Part(str(address), [2, 3]).task)

    summary = simulated_time.run(run())[0]
    assert summary["converged"] and not summary["stops"]


async def test_the_stop_command_halts_every_part(embedded):
    from distopt_ros.net.mqtt import send_stop

    async with reach("embedded") as address:
        slow = {"duration": 60, "robot.max_speed": 0.1}
        parts = [Part(str(address), agents, **slow) for agents in ([0, 1], [2, 3])]
        await parts[1].reaches(0.5)
        assert await send_stop(address, "test", "a test")
        outcomes = await asyncio.gather(*(part.task for part in parts), return_exceptions=True)
    assert all(isinstance(outcome, Stopped) for outcome in outcomes)
    positions = parts[1].recorder.result().positions
    assert (positions[-1] == positions[-4]).all() and (positions[-1] != positions[0]).any()


async def test_waiting_ends_by_naming_who_is_missing(embedded):
    with pytest.raises(RunError, match=r"gave up after 1 s: r4 \(not heard from\)"):
        await Part("embedded", [0, 1, 2], wait=1).task


def halves(start, url, duration):
    """Starts one half of the team in a process of its own."""
    file = saved(TEAM | {"duration": duration})

    def begin(agents, out):
        common = ["--broker", url, "--json", "--no-report", "--out", out]
        return start("swarm", file, "--agents", agents, *common)

    return begin


def test_two_processes_converge_through_a_broker_restart(start, mosquitto):
    half = halves(start, mosquitto.url, 10)
    first = half("r1,r2", "a")
    first.wait_for("retrying")  # the broker may start last, too
    mosquitto.start()
    second = half("r3,r4", "b")
    first.wait_for(lambda: recorded_time("a") > 0.1, "the run to start")
    mosquitto.kill()
    second.wait_for("retrying")
    mosquitto.start()
    for part in (first, second):
        assert part.summary()["converged"] and "connected to" in part.output


@pytest.mark.parametrize("victim", ["r3,r4", "r1,r2"], ids=["an agent", "the manager too"])
def test_a_killed_process_rejoins_when_restarted(start, mosquitto, victim):
    half = halves(start, mosquitto.start(), 14)
    parts = {agents: half(agents, agents) for agents in ("r1,r2", "r3,r4")}
    parts[victim].wait_for(lambda: recorded_time(victim) > 0.1, "the run to start")
    parts[victim].process.kill()
    parts[victim].finish(-9)
    parts[victim] = half(victim, "again")
    assert all(part.summary()["converged"] for part in parts.values())


def test_a_peer_that_never_returns_fails_the_run(start, mosquitto):
    half = halves(start, mosquitto.start(), 3)
    first, second = half("r1,r2", "a"), half("r3,r4", "b")
    second.wait_for(lambda: recorded_time("b") > 0.1, "the run to start")
    second.process.kill()
    summary = first.summary(code=1)
    assert (
        "r3, r4 left" in summary["reason"] and "of the steps were taken" in summary["warnings"][-1]
    )


def test_tls_and_credentials_come_from_the_environment_and_are_never_kept(start, mosquitto):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("openssl or mosquitto_passwd is not installed")
    key, certificate, users = (str(Path(name).resolve()) for name in ("key", "cert", "users"))
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=lab"
    request += f" -addext subjectAltName=IP:127.0.0.1 -keyout {key} -out {certificate}"
    subprocess.run(request.split(), check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "lab", "hunter2"], check=True)
    url = mosquitto.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {users}")
    good = {USERNAME: "lab", PASSWORD: "hunter2", CA_FILE: certificate}

    def run(**changes):
        options = ["--broker", url.replace("mqtt", "mqtts"), *flags({"duration": 1})]
        return start("swarm", "paper", *options, env=good | changes)

    runs = run(), run(**{PASSWORD: "hunter3"}), run(**{CA_FILE: None})
    assert "Messages: " in runs[0].finish()
    assert "refused the login" in runs[1].finish(2) and "not trusted" in runs[2].finish(2)
    kept = [path.read_text() for path in Path("runs").glob("*/*")]
    assert kept and not any("hunter" in text for text in [*kept, *(r.output for r in runs)])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--broker", "mqtt://lab:hunter2@127.0.0.1"], PASSWORD),
        (["--broker", "http://127.0.0.1"], "expected mqtt://"),
        (["--broker", "mqtt://127.0.0.1:99999"], "expected mqtt://"),
        (["--agents", "r1"], "need --broker"),
        (["--agents", "r11", "--broker", "embedded"], "no agent 'r11'"),
    ],
)
def test_bad_broker_options_are_refused(distopt, options, cause):
    done = distopt("swarm", "paper", *options)
    assert done.returncode == 2 and cause in done.stderr and "hunter2" not in done.stderr
