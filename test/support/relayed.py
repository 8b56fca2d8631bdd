"""Seeded problems for `relay` on every kind of graph and network, and how a run of one goes."""

import asyncio
import contextlib
from dataclasses import dataclass

import numpy as np

from distopt_ros import build, check, fast
from distopt_ros.net.memory import run_in_memory
from distopt_ros.record.recorder import Recorder
from distopt_ros.sim.engine import run_batch
from distopt_ros.sim.steering import Ended
from support.arrival import FIXED_SECONDS, WINDOWS, seeded_scenario, since

KINDS = ("two-way", "one-way, unbalanced", "loss and delay")
RELAY = {"law.type": "relay", "tolerance": 0.001}


def seeded_network(seed, harsh=False):
    """`seeded_scenario` under relay, of each of `KINDS` in turn. Half the lossy are one-way."""
    rng, kind = np.random.default_rng([seed, harsh, 1]), seed % len(KINDS)
    data = seeded_scenario(seed, harsh).to_dict()
    if kind == 1 or (kind == 2 and rng.random() < 0.5):
        data["topology"] = _one_way(rng, [agent["name"] for agent in data["agents"]], data)
        scenario = build(data)
        window = scenario.window_ticks * scenario.tick
        data["duration"] = WINDOWS * window if scenario.schedule.switches else FIXED_SECONDS
    if kind == 2:
        delay, jitter = rng.uniform(0, 0.5, 2).tolist()
        data["network"] = {"loss": rng.uniform(0.1, 0.6), "delay": delay, "jitter": jitter}
    return build(data, RELAY)


def _one_way(rng, names, data):
    """A cycle through everyone and some more arcs, dealt out among one to five graphs."""
    order = rng.permutation(names).tolist()
    arcs = set(zip(order, order[1:] + order[:1]))
    for _ in range(rng.integers(1, len(names) + 1)):
        arcs.add(tuple(rng.choice(names, 2, replace=False).tolist()))
    graphs = [{"arcs": []} for _ in range(rng.integers(1, 6))]
    for arc in sorted(arcs):
        graphs[rng.integers(len(graphs))]["arcs"].append(list(arc))
    return {"type": "sequence", "dwell": data["topology"]["dwell"], "graphs": graphs}


@dataclass
class Course:
    arrived: float  # seconds from when every estimate was within 1 mm; infinite if never
    agreed: float  # until all said so
    crossing: float
    swing: float  # the worst error, over that of the start
    claimed: float  # the worst error of an agent while it said that the team had agreed


def course(scenario, optimum=None):
    """Runs until all have agreed: in a swarm if the network has faults, or else in a batch."""
    assessment, errors, claims = check(scenario).require(), [], [0.0]
    optimum = assessment.optimum if optimum is None else optimum

    def take(frame):
        each = np.linalg.norm(frame.estimate - optimum, axis=1)
        errors.append(each.max())
        claims.append((each * frame.has_agreed).max())
        if frame.has_agreed.all():
            raise Ended

    recorder = Recorder(scenario, assessment, "swarm", None, scenario.ticks)
    recorder.on_frame = take
    with recorder, contextlib.suppress(Ended), fast.many_runs():
        if scenario.impaired:
            asyncio.run(run_in_memory(scenario, recorder))
        else:
            run_batch(scenario, recorder)
    agreed, arrived = recorder.result().summary["agreed"], since(errors, 1e-3) * scenario.tick
    return Course(
        arrived, agreed or np.inf, assessment.crossing, max(errors) / errors[0], max(claims)
    )
