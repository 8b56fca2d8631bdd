"""A robot model, or a source of obstacles, is one new file: nothing else in the package changes."""

import os
import shutil
import subprocess
import sys

from support.running import ROOT

CAR = """
import numpy as np

from distopt_ros.arrays import norm, wrap
from distopt_ros.robots.model import RobotModel

WHEELBASE, LOCK = 0.2, 0.6


class Car(RobotModel):
    "Its command is (speed, steering angle), so it cannot turn on the spot."

    name, steers = "car", True

    def track(self, velocity, heading, approach):
        error = wrap(np.arctan2(velocity[:, 1], velocity[:, 0]) - heading)
        return np.c_[norm(velocity), np.clip(error, -LOCK, LOCK)] * (norm(velocity) > 0.1)[:, None]

    def rates(self, command):
        speed, angle = command.T
        return np.c_[speed, 0 * speed, speed * np.tan(angle) / WHEELBASE]

    def from_rates(self, rates):
        return np.c_[rates[:, 0], np.arctan2(WHEELBASE * rates[:, 2], rates[:, 0])]

    def slowed(self, command, share):
        return command * np.c_[share, np.ones(len(share))]
"""

PALLETS = """
import numpy as np

from distopt_ros.world.source import ObstacleSource


class Pallets(ObstacleSource):
    key = "pallets"
    rule = {"type": "array", "items": {"$ref": "#/definitions/numbers"}}

    def polygons(self, error=0):
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [0.6, 0.4]
        return [centre + corners for centre in self.spec]
"""

RUN = """
import numpy as np, pytest, distopt_ros as distopt
from distopt_ros.vehicle.config import VehicleConfig, vehicle_configs

cost = {"type": "quadratic", "center": [3, 0]}
data = {
    "law": {"type": "admm"}, "duration": 25, "pallets": [[0, 0]],
    "robot": {"radius": 0.1, "max_speed": 0.5}, "topology": {"type": "split", "dwell": 0.5},
    "formation": {"type": "custom", "slots": [[0, 0], [0, -2]]},
    "agents": [
        {"name": "cart", "start": [-3, 0], "cost": cost},
        {"name": "car", "start": [-3, -2], "heading": 1.5, "cost": cost, "robot": {"model": "car"}},
    ],
}
scenario = distopt.build(data)
batch, swarm = distopt.simulate(scenario, out="run"), distopt.swarm(scenario)
assert batch.summary["converged"] and 0.019 < batch.summary["min_clearance"] < 0.1
np.testing.assert_allclose(swarm.positions, batch.positions, atol=1e-9)
assert np.abs(batch.positions[:, 0, 1]).max() > 0.5  # the cart went round the pallet
turns = np.abs(np.diff(np.unwrap(batch.headings[:, 1])))
steps = np.linalg.norm(np.diff(batch.positions[:, 1], axis=0), axis=1)
assert turns.sum() > 1.5 and (turns <= 1.01 * steps * np.tan(0.6) / 0.2 + 1e-12).all()

assert len(distopt.read_run("run").scenario.room.shapes(1)[0]) == 1
brief = VehicleConfig.from_json(vehicle_configs(scenario, [1])[0].to_json())
assert brief.control.room.contains(np.array([[0.5, 0.3], [0.7, 0]])).tolist() == [True, False]
model = brief.agent.robot.model_of_one(0.1)
velocity, turn = model.twist(np.array([0.4, 0.3]), 1.0)
assert [*velocity, turn] == pytest.approx([0.4, 0, 2 * np.tan(0.3)])
assert model.from_twist(velocity, turn, 1.0) == pytest.approx([0.4, 0.3])
with pytest.raises(distopt.ScenarioError, match="cart starts inside an obstacle.*: pallets"):
    distopt.build(data, {"agents.cart.start": [0, 0]})
"""


def test_a_third_robot_model_and_a_new_obstacle_source_are_a_file_each(tmp_path):
    for folder in ("distopt_ros", "config"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "distopt_ros/robots/car.py").write_text(CAR)
    (tmp_path / "distopt_ros/world/pallets.py").write_text(PALLETS)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "DISTOPT_FAST": "0"}
    done = subprocess.run(
        [sys.executable, "-c", RUN], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
