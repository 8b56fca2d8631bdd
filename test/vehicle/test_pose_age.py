"""A vehicle's status says how old its robot's pose is."""

from support.lab import tracked_vehicle

from distopt_ros import load
from distopt_ros.protocol.wire import Wire
from distopt_ros.vehicle.config import vehicle_configs


def test_the_age_of_the_last_pose_crosses_the_wire():
    scenario = load("paper")
    wire, vehicle = Wire.of(scenario), tracked_vehicle(vehicle_configs(scenario, [0])[0])

    def age_at(now):
        vehicle.update(now)
        return wire.decode(wire.encode(vehicle.status())).pose_age

    assert age_at(1.0) is None
    vehicle.see(2.0, scenario.starts[0], 0.0)
    assert [age_at(2.0), age_at(2.25), age_at(9.0)] == [0, 0.25, 7]
