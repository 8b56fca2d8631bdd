"""A vehicle imports nothing once its run has begun, since that can take longer than a time-out."""

import subprocess
import sys

import pytest

from distopt_ros import check, load
from distopt_ros.protocol.messages import Body, Leg
from distopt_ros.protocol.wire import encode
from distopt_ros.record.folder import write_scenario
from distopt_ros.station.manager import Manager
from distopt_ros.vehicle.config import vehicle_configs

VEHICLE = """
import sys
from pathlib import Path
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_source import PoseSource
from distopt_ros.vehicle.vehicle import Vehicle
from distopt_ros.protocol.wire import Wire

config = VehicleConfig.from_json(Path("brief.json").read_text())
settings, bodies = config.settings, BodyTracker(config.settings.bodies, 2, 9)
wire = Wire(settings.fingerprint, settings.names, 2, config.control.law)
vehicle = Vehicle(config, bodies, source=PoseSource(config.agent, None, "z", 1))
before = set(sys.modules)
for tick, line in enumerate(Path("messages").read_text().splitlines()):
    beacon, *others = map(wire.decode, line.split("\\t"))
    vehicle.hear(now := tick / 10, beacon)
    for body in others:
        bodies.hear(now, body, vehicle.beacons)
    vehicle.see(now, config.agent.start, 0.0)
    vehicle.update(now)
    vehicle.outbox(now)
    print(vehicle.state)
print(*set(sys.modules) - before, file=sys.stderr)
"""


@pytest.mark.parametrize("name", ["formation", "warehouse", "escort"])
def test_a_vehicle_imports_nothing_in_mid_run(name, tmp_path):
    scenario = load(name, {"safety.pose_tolerance": None})
    write_scenario(scenario, tmp_path / "scenario.yaml")
    (config,), manager, lines = vehicle_configs(scenario, [0]), Manager(scenario), []
    (tmp_path / "brief.json").write_text(config.to_json(tmp_path / "map.yaml"))
    manager.start(0)
    spot = check(scenario).optimum
    for tick in range(30):
        beacon = manager.beacon(tick / 10)
        bodies = [Body(beacon.run, a.name, beacon.time, a.start) for a in scenario.agents]
        for body, agent in zip(bodies, scenario.agents) if tick > 3 else ():
            body.leg = Leg(agent.start, 0.0, agent.offset + spot, agent.offset)
        lines.append("\t".join(encode(m, scenario.fingerprint) for m in (beacon, *bodies)))
    (tmp_path / "messages").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, "-c", VEHICLE], capture_output=True, text=True)
    assert done.stdout.split() == ["running"] * 30
    late = done.stderr.split()
    assert not [module for module in late if module.startswith(("scipy", "numba", "PIL"))]
