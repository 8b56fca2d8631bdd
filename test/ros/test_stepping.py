"""The tests' own stepped ROS run."""

import pytest
from support.teams import points

from distopt_ros import build


def test_a_wait_fails_after_so_much_simulated_time(domain, monkeypatch):
    from support import stepped_ros

    monkeypatch.setattr(stepped_ros, "PATIENCE", 2.0)
    with stepped_ros.SteppedRos(build(points([[0, 0], [2, 0]], duration=1))) as ros:
        ros.run_until(lambda: ros.nodes["monitor"].collector.recorded >= 0)
        began = ros.now
        with pytest.raises(AssertionError, match="of simulated time"):
            ros.run_until(lambda: False)
        assert ros.now - began == pytest.approx(3, abs=0.06)
