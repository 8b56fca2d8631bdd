"""Graphs that follow the robots' positions, and robots that keep the team connected."""

import json

import numpy as np
import pytest
from support.radio import gather, most_groups, pulled_apart
from support.teams import off_centre, optimum_of, points

from distopt_ros import ScenarioError, build, check, read_run, simulate
from distopt_ros.report.scene import scene_of
from distopt_ros.topology.switching import Switcher

CHAIN = [[0, 0], [1, 0], [2, 0], [2.9, 0.3]]


def by_range(radius=1.1, **more):
    return {"type": "range", "radius": radius} | more


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 9])
def test_a_chain_that_its_costs_pull_apart_never_splits_and_converges(seed):
    outcome = gather(pulled_apart(seed, 7))
    assert outcome.groups == 1 and outcome.least_gap > 0 and outcome.seconds < np.inf


def test_without_keep_connected_the_same_chain_splits_and_the_run_says_so():
    data = pulled_apart(0, 7, keep_connected=False).to_dict()
    result = simulate(build(data, {"duration": 10, "topology.dwell": 0.1}))
    assert most_groups(result.positions, data["topology"]["radius"]) > 1
    assert result.summary["splits"] and "no longer connected" in result.summary["warnings"][0]


def test_robots_at_the_end_of_their_range_can_still_drive_side_by_side():
    data = points([[0, 0], [0, 0.999]], law={"type": "admm"}, topology=by_range(1), duration=30)
    for agent, offset in zip(data["agents"], ([0, -5], [0, 5])):
        agent |= {"offset": offset, "cost": {"type": "quadratic", "center": [8, 0.5]}}
    result = simulate(build(data))
    assert most_groups(result.positions, 1) == 1 and (result.positions[-1, :, 0] > 7).all()
    assert "the formation is too wide for topology.radius" in result.summary["warnings"][0]


def test_robots_at_the_end_of_their_range_do_not_leave_it_by_stepping_sideways():
    data = points([[0, 0], [0, 0.999]], law={"type": "admm"}, topology=by_range(1), duration=5)
    for agent, offset in zip(data["agents"], ([-5, -1], [5, 1])):
        agent["offset"] = offset
    places = simulate(build(data)).positions
    assert most_groups(places, 1) == 1 and places[-1, 1, 0] - places[-1, 0, 0] > 0.9


def test_the_folder_and_the_report_hold_the_graphs_of_the_positions_at_each_switch(tmp_path):
    data = off_centre(CHAIN, law={"type": "admm"}, topology=by_range(dwell=0.3), duration=6)
    result = simulate(build(data), out="run")
    lines = [json.loads(line) for line in (tmp_path / "run/graphs.jsonl").read_text().splitlines()]
    timeline = scene_of(read_run("run")).timeline
    assert len(lines) > 1 and all(round(10 * line["t"]) % 3 == 0 for line in lines)
    for tick in range(0, 60):
        places = result.positions[tick - tick % 3] @ [1, 1j]
        near = np.argwhere(np.triu(abs(places - places[:, None]) <= 1.1, 1)).tolist()
        links = [line for line in lines if line["t"] <= tick / 10][-1]["links"]
        assert [[int(a[1]) - 1, int(b[1]) - 1] for a, b, _ in links] == near
        assert sorted(timeline.edges_at(tick)[:, :2].tolist()) == near


@pytest.mark.parametrize(
    ("law", "bound"),
    [
        (
            {"type": "continuous", "consensus_gain": 8, "projection_gain": 8, "gradient_gain": 0.6},
            0.3,
        ),
        ({"type": "discrete", "q0": 0.1, "gradient_gain": 0.5}, 0.3),
        ({"type": "admm", "rho": 1}, 0.01),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_the_papers_laws_run_on_it(law, bound):
    result = simulate(build(off_centre(CHAIN, law=law, topology=by_range(), duration=30)))
    assert np.linalg.norm(result.positions[-1] - optimum_of(CHAIN), axis=1).max() < bound


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"topology.radius": 0.96},
            r"start is not connected within topology.radius.*r1 \| r2 \| r3, r4",
        ),
        ({"law.type": "pg_extra"}, "needs one graph that never switches"),
        ({"law.type": "discrete", "topology.weight": 0.4}, "can sum to 1.2"),
        ({"robot.max_speed": None}, "keep_connected it needs a max_speed"),
    ],
    ids=str,
)
def test_what_cannot_work_by_range_is_refused(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        check(build(points(CHAIN, topology=by_range()), changes)).require()


@pytest.mark.parametrize(("is_walled", "links"), [(False, [0, 1]), (True, [1, 2])])
def test_a_link_through_a_wall_is_kept_only_if_no_other_will_do(is_walled, links):
    walls = [{"type": "box", "min": [-1, 0.2], "max": [0.1, 0.3]}] * is_walled
    scenario = build(points([[0, 0], [0, 0.5], [0.7, 0.2]], topology=by_range(), obstacles=walls))
    switcher = Switcher(scenario.schedule, None, scenario.offsets, sight=scenario.room.sight)
    assert sorted(switcher.next(scenario.starts).kept.tolist()) == sorted([links, [0, 2]])
