"""The swarm in memory, and the faults of the `network` section."""

import json

import numpy as np
import pytest
from support.problems import moved
from support.teams import LAWS, crowd, points

from distopt_ros import RunError, build, load, simulate, swarm
from distopt_ros.topology.links import Channel, Link, Links

DIRECTED = {"type": "random", "base": "grid", "dwell": 0.1, "max_dwell": 0.4, "directed": True}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("case", ["paper", "directed", "bodies"])
def test_on_a_perfect_network_the_swarm_equals_the_batch_engine(law, case):
    changes = {"law.type": law, "duration": 12} | (
        {"topology": DIRECTED} if case == "directed" else {}
    )
    scenario = build(crowd(6, 3), changes) if case == "bodies" else load("paper", changes)
    batch, tasks = simulate(scenario), swarm(scenario)
    for key in ("times", "positions", "headings", "estimates", *(["q"] * (law != "admm"))):
        np.testing.assert_allclose(getattr(tasks, key), getattr(batch, key), rtol=0, atol=1e-9)
    counts = tasks.summary["messages"]
    assert counts["sent"] == counts["delivered"] > 0
    assert tasks.summary["warnings"] == batch.summary["warnings"]


@pytest.mark.parametrize(
    ("network", "duration"),
    [({"loss": 0.3}, 60), ({"loss": 0.8, "delay": 0.7, "jitter": 1.3}, 300)],
)
def test_admm_converges_through_loss_and_delay(network, duration):
    changes = {"law.type": "admm", "duration": duration, "network": network}
    summary = swarm(load("paper", changes)).summary
    counts = summary["messages"]
    assert summary["estimate_error"] < 1e-3
    assert counts["lost"] / counts["sent"] == pytest.approx(network["loss"], abs=0.02)
    assert counts["sent"] == counts["delivered"] + counts["dropped"]
    assert bool(counts["old"]) == ("jitter" in network)


@pytest.mark.parametrize("law", LAWS)
def test_loss_does_not_drag_a_far_swarm_to_the_origin(law):
    data = points([[0, 0], [2, 0], [2, 2], [0, 2]], law={"type": law}, duration=30)
    data |= {"network": {"loss": 0.6, "delay": 0.2}, "robot": {"max_speed": None}}
    estimates = swarm(build(moved(data, np.array([5e4, 5e4])))).estimates - 5e4
    assert np.abs(estimates - 1).max() < 2
    assert np.abs(estimates[-1].mean(axis=0) - 1).max() < 0.3


def test_the_seed_fixes_the_losses():
    def run(seed):
        return swarm(load("bad-wifi", {"seed": seed, "duration": 8})).estimates.tolist()

    assert run(1) == run(1) != run(2)


@pytest.mark.parametrize("law", LAWS)
def test_one_sided_loss_is_flagged_for_the_laws_that_it_biases(law):
    network = {"links": [{"from": "r1", "to": "r2", "loss": 0.95}]}
    summary = swarm(build(points([[0], [4]], law={"type": law}, network=network))).summary
    assert any("unbalanced" in w for w in summary["warnings"]) == (law != "admm")
    assert (summary["estimate_error"] > 0.5) == (law != "admm")


@pytest.mark.parametrize("who", [{"agent": "r1"}, {"link": ["r2", "r1"]}, {"group": ["r2"]}])
def test_agents_part_during_an_outage_and_meet_after_it(who):
    data = points([[0], [4]], law={"type": "admm"}, network={"outages": [who | {"to": 10}]})
    result = swarm(build(data, {"duration": 30}))
    assert np.ptp(result.estimates[99]) == pytest.approx(4)
    assert result.summary["converged"] and result.summary["time_to_tolerance"] > 10


def test_a_partition_cuts_only_the_arcs_that_cross_it():
    links = Links(load("paper", {"network.outages": [{"group": ["r1", "r2"]}]}).document["network"])
    cut = [
        bool(links.between(*arc))
        for arc in (("r1", "r2"), ("r2", "r3"), ("r3", "r2"), ("r3", "r4"))
    ]
    assert cut == [False, True, True, False]


def test_bursts_have_the_asked_rate_and_length():
    channel = Channel(Link(loss=0.3, burst=8, delay=0, jitter=0, outages=[]), "seed")
    lost = np.array([channel.arrival(0) is None for _ in range(100_000)])
    assert lost.mean() == pytest.approx(0.3, abs=0.02)
    assert lost.sum() / (np.diff(lost.astype(int)) == 1).sum() == pytest.approx(8, rel=0.06)


def test_a_diverging_swarm_names_the_agent():
    with pytest.raises(RunError, match="r7 diverged"):
        swarm(load("paper", {"robot.max_speed": None}))


async def test_swarm_can_be_called_from_a_running_loop():
    assert swarm(load("paper", {"duration": 1})).summary["ticks"] == 10


def test_sim_says_that_it_ignores_the_network(distopt):
    summary = json.loads(distopt("sim", "bad-wifi", "--set", "duration=1", "--json").stdout)
    assert summary["messages"] is None and "ideal network" in summary["warnings"][0]
