"""The time until everyone could have heard from everyone."""

import json

import pytest
from support.running import ROOT
from support.teams import points

from distopt_ros import build, check, load, simulate, swarm
from distopt_ros.report.metrics import measure
from distopt_ros.report.plots import metric_plots

FIXED = {"type": "split", "base": "path", "parts": 1, "dwell": 5}


def path(count, **rest):
    data = points([[0]], **{"topology": FIXED, "law": {"type": "admm"}} | rest)
    data["agents"][0]["count"] = count
    return data


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("paper", 1.6), ("ring100-quad", 24.6), ("path30-quad", 14.1), ("expander100-mixed", 1.2)],
)
def test_on_graphs_that_switch(name, seconds):
    assert check(load(ROOT / f"test/data/arrive/{name}.yaml")).crossing == seconds


@pytest.mark.parametrize(
    ("network", "seconds"),
    [
        ({}, 0.3),
        ({"delay": 0.25}, 1.2),
        ({"links": [{"from": "r12", "to": "r13", "delay": 1}]}, 1.3),
        ({"outages": [{"link": ["r11", "r12"], "from": 0, "to": 7}]}, 7.3),
        ({"outages": [{"agent": "r14"}]}, None),
        ({"loss": 1}, None),
    ],
    ids=str,
)
def test_on_a_path_of_four_with_faults(network, seconds):
    assert check(build(path(4, network=network))).crossing == seconds


def test_those_who_are_absent_at_the_start_do_not_count():
    data = points([[0], [1], [2], [3]], topology=FIXED)
    assert check(build(data, {"agents.r4.joins": 5})).crossing == 0.2
    assert check(build(data, {"agents.r2.joins": 5})).crossing is None


def test_a_large_team_has_one_too():
    assert check(build(path(1500))).crossing == 149.9


def test_a_summary_has_that_of_its_runtime_and_the_error_plot_marks_it():
    scenario = build(path(4, network={"delay": 0.25}, duration=2))
    batch, tasks = simulate(scenario), swarm(scenario)
    for results, marks in (([batch], [0.3]), ([tasks, tasks], [1.2]), ([batch, tasks], [])):
        error, *_ = metric_plots(results, [measure(result) for result in results])
        assert [time for _, time in error.marks] == marks


def test_the_command_gives_it(distopt):
    assert "Crossing 1.6 s" in distopt("check", "paper").stdout
    assert json.loads(distopt("check", "paper", "--json").stdout)["crossing"] == 1.6
