"""Processes of this release and of the first can share a run.

data/wire-v1.jsonl holds what the first release sends at the start of `paper`, under each law.
"""

import json
from pathlib import Path

import pytest

from distopt_ros import load
from distopt_ros.protocol.wire import Wire
from distopt_ros.station.manager import Manager
from distopt_ros.vehicle.config import vehicle_configs
from distopt_ros.vehicle.vehicle import Vehicle

RELEASED = (Path(__file__).parents[1] / "data" / "wire-v1.jsonl").read_text().splitlines()
LAWS = [{"type": "continuous"}, {"type": "discrete"}, {"type": "admm", "rho": 1}]


@pytest.fixture(params=range(3), ids=[law["type"] for law in LAWS])
def released(request):
    """A scenario, and the six messages that the first release makes of it."""
    first = 6 * request.param
    return load("paper", {"law": LAWS[request.param]}), RELEASED[first : first + 6]


def test_the_fingerprint_is_the_released_one(released):
    scenario, lines = released
    assert {json.loads(line)["scenario"] for line in lines} == {scenario.fingerprint}


def test_released_messages_are_read_and_written_back_unchanged(released):
    scenario, lines = released
    wire = Wire.of(scenario)
    assert [wire.encode(wire.decode(line)) for line in lines] == lines


def test_a_vehicle_sends_the_released_messages(released):
    scenario, lines = released
    wire, manager = Wire.of(scenario), Manager(scenario)
    vehicle = Vehicle(vehicle_configs(scenario, [0])[0], None)
    manager.resume(0, "run", 0)
    vehicle.see(0, scenario.starts[0], 0.0)
    vehicle.hear(0, beacon := manager.beacon(0))
    vehicle.update(0)
    for message, line in zip([beacon, *vehicle.outbox(0)], lines[:3], strict=True):
        sent, expected = json.loads(wire.encode(message)), json.loads(line)
        assert sent.pop("value", None) == pytest.approx(expected.pop("value", None), abs=1e-12)
        assert sent == expected


def test_to_dict_has_the_released_law_keys_under_every_released_law(released):
    keys = {"type", "consensus_gain", "projection_gain", "gradient_gain", "q0", "gamma", "rho"}
    assert set(released[0].to_dict()["law"]) == keys
