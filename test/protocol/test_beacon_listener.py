"""The run's time, as a vehicle takes it from beacons."""

import pytest

from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Beacon


def test_the_time_is_that_of_the_least_delayed_beacon():
    listener = BeaconListener(timeout=1)
    for sent, delay in enumerate([0.3, 0.01, 0.8, 0.2]):
        listener.hear(500 + sent + delay, Beacon("run", "running", "", sent, []))
    assert listener.time(510) == pytest.approx(10 - 0.01)


def test_a_beacon_that_was_overtaken_is_no_sign_of_life():
    listener = BeaconListener(timeout=1)
    assert listener.hear(5, Beacon("run", "running", "", 5, []))
    assert not listener.hear(5.9, Beacon("run", "running", "", 4, []))
    assert not listener.lost(5.9) and listener.lost(6.1)
