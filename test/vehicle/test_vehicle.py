"""One vehicle's logic, fed by hand, and the wire format."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.lab import tracked_vehicle
from support.teams import points

from distopt_ros import build, load
from distopt_ros.causes import Cause
from distopt_ros.protocol.messages import Body, Hello, MessageCounts, Sample, Snapshot, Status, Stop
from distopt_ros.protocol.wire import Malformed, OtherScenario, Wire
from distopt_ros.robots.fleet import fleet_of
from distopt_ros.station.manager import Manager
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import VehicleConfig, vehicle_configs
from distopt_ros.vehicle.inbox import SPARE
from distopt_ros.vehicle.vehicle import Vehicle

WIRE = Wire("abc", ["r1", "r2"], 2, load("paper").law)
SAMPLE = {"v": 1, "kind": "sample", "scenario": "abc", "run": "x", "from": "r1", "to": "r2"}
SAMPLE |= {"tick": 3, "value": [1, 2.5]}


class Bench:
    """r1, held at the origin with no cost, so that its command is its pull towards r2."""

    def __init__(self, skew=0.0, **changes):
        data = points([[0, 0], [4, 0]], robot={"max_speed": 100})
        data["agents"][0]["cost"]["weight"] = 0
        graphs = [{"links": [["r1", "r2", 0.5]]}, {}]
        data["topology"] = {"type": "sequence", "dwell": 1, "graphs": graphs}
        scenario = build(data, changes)
        (config,) = vehicle_configs(scenario, [0])
        self.bodies = BodyTracker(config.settings.bodies, 2, 0.3)
        self.vehicle, self.manager = Vehicle(config, self.bodies), Manager(scenario)
        self.manager.resume(0.0, "run", 0.0)
        self.skew = skew

    def step(self, tick, *samples):
        now = (tick + 0.5) * 0.1
        self.vehicle.see(now + self.skew, np.zeros(2), 0.0)
        self.vehicle.hear(now + self.skew, self.manager.beacon(now))
        for sent, x in samples:
            self.vehicle.hear(
                now + self.skew, Sample("run", "r2", "r1", sent, {"x": np.array([x, 0.0])})
            )
        self.vehicle.update(now + self.skew)
        return self.vehicle.command[0]


@pytest.mark.parametrize("skew", [0, -3600, 1e7])
def test_a_sample_counts_only_while_its_arc_is_up_whatever_the_local_clock(skew):
    bench = Bench(skew)
    assert [bench.step(tick, (tick, 4)) for tick in (8, 9, 10, 19, 20)] == [2, 2, 0, 0, 2]


def test_a_silent_neighbours_weight_returns_after_three_ticks():
    bench = Bench()
    assert [bench.step(0, (0, 4)), *map(bench.step, range(1, 6))] == [2, 2, 2, 2, 0, 0]


def test_old_duplicate_and_early_samples_do_not_count():
    bench = Bench()
    assert bench.step(2, (2, 4)) == 2
    assert bench.step(3, (1, 90), (2, 80), (4, 6)) == 2
    assert bench.step(4) == 3
    assert bench.vehicle.agent.counts.old == 2


def test_a_flood_cannot_grow_the_queue_or_poison_it():
    bench = Bench()
    bench.step(0, (10**9, 50), *[(5, 4)] * 1000)
    counts = bench.vehicle.agent.counts
    assert (counts.malformed, counts.overflow) == (1, 1000 - SPARE)
    assert bench.step(5) == 2 and bench.step(6, (6, 8)) == 4


def test_another_runs_manager_is_not_followed():
    bench = Bench()
    assert bench.step(0, (0, 4)) == 2
    bench.manager.run = "another"
    assert bench.step(5, (5, 4)) == 0
    assert bench.vehicle.reason == "lost the topology manager"


def test_a_robot_holds_while_a_body_that_could_be_near_is_out_of_sight():
    bench = Bench(**{"robot": {"radius": 0.1, "max_speed": 1}})
    bench.step(0)
    assert bench.vehicle.reason == "the position of r2 is not known"
    bench.bodies.hear(0.1, Body("run", "r2", 0.1, np.array([4.0, 0])), bench.vehicle.beacons)
    assert bench.step(5, (5, 4)) > 0
    assert bench.step(40, (40, 4)) == 0 and bench.vehicle.state == "held"


@pytest.mark.parametrize("timeout", [0.3, 5])
@pytest.mark.parametrize("delays", [(0, 0), (0.7, 0.7), (2, 2), (0, 1)], ids=str)
def test_robots_head_on_never_touch_however_late_they_hear(delays, timeout):
    """Each robot has its own delay to the station, which every message passes."""
    data = points([[-2, 0], [2, 0]], robot={"preset": "turtlebot4"}, law={"type": "admm"})
    for agent, side in zip(data["agents"], (1, -1)):
        agent |= {"offset": [2 * side, 0], "heading": np.pi * (side < 0)}
    scenario = build(data, {"safety.pose_timeout": timeout, "topology.parts": 1})
    manager, own = Manager(scenario), vehicle_configs(scenario, [0, 1])
    views = [BodyTracker(own[0].settings.bodies, 2, timeout) for _ in own]
    team = [tracked_vehicle(config, view) for config, view in zip(own, views)]
    drive, post, gaps = fleet_of([a.robot for a in scenario.agents], 0.1), [], []
    position, heading = scenario.starts, scenario.headings
    manager.start(0)
    for now in np.arange(0, 20, 0.05):
        post += [(now + delay, i, manager.beacon(now)) for i, delay in enumerate(delays)]
        for _, i, message in (entry for entry in post if entry[0] <= now):
            if isinstance(message, Body):
                views[i].hear(now, message, team[i].beacons)
            else:
                team[i].hear(now, message)
        post = [entry for entry in post if entry[0] > now]
        for i, vehicle in enumerate(team):
            vehicle.see(now, position[i], heading[i])
            vehicle.update(now)
            post += [(now + sum(delays), 1 - i, message) for message in vehicle.outbox(now)]
        position, heading = drive.step(position, heading, np.array([v.command for v in team]), 0.05)
        gaps.append(np.linalg.norm(position[0] - position[1]) - 2 * 0.171)
    assert 0 < min(gaps) < 3


def test_a_pose_that_returns_somewhere_else_after_a_long_silence_is_a_jump():
    guard = Vehicle(vehicle_configs(load("formation"), [0])[0], None).pose
    for now, x in ((0, 2.0), (0.1, 2.0), (10, 2.1)):
        guard.see(now, np.array([x, 0]), 0.0, under_way=True)
    assert guard.cause(10) is None
    guard.see(20, np.zeros(2), 0.0, under_way=True)
    assert "jumped 2.10 m" in guard.cause(20).text


def test_a_brief_holds_nothing_of_anothers_cost_or_region():
    changes = {"agents.r2.cost.center": [-1.234567, 0], "agents.r2.region.max": [7.654321, None]}
    own, other = vehicle_configs(load("paper", changes), [0, 1])
    for secret in (-1.234567, 7.654321):
        assert str(secret) in other.to_json() and str(secret) not in own.to_json()
        forms = (np.float64(secret).tobytes(), np.float64(secret).tobytes()[::-1])
        assert any(form in pickle.dumps(Vehicle(other, None).agent.batch) for form in forms)
        assert not any(form in pickle.dumps(own) for form in forms)
    assert VehicleConfig.from_json(own.to_json()).to_json() == own.to_json()


def every_kind():
    manager = Manager(build(points([[0, 0], [1, 1]])))
    manager.start(0)
    seen = Snapshot(4, np.array([0.1, 1 / 3]), 0.5, np.array([5e5, -1e-9]), None)
    return [
        Sample("x", "r1", "r2", 3, {"x": np.array([1 / 3, 2])}),
        Body("x", "r1", 0.25, np.array([1.0, 2.0])),
        Status(
            "x",
            "r2",
            "held",
            Cause("no_pose", "why"),
            seen,
            MessageCounts(sent=2, heard={"r1": 0.5}),
        ),
        Status(
            "x",
            "r2",
            "held",
            Cause("no_pose", "why"),
            pose_doubt="wrong",
            frame="map",
            warning="is far",
        ),
        Body("x", "r1", 0.25, np.array([1.0, 2.0]), lost=True),
        manager.beacon(1.0),
        Hello("h", "abc", "lab", ["r1"], 1.5, None, None),
        Stop("why"),
    ]


@pytest.mark.parametrize("message", every_kind(), ids=lambda message: type(message).__name__)
def test_messages_survive_the_wire_exactly(message):
    decoded = WIRE.decode(WIRE.encode(message).encode())
    assert type(decoded) is type(message) and WIRE.encode(decoded) == WIRE.encode(message)


@pytest.mark.parametrize(
    "change",
    [
        {"value": [1]},
        {"value": [1, float("nan")]},
        {"value": [1, 1e308]},
        {"value": [1, "2"]},
        {"value": [1, True]},
        {"tick": -1},
        {"tick": 1.5},
        {"from": "r9"},
        {"from": []},
        {"v": 2},
        {"kind": "pickle"},
        {"padding": "x" * 20_000},
    ],
    ids=lambda change: str(change)[:24],
)
def test_a_bad_sample_is_refused(change):
    assert WIRE.decode(json.dumps(SAMPLE)).fields["x"].tolist() == [1, 2.5]
    with pytest.raises(Malformed):
        WIRE.decode(json.dumps(SAMPLE | change))


@pytest.mark.parametrize(
    "payload", [b"", b"\xff\xfe\x00", b"[]", b"null", b"[" * 10**5, b"9" * 9999]
)
def test_what_is_not_a_message_is_refused(payload):
    with pytest.raises(Malformed):
        WIRE.decode(payload)


def test_another_scenarios_message_is_told_apart():
    with pytest.raises(OtherScenario):
        WIRE.decode(json.dumps(SAMPLE | {"scenario": "other"}))


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "r1", "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("arcs"), inner),
)


@settings(max_examples=300)
@given(data=st.data(), junk=ANY_JSON)
def test_junk_in_any_field_is_refused_or_harmless(data, junk):
    fields = json.loads(WIRE.encode(data.draw(st.sampled_from(every_kind()))))
    fields[data.draw(st.sampled_from(sorted(fields)))] = junk
    try:
        again = WIRE.encode(WIRE.decode(json.dumps(fields)))
    except Malformed:
        return
    assert "NaN" not in again and "Infinity" not in again
