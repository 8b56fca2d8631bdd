"""Which records a vehicle takes, and which it sends when."""

import json

import numpy as np
import pytest
from support.teams import off_centre

from distopt_ros import build
from distopt_ros.protocol.messages import Arcs
from distopt_ros.protocol.wire import Malformed, Wire
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.config import vehicle_configs
from distopt_ros.vehicle.relaying import LossMeter, Told

SCENARIO = build(off_centre([[1, 0], [0, 1], [5, -1]], law={"type": "relay"}))
CYCLE = Arcs([("r1", "r2", 1), ("r2", "r3", 1), ("r3", "r1", 1)])


def started(row, tick=0):
    agent = LocalAgent(vehicle_configs(SCENARIO, [row])[0])
    agent.begin(SCENARIO.starts[row], tick)
    return agent


def sample_of_r3(**changes):
    """Its first, over the wire, with some keys of its record or of that record's fields changed."""
    wire = Wire.of(SCENARIO)
    (sample,) = started(2).samples("run", 0, CYCLE, SCENARIO.starts[2])
    data = json.loads(wire.encode(sample))
    (record,) = data["records"]
    for key, value in changes.items():
        (record if key in ("of", "tick", "since") else record["fields"])[key] = value
    return wire.decode(json.dumps(data))


def after_hearing(sample):
    agent = started(0)
    agent.hear(sample, "run", 0)
    agent.step(0, SCENARIO.starts[:1], CYCLE, {})
    return agent


def test_a_record_survives_the_wire_without_its_zeros():
    sample, theirs = sample_of_r3(), started(2).batch.records
    sizes = {name: len(numbers) for name, numbers in sample.records[0].fields.items()}
    assert sizes == {"w": 2, "g": 2, "B": 3, "delta": 1, "cuts": 3} and sample.numbers == 14
    agent = after_hearing(sample)
    for name in SCENARIO.law.to_team:
        np.testing.assert_array_equal(agent.batch.records[name][0, 2], theirs.own(name)[0])
    assert agent.counts.malformed == 0


@pytest.mark.parametrize(
    "changes",
    [
        {"B": [1, 2, 1]},
        {"B": [-1, 0, 1]},
        {"B": [1, 0, 0, 1]},
        {"tick": 1},
        {"since": 1},
        {"w": [1]},
        {"cuts": [2, 0, 1]},
        {"cuts": [1, 0]},
        {"cuts": [1, 0, 1] * 9},
        {"colour": [1]},
    ],
    ids=str,
)
def test_an_unsound_record_is_dropped_counted_and_not_passed_on(changes):
    agent = after_hearing(sample_of_r3(**changes))
    assert agent.counts.malformed == 1 and not agent.batch.records.held[0, 2]
    (sample,) = agent.samples("run", 1, CYCLE, SCENARIO.starts[0])
    assert [record.agent for record in sample.records] == ["r1"]


@pytest.mark.parametrize(
    "changes", [{"of": "r9"}, {"g": [1, float("nan")]}, {"g": [1e31, 0]}, {"g": 1}], ids=str
)
def test_the_wire_refuses_an_unknown_agent_and_what_is_not_finite(changes):
    with pytest.raises(Malformed):
        sample_of_r3(**changes)


@pytest.mark.parametrize("changes", [{"agent": "r9"}, {"fields": {"g": np.array([np.inf, 0])}}])
def test_so_does_the_agent_where_there_is_no_wire(changes):
    sample = sample_of_r3()
    sample.records = [sample.records[0]._replace(**changes)]
    assert after_hearing(sample).counts.malformed == 1


def test_a_record_that_comes_while_the_vehicle_is_held_is_kept():
    agent = started(0)
    agent.hear(sample_of_r3(), "run", 0)
    agent.skip(0)
    assert agent.batch.records.held[0, 2]


def test_a_restarted_agent_is_told_everything_again_on_a_one_way_cycle():
    def run(ticks):
        for tick in ticks:
            for agent in team.values():
                for sample in agent.samples("run", tick, CYCLE, np.zeros(2)):
                    team[sample.receiver].hear(sample, "run", tick)
            for agent in team.values():
                agent.step(tick, np.zeros((1, 2)), CYCLE, {})

    team = {f"r{row + 1}": started(row) for row in range(3)}
    run(range(150))
    team["r2"] = started(1, 150)
    run(range(150, 153))
    assert team["r2"].batch.records.is_complete


@pytest.mark.parametrize(("loss", "sendings"), [(0.005, 2), (0.3, 7), (0.8, 22)])
def test_a_record_is_repeated_more_often_the_more_is_lost(loss, sendings):
    told = Told(1)
    assert sum(len(told.due(np.array([7]), loss)) for _ in range(60)) == sendings


def test_loss_is_measured_from_gaps_and_a_late_sample_is_no_loss():
    lossy, shuffled = LossMeter(), LossMeter()
    for serial in range(1, 400):
        if serial % 4:
            lossy.hear("a", serial)
        shuffled.hear("a", serial + 1 if serial % 2 else serial - 1)
    assert lossy.loss == pytest.approx(0.25, abs=0.02) and shuffled.loss < 0.02
