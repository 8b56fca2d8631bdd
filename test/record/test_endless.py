"""Runs without an end, and records that are thinned as they grow."""

import itertools
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.running import saved, summary_in, wait_until
from support.teams import points

from distopt_ros import build, read_run, simulate, swarm
from distopt_ros.judge import changes
from distopt_ros.record import kept_frames, recorder


def stop_at(time):
    return lambda run: run.time >= time and run.stop()


@pytest.mark.parametrize("duration", [86400, None])
@pytest.mark.parametrize("run", [simulate, swarm])
def test_a_long_run_that_is_stopped_after_a_minute_keeps_every_frame(run, duration):
    result = run(build(points([[0], [2]], duration=duration)), out="run", on_tick=stop_at(60))
    assert result.summary["status"] == "finished"
    assert len(result.times) == len(read_run("run").times) == 601


@pytest.mark.parametrize("every", [None, 3])
def test_the_record_stays_bounded_and_even_as_a_run_grows(monkeypatch, every):
    monkeypatch.setattr(kept_frames, "MOST_FRAMES", 20)
    monkeypatch.setattr(changes, "MOST_GRAPHS", 20)
    monkeypatch.setattr("distopt_ros.record.recorder.FLUSH_PERIOD", 0)
    data = points([[0], [0.5]], law={"type": "admm"}, duration=None)
    data |= {"topology": {"type": "range", "radius": 1, "dwell": 0.1}}
    data["targets"] = {"cart": {"path": [[0, 0], [2, 1], [4, 0]], "loop": True}}
    data["agents"][0]["cost"]["center"] = {"follow": "cart"}
    data["agents"] += [data["agents"][1] | {"name": "far", "start": [1.4], "offset": [0.3]}]
    data["agents"][1]["offset"], data["agents"][0]["offset"] = [0], [-0.68]
    truth, longest = {}, {}

    def watch(run):
        truth[run.time] = run.positions
        for file in Path("run").glob("*.jsonl"):
            longest[file.name] = max(longest.get(file.name, 0), file.read_text().count("\n"))
        stop_at(150.7)(run)

    result = simulate(build(data), every=every, out="run", on_tick=watch)
    step = result.summary["record_every"]
    assert step == (150 if every else 100) and len(longest) == 2 and max(longest.values()) <= 26
    for record in (result, read_run("run")):
        assert record.times.tolist() == [*(np.arange(0, 1507, step) / 10), 150.7]
        np.testing.assert_array_equal(record.positions, [truth[t] for t in record.times])
        np.testing.assert_array_equal(record.optima, result.optima)


@pytest.mark.parametrize(("seconds_per_look", "saved_every"), [(1e-3, 20), (100, 1)])
def test_only_a_fast_run_puts_off_saving_frames_that_it_may_thin(
    monkeypatch, seconds_per_look, saved_every
):
    monkeypatch.setattr(kept_frames, "MOST_FRAMES", 100)
    monkeypatch.setattr(recorder, "FLUSH_PERIOD", 0)
    clock = itertools.count(1, seconds_per_look)
    monkeypatch.setattr(recorder, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    if_killed = []

    def stop(run):
        if run.time >= 6:
            if_killed.append(read_run("run"))
            run.stop()

    result = simulate(build(points([[0], [2]], duration=200)), out="run", on_tick=stop)
    assert if_killed[0].summary["record_every"] == saved_every
    np.testing.assert_array_equal(if_killed[0].positions, result.positions[::saved_every])
    assert len(result.times) == 61 and summary_in("run")["record_every"] == 1
    np.testing.assert_array_equal(read_run("run").positions, result.positions)


def test_every_sets_the_ticks_between_frames(distopt):
    assert (
        distopt("sim", "paper", "--set", "duration=2", "--every", 7, "--out", "run").returncode == 0
    )
    assert read_run("run").times.tolist() == [0, 0.7, 1.4, 2]


def test_ctrl_c_ends_a_run_without_an_end_and_leaves_its_report(start):
    run = start("swarm", saved(points([[0], [2]], duration=None)), "--out", "run")
    path = Path("run/trajectory.csv")
    wait_until(lambda: path.exists() and path.stat().st_size > 10_000, "some frames", 60)
    run.process.send_signal(signal.SIGINT)
    run.finish(130)
    assert summary_in("run")["status"] == "interrupted" and Path("run/report.html").exists()


def test_on_ros_the_emergency_stop_ends_a_run_without_an_end(domain):
    from support.stepped_ros import SteppedRos

    with SteppedRos(build(points([[0, 0], [2, 0]], duration=None)), every=4) as ros:
        ros.run_until(lambda: ros.nodes["monitor"].collector.recorded > 20)
        assert ros.call("/distopt/stop").success
        ros.run_until(lambda: ros.nodes["monitor"].done)
    summary = ros.result().summary
    assert summary["status"] == "stopped" and summary["time"] < 6 and summary["record_every"] == 4


def test_a_sweep_refuses_runs_without_an_end(distopt):
    done = distopt("sweep", "paper", "--set", "duration=null", "--jobs", 1, "--no-report")
    assert "a sweep needs runs that end" in done.stdout + done.stderr
