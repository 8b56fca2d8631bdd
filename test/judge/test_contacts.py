"""Contacts, from frames that are made by hand."""

import numpy as np
import pytest
from support.floors import going
from support.running import ROOT

from distopt_ros import build, check, load, read_run
from distopt_ros.judge.frames import Frame
from distopt_ros.record import recorder
from distopt_ros.report.wording import verdict


def record(scenario, path, runtime="sim", **options):
    """An open recorder that has taken a row of `path` for each tick."""
    run = recorder.Recorder(scenario, check(scenario), runtime, **{"out": None} | options)
    for tick, position in enumerate(np.asarray(path, dtype=float)):
        run.add(Frame(tick, position, scenario.headings, 0 * position, None))
    return run


def judged(scenario, path, runtime="sim"):
    (run := record(scenario, path, runtime)).close()
    return run.result().summary


def bump():
    """The two large robots overlap by 0.16 m for a tick, and all end in their places."""
    scenario = load(ROOT / "test/data/faults/silent-contact.yaml")
    path = np.tile(scenario.offsets + check(scenario).optimum, (400, 1, 1))
    path[205, :2, 0] = -0.22, 0.22
    return scenario, path


def test_a_small_robot_does_not_hide_a_contact_of_two_large_ones():
    summary = judged(*bump())
    assert summary["min_gap"] == pytest.approx(-0.16) and summary["max_error"] < 1e-6
    assert summary["contacts"] == [{"robot": "a", "with": "b", "time": 20.5}]
    assert summary["warnings"] == ["a touched b at 20.5 s"] and not summary["converged"]
    assert verdict(summary).startswith("Not converged") and "a touched b" in verdict(summary)


@pytest.mark.parametrize("every", [1, 19])
def test_a_killed_run_keeps_its_contact_even_if_that_tick_was_not_recorded(every, monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_PERIOD", -1)
    run = record(*bump(), out="run", every=every)
    summary = read_run(run.folder).summary
    run.close()
    assert summary["status"] == "running" and summary["max_error"] < 1e-6
    assert summary["contacts"] == [{"robot": "a", "with": "b", "time": 20.5}]
    assert not summary["converged"]


@pytest.mark.parametrize("count", [2, 40])
def test_robots_that_pass_through_each_other_between_ticks_have_touched(count):
    trips = [([x, 0], [x, 0]) for x in range(count)]
    scenario = build(going(trips, {"radius": 0.1}))
    summary = judged(scenario, [scenario.starts, scenario.starts[[1, 0, *range(2, count)]]])
    assert summary["min_gap"] == pytest.approx(-0.2) and summary["min_separation"] == 1
    assert summary["contacts"] == [{"robot": "r1", "with": "r2", "time": 0.1}]


def test_a_point_that_crosses_a_wall_between_ticks_has_touched_it():
    wall = {"type": "box", "min": [0.3, -1], "max": [0.32, 1]}
    scenario = build(going([([0, 0], [1, 0])], {"radius": 0}, obstacles=[wall]))
    summary = judged(scenario, [scenario.starts, scenario.offsets])
    assert summary["contacts"] == [{"robot": "r1", "with": None, "time": 0.1}]
    assert summary["min_gap"] is None and not summary["converged"]


@pytest.mark.parametrize(
    ("runtime", "apart", "touched"), [("ros", 0.22, False), ("ros", 0.1, True), ("sim", 0.22, True)]
)
def test_noise_in_reported_poses_is_no_contact(runtime, apart, touched):
    scenario = build(going([([0, 0], [0, 0]), ([1, 0], [1, 0])], {"radius": 0.1}))
    path = np.random.default_rng(0).normal([[0, 0], [apart, 0]], 0.01, (2000, 2, 2))
    summary = judged(scenario, path, runtime)
    assert summary["min_gap"] < 0 and bool(summary["contacts"]) == touched
    assert any("touched" in warning for warning in summary["warnings"]) == touched
