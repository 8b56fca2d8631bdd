"""Estimates that keep growing end a run early, and nothing else does."""

from pathlib import Path

import numpy as np
import pytest
from support.running import summary_in
from support.simulated_time import on_mqtt
from support.teams import Bowl, points

from distopt_ros import Law, RunError, build, load, simulate, swarm

FIXED_RHO = Path(__file__).parents[1] / "data" / "faults" / "admm-diverges-fixed-rho.yaml"


class Scripted(Law):
    """Every estimate is `path(t)` along the first axis."""

    def __init__(self, path):
        self.path = path

    def reset(self, batch):
        super().reset(batch)
        self.estimate, self.time = batch.start, 0

    def step(self, x, pull):
        self.time += self.batch.tick
        self.estimate = self.batch.start + np.array([self.path(self.time), 0])


def scripted(path, shift=0, **rest):
    return build(points(np.add([[0, 0], [0, 2]], shift), law=Scripted(path), duration=200, **rest))


@pytest.mark.parametrize("command", ["sim", "swarm"])
def test_a_fixed_rho_that_diverges_slowly_ends_early_and_is_named(distopt, command):
    done = distopt(command, FIXED_RHO, "--out", "run", "--no-report")
    assert done.returncode == 1 and "diverged" in done.stderr and "law.rho" in done.stderr
    summary = summary_in("run")
    assert summary["status"] == "failed" and summary["time"] < 300


@pytest.mark.parametrize("shift", [0, 5e5])
@pytest.mark.parametrize(
    "path",
    [lambda t: 1.05**t - 1, lambda t: 0.1 * t, lambda t: 1.05**t * np.sin(t / 3)],
    ids=["exponential", "linear", "swinging"],
)
def test_any_steady_growth_is_caught_within_a_few_metres(path, shift):
    with pytest.raises(RunError, match="diverged") as caught:
        simulate(scripted(path, shift))
    assert abs(path(caught.value.tick / 10)) < 8


@pytest.mark.parametrize(
    "path",
    [lambda t: 500 * t * np.exp(-t), lambda t: 30 * np.sin(t), lambda t: 3 - 3 * np.exp(-t / 20)],
    ids=["one wide swing", "steady swings", "a slow approach"],
)
def test_what_stays_bounded_runs_to_its_end(path):
    assert simulate(scripted(path)).summary["status"] == "finished"


@pytest.mark.parametrize("cost", [Bowl, lambda center: {"type": "quadratic", "center": center}])
def test_robots_that_start_at_the_optimum_may_drive_far_towards_their_own_costs(cost):
    data = points([[0, 0], [0, 0]], duration=100)
    for agent, center in zip(data["agents"], ([-500, 0], [500, 0])):
        agent["cost"] = cost(center)
    assert np.abs(simulate(build(data)).positions).max() > 50


@pytest.mark.parametrize("run", [simulate, swarm, on_mqtt])
@pytest.mark.parametrize("law", ["pg_extra", "diging", "push_diging"])
def test_a_step_that_is_too_long_is_named(law, run):
    with pytest.raises(RunError, match=r"diverged\. Lower law\.step"):
        run(load("comparison", {"law": {"type": law, "step": 3}}))


def test_on_ros_growing_estimates_stop_every_robot(domain):
    from geometry_msgs.msg import Twist
    from support.stepped_ros import SteppedRos

    with SteppedRos(load("comparison", {"law": {"type": "diging", "step": 0.3}})) as ros:
        speeds = ros.record(Twist, "/a/cmd_vel", lambda twist: twist.linear.x)
        with pytest.raises(RunError, match=r"Lower law\.step") as caught:
            ros.run_for(60)
        ros.close("monitor", caught.value)
        assert speeds[-1][1] != 0
        ros.run_for(0.05)
        assert speeds[-1][1] == 0
        assert {node.vehicle.state for node in map(ros.nodes.get, "abcdef")} == {"stopped"}
