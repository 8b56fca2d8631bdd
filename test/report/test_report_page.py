"""What report.html says and holds, read without a browser."""

import base64
import html
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import distopt_ros
from distopt_ros.report.html.page import write_report
from distopt_ros.report.labels import labels
from distopt_ros.report.metrics import measure
from distopt_ros.report.scene import scene_of
from distopt_ros.report.wording import advice, verdict

RING = {"topology": {"type": "split", "base": "ring", "parts": 2, "dwell": 0.2}}


def paper(out=None, **overrides):
    return distopt_ros.simulate(distopt_ros.load("paper", {"duration": 5, **overrides}), out=out)


def crowd(count, dimension=2, at=0.0, **rest):
    def within(size):
        return {"uniform": [[at - size] * dimension, [at + size] * dimension]}

    agents = {
        "name": "a",
        "count": count,
        "start": within(5),
        "cost": {"type": "quadratic", "center": within(4)},
        "region": {"type": "ball", "center": within(1), "radius": 2 * dimension**0.5},
    }
    return distopt_ros.simulate(
        distopt_ros.build(RING | {"duration": 2, "agents": [agents], **rest})
    )


def pair(first, second, **options):
    plain = {"start": [0, 0], "cost": {"type": "quadratic", "center": [1, 1]}}
    agents = [{"name": "a", **plain, **first}, {"name": "b", **plain, **second}]
    return distopt_ros.simulate(
        distopt_ros.build(RING | {"duration": 1, "agents": agents}), **options
    )


def area(corners):
    x, y = (corners - corners[0]).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


class Bowl(distopt_ros.Cost):
    broken = False

    def value(self, x):
        if self.broken:
            raise KeyError("gone")
        return float(x @ x)

    def gradient(self, x):
        return 2 * x


class Quadrant(distopt_ros.Region):
    def project(self, x):
        return np.maximum(x, 0)


@pytest.fixture
def page(tmp_path):
    def write(*results):
        write_report(results, tmp_path / "page.html")
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    return write


def test_the_page_leads_with_the_verdict_and_the_advice(page):
    result = paper()
    text = html.unescape(page(result))
    order = [
        verdict(result.summary),
        advice(result.summary, result.scenario),
        "<canvas",
        "balanced",
    ]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)


def test_the_page_refers_to_nothing_outside_itself(page):
    assert re.findall(r"https?:|url\(|\bsrc=|href=\"(?!data:)", page(paper())) == []


def test_writing_a_page_does_not_import_matplotlib(tmp_path):
    script = (
        "import sys, distopt_ros as d;"
        "d.simulate(d.load('paper', {'duration': 1}), out=sys.argv[1]);"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert (tmp_path / "report.html").is_file()


def test_a_page_that_cannot_be_written_raises_oserror(tmp_path):
    with pytest.raises(OSError):
        write_report([paper()], tmp_path / "missing" / "report.html")


def test_step_sizes_are_plotted_for_the_papers_laws_only(page):
    assert 'id="plot-steps"' in page(paper())
    assert 'id="plot-steps"' not in page(paper(**{"law.type": "admm"}))


def test_message_counts_and_separation_appear_where_the_run_has_them(page):
    scenario = distopt_ros.load("paper", {"duration": 1, "robot.preset": "turtlebot3_burger"})
    result = distopt_ros.swarm(scenario)
    text = page(result)
    assert f"Messages sent</dt><dd>{result.summary['messages']['sent']:,}<" in text
    assert f"Closest centres</dt><dd>{result.summary['min_separation']:.3g} m<" in text
    assert "position minus its offset" in text
    assert not re.search("Messages|Closest|minus its offset", page(paper()))


def test_the_curves_end_at_the_summarys_figures():
    result = paper(formation={"type": "ring", "spacing": 1})
    values, summary = measure(result).values, result.summary
    assert values["error"][-1] == pytest.approx(summary["max_error"])
    assert values["disagreement"][-1] == pytest.approx(summary["disagreement"])
    assert values["violation"][-1] == pytest.approx(summary["max_violation"])


def test_the_cost_gap_is_taken_at_the_mean_estimate():
    result = pair({"start": [4, 1]}, {"start": [2, 1]})
    assert measure(result).values["gap"][0] == pytest.approx(2 * (3 - 1) ** 2 / 2)


def test_the_papers_regions_are_each_drawn_once_with_their_intersection():
    view = scene_of(paper()).views.each[0]
    assert [owners for owners, _ in view.regions] == [[0, 4], [1, 5], [2, 6], [3, 7]]
    assert area(view.regions[0][1]) == pytest.approx(9 * np.pi, rel=2e-3)
    under_the_arc = 0.5 * 8.75**0.5 + 9 * np.arcsin(0.5 / 3)
    assert area(view.common) == pytest.approx(under_the_arc - 1, rel=2e-3)


def test_an_unbounded_region_runs_past_the_edge_of_the_picture():
    views = scene_of(paper()).views
    quadrant = views.each[0].regions[3][1]
    assert quadrant.min(axis=0) == pytest.approx([-0.5, 1], abs=1e-4)
    assert (quadrant.max(axis=0) > views.high + 10).all()


def test_regions_that_only_touch_still_have_an_intersection_to_draw():
    left, right = {"type": "box", "max": [1, None]}, {"type": "box", "min": [1, None]}
    common = scene_of(pair({"region": left}, {"region": right})).views.each[0].common
    assert len(common) >= 3
    assert common[:, 0] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("topology", ["split", "random"])
def test_the_edges_drawn_are_the_arcs_that_were_up(topology):
    directed = {"directed": True} if topology == "random" else {}
    wiring = {"type": topology, "base": "complete", "parts": 3, "dwell": 0.2, **directed}
    result = crowd(5, topology=wiring)
    timeline = scene_of(result).timeline
    for _, (start, stop, graph) in zip(range(10), result.scenario.schedule.segments()):
        for tick in (start, stop - 1):
            edges = timeline.edges_at(tick).tolist()
            drawn = {(a, b) for a, b, _ in edges} | {(b, a) for a, b, both in edges if both}
            assert drawn == {(a, b) for a, b, _ in graph.arcs()}


@pytest.mark.parametrize(
    ("dimension", "kinds"),
    [
        (1, ["lanes"]),
        (2, ["plane"]),
        (3, ["plane"] * 3 + ["space"]),
        (20, ["plane"] * 3 + ["profile"]),
    ],
)
def test_each_dimension_has_views_that_fit(dimension, kinds):
    views = scene_of(crowd(3, dimension)).views.each
    assert [view.kind for view in views] == kinds
    assert area(views[0].common) > 0


def test_map_coordinates_keep_their_precision(page):
    result = crowd(4, at=500_000.0)
    data = re.search(r'type="application/json">(.*?)</script>', page(result))[1]
    scene = json.loads(data)["scenes"][0]
    local = np.frombuffer(base64.b64decode(scene["positions"]["$f4"]), "<f4").astype(float)
    assert np.abs(local.reshape(-1, 4, 2) + scene["origin"] - result.positions).max() < 1e-6


def test_a_thousand_agents_stay_under_five_megabytes_alone_or_compared(page):
    topology = {"type": "random", "base": "expander", "parts": 2, "dwell": 0.2}
    result = crowd(1000, duration=30, topology=topology, law={"type": "discrete"})
    assert len(scene_of(result).names) == 1000
    assert len(page(result).encode()) < 5e6
    assert len(page(result, result, result).encode()) < 5e6


def test_a_larger_team_is_shown_by_a_stated_sample(page):
    assert "A sample of 1,000 of the 3,000 agents" in page(crowd(3000, duration=0.2))


def test_a_run_without_an_optimum_has_no_error_plot_and_says_why(page):
    left, right = {"type": "box", "max": [0, None]}, {"type": "box", "min": [1, None]}
    text = page(pair({"region": left}, {"region": right}, force=True))
    assert "there is no optimum" in text
    assert re.findall(r'id="plot-(error|gap|violation)"', text) == ["violation"]


def test_an_empty_region_leaves_out_the_violation(page, tmp_path):
    empty = {"type": "polytope", "normals": [[1, 0], [-1, 0]], "bounds": [-1, -1]}
    with pytest.raises(distopt_ros.RunError):
        pair({"region": empty}, {}, force=True, out=tmp_path / "run")
    assert "Violation is left out" in page(distopt_ros.read_run(tmp_path / "run"))


def test_live_python_objects_are_measured_but_not_drawn(page):
    text = page(pair({"cost": Bowl()}, {"region": Quadrant()}))
    assert re.findall(r'id="plot-(gap|violation)"', text) == ["violation", "gap"]
    assert "Python objects are not drawn" in text


def test_saved_python_objects_leave_out_the_metrics_that_need_them(page, tmp_path):
    folder = pair({"cost": Bowl()}, {"region": Quadrant()}, out=tmp_path / "run").folder
    text = page(distopt_ros.read_run(folder))
    assert re.findall(r'id="plot-(error|gap|violation)"', text) == ["error"]
    assert "Cost gap is left out" in text and "Violation is left out" in text


def test_a_python_cost_that_raises_does_not_cost_the_run_its_report(page):
    result = pair({"cost": (bowl := Bowl())}, {})
    bowl.broken = True
    assert "a Python cost raised KeyError" in page(result)


def test_runs_are_labelled_by_what_differs():
    base, lossy = paper(), paper(**{"network.loss": 0.3})
    assert labels([base, paper(**{"law.type": "admm"})]) == ["continuous", "admm"]
    assert labels([base, lossy]) == ["network.loss=0", "network.loss=0.3"]
    assert labels([base, replace(base, summary=base.summary | {"runtime": "ros"})]) == [
        "sim",
        "ros",
    ]
    assert labels([base, crowd(3, 1, name="line")]) == ["paper", "line"]


def test_runs_that_do_not_differ_are_labelled_by_folder_or_number(tmp_path):
    base = paper()

    def at(*folders):
        return labels([replace(base, folder=tmp_path / folder) for folder in folders])

    assert at("monday", "tuesday") == ["monday", "tuesday"]
    assert at("a/run", "b/run") == ["a/run", "b/run"]
    assert at("same", "same") == labels([base, base]) == ["run 1", "run 2"]
