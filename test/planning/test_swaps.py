"""Under `assign: nearest`, robots among obstacles swap slots, and are judged by those they hold."""

import json

import numpy as np
import pytest
from support.crossings import form_up
from support.floors import box, going
from support.maps import room_of
from support.simulated_time import on_ros

from distopt_ros import ScenarioError, build, read_run, simulate, swarm
from distopt_ros.planning.roadmap import Roadmap
from distopt_ros.planning.swaps import Swaps, better_order
from distopt_ros.protocol.messages import Body, Leg, Snapshot, Status
from distopt_ros.protocol.wire import Wire
from distopt_ros.report.metrics import measure
from distopt_ros.report.scene import scene_of
from distopt_ros.world.bodies import Bodies, newest

SLOTS = [[1.0, 0.0], [2.0, 0.0]]


def walled_off(**changes):
    """r2 is the nearer to the far slot, but it must go round a wall, and comes last."""
    data = going([([0, 0], [0, 0]), ([1.5, 0.8], [0, 0])], duration=25)
    for agent in data["agents"]:
        del agent["offset"]
    data["formation"] = {"type": "custom", "slots": SLOTS, "assign": "nearest"}
    return build(data | {"obstacles": [box(-0.5, 0.4, 6, 0.5)]}, changes)


def test_robots_take_the_slots_that_are_nearest_by_road_on_vehicles_as_on_the_batch_engine():
    scenario = walled_off()
    assert scenario.offsets.tolist() == SLOTS
    result = form_up(scenario)
    assert result.summary["converged"]
    held = {swap["robot"]: swap["offset"] for swap in result.summary["swaps"]}
    assert held == {"r1": SLOTS[1], "r2": SLOTS[0]}
    np.testing.assert_allclose(result.positions[-1], SLOTS[::-1], atol=0.05)
    on_vehicles = form_up(scenario, swarm)
    np.testing.assert_allclose(on_vehicles.positions, result.positions, atol=1e-6)
    assert on_vehicles.summary["swaps"] == result.summary["swaps"]


def test_robots_keep_the_slots_that_they_were_given_in_order():
    summary = simulate(walled_off(**{"formation.assign": "order"})).summary
    assert summary["converged"] and summary["swaps"] == []


def test_a_folder_and_its_report_measure_each_robot_against_the_slot_that_it_held(tmp_path):
    summary = simulate(walled_off(), out="run").summary
    result = read_run("run")
    errors = measure(result).values["error"]
    assert errors[0] == pytest.approx(1) and errors[-1] < 0.01
    np.testing.assert_allclose(scene_of(result).slots, SLOTS[::-1], atol=1e-6)

    path = tmp_path / "run/summary.json"
    path.write_text(json.dumps(summary | {"status": "running", "converged": False}))
    assert read_run("run").summary["converged"]
    path.write_text(json.dumps(summary | {"swaps": [{"robot": "nobody"}]}))
    with pytest.raises(ScenarioError, match="'swaps' is not what a run writes"):
        read_run("run")


def test_the_wire_carries_places_slots_and_rosters():
    wire, (a, b) = Wire.of(walled_off()), np.array(SLOTS)
    body = Body("run", "r1", 0, a, leg=Leg(a, 1.0, 2 * a, b), roster=(3, {"r1": a, "r2": b}))
    assert repr(wire.decode(wire.encode(body)).leg) == repr(body.leg)
    assert repr(wire.decode(wire.encode(body)).roster) == repr(body.roster)
    status = Status("run", "r1", "running", None, Snapshot(1, a, 0, a, None, offset=b))
    assert wire.decode(wire.encode(status)).snapshot.offset.tolist() == SLOTS[1]


@pytest.mark.parametrize("seed", range(3))
def test_with_lost_late_and_rival_proposals_all_end_on_different_slots(seed):
    rng, count, still = np.random.default_rng(seed), 5, np.zeros(5)
    roadmap = Roadmap(room_of(obstacles=[box(0, 5, 1, 6)]), 0.12)
    slots, robots = np.c_[np.arange(count), still], [Swaps(roadmap, 0.1) for _ in range(count)]
    rosters, sent = [None] * count, [None]
    for _ in range(300):
        row = rng.integers(count)
        roster = newest(rosters[row], sent[-rng.integers(1, min(len(sent), 30) + 1)])
        ranks = np.where(rng.random(count) < 0.3, np.inf, 0)  # those that it takes to be stopped
        position, places = rng.uniform(0, 4, (count, 2)), roster.held(slots) if roster else slots
        given = position, still + 0.1, still, position, ranks, np.array([row]), places, slots
        rosters[row] = newest(roster, robots[row].propose(Bodies(*given, roster), True))
        sent.append(rosters[row])
    assert newest(*rosters).number > 5
    # Each hears the others' last rosters in an order of its own.
    ends = [newest(*(rosters[k] for k in rng.permutation(count))) for _ in range(count)]
    assert sorted(end.held(slots)[row, 0] for row, end in enumerate(ends)) == list(range(count))
    assert all(sorted(r.held(slots)[:, 0]) == list(range(count)) for r in sent if r)


@pytest.mark.parametrize(
    ("ways", "order"),
    [
        ([[2, 1], [1, 2]], [1, 0]),
        ([[1, 0.99], [0.99, 1]], [0, 1]),
        ([[np.inf, 1], [1, 2]], [0, 1]),
    ],
    ids=["a gain", "a near tie", "out of reach"],
)
def test_robots_swap_only_for_a_gain(ways, order):
    assert better_order(np.array(ways, dtype=float), 0.3).tolist() == order


def test_on_ros_robots_swap_slots(domain):
    summary = on_ros(walled_off()).summary
    assert summary["converged"]
    assert {s["robot"]: s["offset"] for s in summary["swaps"]} == {"r1": SLOTS[1], "r2": SLOTS[0]}
