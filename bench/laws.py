"""How the three laws compare on the paper's problem, and what admm's local step costs."""

import time

import numpy as np
from common import header, row
from support.problems import random_problem
from support.teams import LAWS

from distopt_ros import build, load, simulate, swarm
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.config import vehicle_configs

NETWORKS = {
    "perfect": {},
    "30% loss": {"loss": 0.3},
    "80% loss, 0.7-2 s delay": {"loss": 0.8, "delay": 0.7, "jitter": 1.3},
}
TIMES = (20, 60, 300)


def errors() -> None:
    row("law", "network", *(f"{t} s" for t in TIMES))
    row(*["---"] * 5)
    for law in LAWS:
        for label, network in NETWORKS.items():
            runs = [
                swarm(load("paper", {"law.type": law, "network": network, "seed": seed}))
                for seed in range(5 if network else 1)
            ]
            worst = np.max([np.linalg.norm(r.estimates - [-0.5, 1], axis=2) for r in runs], (0, 2))
            row(f"`{law}`", label, *(f"{worst[10 * t]:.2g}" for t in TIMES))


def local_step() -> None:
    """The argmin of one vehicle, fed the messages of its first ticks, when it moves most."""
    seconds = []
    for seed in range(50):
        scenario = build(random_problem(seed), {"duration": 3})
        others = simulate(scenario).estimates
        for config in vehicle_configs(scenario, range(len(scenario.agents))):
            agent = LocalAgent(config, has_latency=False)
            agent.begin(config.agent.start)
            law, edges = agent.controller.law, np.arange(len(config.links))
            for frame in others:
                law.receive(edges, law.rho * frame[edges])
                began = time.perf_counter()
                law.step(frame[:1], frame[:1])
                seconds.append(time.perf_counter() - began)
    median, p99, worst = 1000 * np.percentile(seconds, [50, 99, 100])
    print(f"\nadmm's local step: median {median:.2f} ms, p99 {p99:.1f} ms, worst {worst:.1f} ms")


if __name__ == "__main__":
    header("Worst estimate's error on `paper`, in metres (worst of five seeds)")
    errors()
    local_step()
