"""`--live` on each runtime, with a client that is not a browser."""

import asyncio
import json
import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from support.live import Client, address_of, request, server_of, slow_pair
from support.running import alive, recorded_time, saved, summary_in, wait_until
from support.teams import points

from distopt_ros import ScenarioError, build, check, load, read_run, swarm
from distopt_ros.judge.frames import Frame
from distopt_ros.live.link_loss import LinkLoss
from distopt_ros.live.messages import Begin, RobotRow, Update
from distopt_ros.live.options import LiveOptions
from distopt_ros.net import memory
from distopt_ros.record.recorder import Recorder

pytest.importorskip("aiohttp", reason="aiohttp is not installed (extra `live`)")
from distopt_ros.live.server.board import Board
from distopt_ros.live.server.pictures import History, Pictures


def test_a_swarm_in_memory_keeps_real_time_and_its_numbers(start):
    data = slow_pair(duration=3, network={"loss": 0.3})
    run = start("swarm", saved(data), "--live", "--json", "--out", "run", "--no-report")
    summary = run.summary()
    assert "live page: http://127.0.0.1:" in run.output and "live page" not in run.stdout
    assert summary["wall_time"] >= 3 and summary["messages"]["lost"]
    np.testing.assert_array_equal(read_run("run").estimates, swarm(build(data)).estimates)


def test_on_a_broker_stop_reaches_another_process_and_the_report_is_handed_over(start, mosquitto):
    words = ("swarm", saved(slow_pair()), "--broker", mosquitto.start(), "--agents")
    run, other = start(*words, "r2", "--live", "--out", "run"), start(*words, "r1", "--no-report")
    with Client(address_of(run)) as page:
        assert page.wait_for_time(0.2)["commands"] == ["stop"]
        server = server_of(run)
        page.send("arm")
        assert page.wait_for("answer")["text"] == "this run has no command 'arm'"
        page.send("stop")
        assert page.wait_for("answer")["ok"]
        end = page.wait_for("end")
    assert "Stop was pressed on the live page" in other.finish(1)
    assert "Traceback" not in run.finish(1) and not alive(server)
    assert end["verdict"].startswith("Stopped at")
    assert end["report"] == Path(end["path"]).read_text() == Path("run/report.html").read_text()


def test_a_bridge_is_armed_and_stopped_from_the_page(start, domain, embedded):
    data = slow_pair(robot={"max_speed": 0.05, "simulated": True})
    run = start("bridge", saved(data), "--agents", "r2", "--backend", "hardware", "--live")
    with Client(address_of(run)) as page:
        page.wait_for("state", lambda s: s.get("counts") == {"ready": 1, "unarmed": 1})
        page.send("arm")
        assert page.wait_for("answer")["text"] == "armed"
        task, vehicle = page.wait_for_time(0.2)["robots"]
        assert task["pose_age"] is None and vehicle["pose_age"] >= 0
        page.send("stop")
        page.wait_for("state", lambda s: s["counts"] == {"stopped": 2})
        run.process.send_signal(signal.SIGINT)
        assert page.wait_for("end")["report"]
    assert "Traceback" not in run.finish(1)


def test_the_run_goes_on_while_its_server_is_frozen_and_after_it_is_killed(start):
    """Each update of so many coordinates is large, so the pipe to the server is soon full."""
    data = points(np.eye(100)[:24], duration=100, law={"type": "discrete"})
    run = start("swarm", saved(data), "--live", "--out", "run", "--no-report")
    address_of(run)
    os.kill(server := server_of(run), signal.SIGSTOP)
    try:
        run.wait_for(lambda: recorded_time("run") >= 2, "the run to go on")
    finally:
        os.kill(server, signal.SIGKILL)
    run.wait_for("the live page's server has ended")
    run.process.terminate()
    assert "Traceback" not in run.finish(143) and summary_in("run")["status"] == "interrupted"


def test_open_gives_the_browser_an_address_that_works_once_and_a_killed_run_leaves_no_server(start):
    Path("browser").write_text('#!/bin/sh\necho "$1" > draft && mv draft opened\n')
    Path("browser").chmod(0o755)
    words = ("--live", "--open", "--live-host", "127.0.0.2")
    run = start("swarm", saved(slow_pair()), *words, env={"BROWSER": "./browser"})
    address = address_of(run)
    run.wait_for(Path("opened").exists, "the browser")
    opened = Path("opened").read_text().strip()
    assert address.startswith("http://127.0.0.2:") and address.partition("=")[2] not in opened
    assert request(opened, "/stop", "POST").status == 403
    assert address.endswith(request(opened, "/open").headers["Location"])
    assert request(opened, "/open").status == 403
    server = server_of(run)
    run.process.kill()
    wait_until(lambda: not alive(server), "the server to end")


@pytest.mark.parametrize("command", ["swarm", "ros", "bridge --agents r1"])
def test_a_port_in_use_is_refused_before_anything_starts(distopt, request, command):
    for fixture in {"swarm": [], "ros": ["domain"]}.get(command, ["domain", "embedded"]):
        request.getfixturevalue(fixture)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = distopt(*command.split(), saved(slow_pair()), "--live", port)
    assert done.returncode == 2 and f"port {port}: that port is in use" in done.stderr
    assert not Path("runs").exists()


def test_other_bad_input_is_named(distopt, monkeypatch, capsys):
    def refusal(*words):
        done = distopt(*words)
        assert done.returncode == 2 and not Path("runs").exists()
        return done.stderr

    assert "need --live" in refusal("swarm", "paper", "--open")
    assert "no address has that name" in refusal("swarm", "paper", "--live", "--live-host", "a..b")
    elsewhere = ("--agents", "r2", "--dry-run", "plan")
    assert "where the station is" in refusal("ros", "paper", "--live", *elsewhere)
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert 'pip install ".[live]"' in refusal("swarm", "paper", "--live")
    with pytest.raises(SystemExit):
        distopt("ros", "--live", "formation")
    assert "a scenario goes before --live" in capsys.readouterr().err


def test_the_launch_argument_is_a_flag_or_a_port():
    chosen = [LiveOptions.from_launch(word, "") for word in ("false", "True", "1", "8080")]
    assert chosen == [None, LiveOptions(0), LiveOptions(0), LiveOptions(8080, "127.0.0.1")]
    with pytest.raises(ScenarioError, match="live:=70000: expected true, false or a port"):
        LiveOptions.from_launch("70000", "")


@pytest.mark.parametrize("law", ["continuous", "admm"])
def test_link_loss_is_that_of_the_last_seconds_on_the_arcs_into_each_robot(law, monkeypatch):
    monkeypatch.setattr(memory, "RealTimePort", memory.VirtualPort)
    network = {
        "links": [{"from": "r1", "to": "r2", "loss": 1}],
        "outages": [{"agent": "r4", "from": 0, "to": 4}],
    }
    data = points([[i, 0] for i in range(4)], law={"type": law}, duration=12, network=network)
    data["topology"] = {"type": "split", "base": "ring", "parts": 2, "dwell": 0.5}
    scenario, seen = build(data), {}

    async def watch(monitor, now, send):
        loss = LinkLoss(monitor.beacons, scenario.tick)

        def note(status):
            loss.hear(status)
            seen[status.sender, status.snapshot and status.snapshot.tick] = loss.of(status.sender)

        monitor.observers.append(note)
        await asyncio.Event().wait()

    recorder = Recorder(scenario, check(scenario), "swarm", None)
    asyncio.run(memory.run_in_memory(scenario, recorder, watch))
    assert [seen[name, 30] for name in scenario.names] == pytest.approx([0.5, 0.5, 0.5, 1], abs=0.1)
    assert [seen[name, 110] for name in scenario.names] == pytest.approx([0, 0.5, 0, 0])
    assert seen["r1", 120] is None


def test_memory_and_traffic_stay_bounded_however_long_the_run():
    scenario = load("paper", {"duration": 1})  # the page does not go by the planned duration
    recorder, history = Recorder(scenario, check(scenario), "swarm", "run"), History()
    pictures, sizes = Pictures(Begin(recorder.folder, recorder.result().summary)), []
    for tick in range(100_001):
        history.add(Frame(tick, scenario.starts, scenario.headings, scenario.starts, None))
        if tick in (399, 100_000):
            sizes.append(len(pictures.picture(history.frames())))
    ticks = [frame.tick for frame in history.frames()]
    assert (ticks[0], ticks[-1]) == (0, 100_000) and 200 <= len(ticks) <= 401
    assert np.diff(ticks).max() <= 512 and sizes[1] < 1.1 * sizes[0] < 200_000


def test_a_large_teams_table_is_cut_short_and_keeps_those_in_trouble():
    rows = [RobotRow(f"r{i}", "running", "", None, 0.0) for i in range(1000)]
    rows[900], board = RobotRow("r900", "held", "why " * 250, 0.4, None), Board()
    board.hear(Update(0.0, "running", "", [], rows, None, None))
    state = json.loads(text := board.state())
    assert state["robots"][0]["name"] == "r900" and state["counts"] == {"running": 999, "held": 1}
    assert len(text) < 6_000
