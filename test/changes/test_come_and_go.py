"""Agents that join and leave, and vehicles that die."""

import asyncio
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from support import simulated_time
from support.radio import most_groups
from support.running import is_recorded_at, recorded_time, saved, summary_in, wait_until
from support.teams import points

from distopt_ros import ScenarioError, build, check, load, simulate, swarm
from distopt_ros.net.broker import reach
from distopt_ros.record.recorder import Recorder

CORNERS = [[0, 0], [2, 0], [2, 3], [0, 3]]
RUNTIMES = {
    "swarm": swarm,
    "mqtt": simulated_time.on_mqtt,
    "ros": simulated_time.on_ros,
    "bridge": simulated_time.through_a_bridge,
}


def square(**rest):
    return points(CORNERS, law={"type": "admm"}, **rest)


def test_the_optimum_is_that_of_those_present_and_an_absent_robot_stands():
    data = square(duration=45)
    data["agents"][1] |= {"joins": 15}
    data["agents"][2] |= {"leaves": 15.25, "joins": 30}
    data["topology"]["base"] = "complete"
    result = simulate(build(data))
    for tick, present in ((149, [0, 2, 3]), (299, [0, 1, 3]), (450, [0, 1, 2, 3])):
        optimum = np.mean(np.array(CORNERS)[present], axis=0)
        assert np.flatnonzero(result.present[tick]).tolist() == present
        np.testing.assert_allclose(result.optima[tick], optimum, atol=1e-9)
        np.testing.assert_allclose(result.positions[tick, present] - optimum, 0, atol=1e-4)
    assert not np.ptp(result.positions[:151, 1], axis=0).any()
    assert not np.ptp(result.positions[153:301, 2], axis=0).any()


@pytest.mark.parametrize("law", ["admm", "relay"])
@pytest.mark.parametrize("runtime", RUNTIMES)
def test_range_targets_and_presence_work_together_on_every_runtime(runtime, law, request):
    if runtime in ("ros", "bridge"):
        request.getfixturevalue("domain")
    starts, slots = (
        [[0, 0], [0.9, 0], [1.8, 0], [0.9, 0.9]],
        [[-0.3, 0], [0.3, 0], [0, -0.5], [0, 0.5]],
    )
    data = points(starts, law={"type": law}, duration=16, robot={"radius": 0.1, "max_speed": 0.5})
    data |= {
        "topology": {"type": "range", "radius": 1},
        "formation": {"type": "custom", "slots": slots},
    }
    data["targets"] = {"cart": {"path": [[0, -3, 0], [6, 0, -3]]}}
    data["agents"][0]["cost"]["center"] = {"follow": "cart"}
    data["agents"][3] |= {"leaves": 1}
    scenario = build(data)
    result = RUNTIMES[runtime](scenario)
    summary = result.summary
    assert summary["converged"] and summary["optimum"] == pytest.approx([0.9, -1])
    assert summary["absent"] == ["r4"] and summary["min_separation"] > 0.2 and not summary["stops"]
    assert most_groups(result.positions[:10], 1) == most_groups(result.positions[:, :3], 1) == 1
    assert not np.ptp(result.positions[12:, 3], axis=0).any() and len(result.graphs) > 1
    if runtime == "swarm":
        np.testing.assert_allclose(result.positions, simulate(scenario).positions, atol=1e-6)


@pytest.mark.parametrize("name", ["escort", "dropout"])
def test_the_bundled_scenarios_converge_untouched(name):
    summary = simulate(load(name), every=10).summary
    assert summary["converged"] and summary["min_separation"] > 0.2 and not summary["warnings"]


def test_a_team_that_an_absence_splits_is_told_so_before_and_after():
    data = square(duration=8)
    for row in (0, 2):
        data["agents"][row]["leaves"] = 2
    summary = simulate(build(data)).summary
    before, after = summary["warnings"]
    assert "from 2 s those present are not connected" in before and before.endswith("r2 | r4")
    assert "at 2 s the team was no longer connected" in after
    assert summary["splits"] == [{"time": 2, "until": None}] and not summary["converged"]


@pytest.mark.parametrize(
    ("outages", "verdict", "words"),
    [
        (
            [{"agent": "r3", "from": 5}],
            "broken",
            "for good: 2 groups do not all hear each other: r1, r2, r4 | r3",
        ),
        ([{"group": ["r1", "r2"]}], "broken", "r1, r2 | r3, r4"),
        ([{"link": ["r1", "r2"]}, {"link": ["r3", "r2"], "from": 9}], "broken", "r1, r3, r4 | r2"),
        ([{"agent": "r3", "from": 5, "to": 99}], "warning", "until the run's end"),
        ([{"link": ["r1", "r2"]}], "warning", "admm keeps pulling on a silent edge"),
        ([{"agent": "r3", "from": 5, "to": 20}, {"agent": "r1", "from": 60}], None, ""),
    ],
)
def test_check_takes_outages_into_account(outages, verdict, words):
    found = [
        f for f in check(build(square(network={"outages": outages}))).findings if f.verdict != "ok"
    ]
    assert [f.verdict for f in found] == [verdict] * bool(verdict)
    assert all(words in finding.message for finding in found)


def test_joining_and_leaving_at_once_is_refused():
    with pytest.raises(ScenarioError, match=r"agents\[0\]\.leaves: is the tick at which it joins"):
        build(square(), {"agents.r1.joins": 3, "agents.r1.leaves": 3})


def survivors(duration, **safety):
    """Without r3, the optimum is (-1.5, 0). r2 must drive past r3's robot to get there."""
    data = points([[-2, 1.5], [2, 0], [0, 0]], law={"type": "admm"}, duration=duration)
    data |= {"robot": {"radius": 0.1, "max_speed": 0.5}, "safety": {"on_loss": "continue"} | safety}
    for agent, x, offset in zip(data["agents"], (-1.5, -1.5, 9), ([0, 0.3], [0, -0.3], [-2, 0])):
        agent |= {"cost": {"type": "quadratic", "center": [x, 0]}, "offset": offset}
    data["topology"] = {"type": "split", "parts": 1, "dwell": 100}
    return data


def assert_went_on_without_r3(summary, status="finished"):
    assert summary["status"] == status and summary["converged"], summary
    assert summary["optimum"] == pytest.approx([-1.5, 0]) and summary["absent"] == ["r3"]
    assert summary["min_separation"] > 0.2
    assert any("the team went on without r3" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("returns", [False, True], ids=["for good", "and rejoins"])
def test_on_mqtt_a_vehicle_that_vanishes_is_dropped(returns):
    async def run():
        async with reach("embedded") as broker:
            rest = asyncio.ensure_future(
                simulated_time.host(scenario, broker, [0, 1], recorder=own)
            )
            third = asyncio.ensure_future(simulated_time.host(scenario, broker, [2]))
            while own.wall_time < 1:
                await asyncio.sleep(0.05)
            third.cancel()
            await asyncio.sleep(6)
            if returns:
                await simulated_time.host(scenario, broker, [2])
            return await rest

    simulated_time.require_broker()
    scenario = build(survivors(24))
    own = Recorder(scenario, check(scenario), "mqtt", None)
    result = simulated_time.run(run())
    if not returns:
        return assert_went_on_without_r3(result.summary)
    assert result.summary["converged"] and result.summary["optimum"] == pytest.approx([2, 0])
    assert "r3 rejoined the team" in str(result.summary["warnings"]) and not result.present.all()
    assert np.abs(np.diff(result.positions[:, 2], axis=0)).max() < 0.11  # it went on from its place


@pytest.mark.parametrize("law", ["admm", "relay"])
def test_on_hardware_a_restarted_vehicle_rejoins_only_once_it_is_armed(domain, law):
    from support.burgers import Burgers

    with Burgers({"duration": 30, "safety.on_loss": "continue", "law.type": law}) as lab:
        collector = lab.nodes["monitor"].collector
        lab.arm()
        lab.run_for(1)
        lab.restart("tb2")
        lab.run_until(lambda: "tb2" in collector.dropped)
        lab.run_for(4)
        assert "tb2" in collector.dropped and lab.nodes["tb2"].vehicle.state == "unarmed"
        assert lab.nodes["tb1"].vehicle.state == "running"
        assert lab.call("/distopt/arm").success
        summary = lab.finish()
    assert summary["converged"] and not summary["absent"] and lab.least_gap > 0


PATIENT = {"pose_timeout": 2, "manager_timeout": 1.5, "pose_tolerance": None}  # for a busy machine


def end_at_their_optimum(run):
    places = {"r1": (-1.5, 0.3), "r2": (-1.5, -0.3)}
    run.wait_for(lambda: is_recorded_at("run", places, 0.01), "the rest to arrive")
    run.process.send_signal(signal.SIGINT)
    run.finish(130)
    assert_went_on_without_r3(summary_in("run"), "interrupted")


def test_on_ros_a_killed_process_leaves_the_rest_at_their_own_optimum(start, domain):
    run = start("ros", saved(survivors(None, **PATIENT)), "--out", "run")
    run.wait_for(lambda: "starting" in run.output, "the start")
    wait_until(lambda: recorded_time("run") > 1, "a second of the run", 60)
    (pid,) = [pid for pid, line in run.descendants().items() if "vehicle r3" in line]
    os.kill(pid, signal.SIGKILL)
    end_at_their_optimum(run)


def test_on_ros_under_relay_a_vehicle_that_is_killed_and_restarted_agrees_again(start, domain):
    data = survivors(None, **PATIENT) | {"law": {"type": "relay"}}
    run = start("ros", saved(data), "--out", "run")
    run.wait_for(lambda: "starting" in run.output, "the start")
    wait_until(lambda: recorded_time("run") > 1, "a second of the run", 60)
    (pid,) = [pid for pid, line in run.descendants().items() if "vehicle r3" in line]
    command = Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:-1]
    os.kill(pid, signal.SIGKILL)
    run.wait_for("the team went on without r3")
    command[command.index("--parent") + 1] = os.getpid()
    start(*command[1:], program=command[:1])
    run.wait_for("r3 rejoined the team")
    places = {"r1": (2, 0.3), "r2": (2, -0.3), "r3": (0, 0)}
    run.wait_for(lambda: is_recorded_at("run", places, 0.01), "all three to arrive")
    run.process.send_signal(signal.SIGINT)
    run.finish(130)
    summary = summary_in("run")
    assert summary["converged"] and not summary["absent"] and summary["estimate_error"] < 1e-4
    assert summary["agreed"] > max(stop["time"] for stop in summary["stops"])


def test_on_mqtt_a_killed_process_leaves_the_rest_at_their_own_optimum(start, mosquitto):
    mosquitto.start()
    common = "swarm", saved(survivors(None, **PATIENT)), "--broker", mosquitto.url
    rest = start(*common, "--agents", "r1,r2", "--out", "run")
    third = start(*common, "--agents", "r3", "--out", "other")
    wait_until(lambda: recorded_time("run") > 1, "a second of the run", 60)
    third.process.kill()
    end_at_their_optimum(rest)


def test_a_robot_that_joins_in_range_between_two_switches_is_linked_at_once():
    data = square(duration=2, topology={"type": "range", "radius": 9, "dwell": 1})
    data["agents"][3]["joins"] = 0.5
    assert simulate(build(data)).summary["splits"] == []
