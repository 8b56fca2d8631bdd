"""Scenarios that several tests start from."""

import numpy as np

from distopt_ros import Cost

OPTIMUM = np.array([-0.5, 1.0])  # of the paper's problem
LAWS = ("continuous", "discrete", "admm")


def points(starts, **rest):
    """Agents r1, r2... that each want to stay where they start."""
    agents = [
        {
            "name": f"r{i}",
            "start": list(start),
            "cost": {"type": "quadratic", "center": list(start)},
        }
        for i, start in enumerate(np.asarray(starts, dtype=float).tolist(), 1)
    ]
    return {"agents": agents, "topology": {"type": "split", "dwell": 0.2}} | rest


def off_centre(starts, **rest):
    """A team in the plane whose optimum is `optimum_of(starts)`, and takes every term to find.

    Without their gradients the agents would meet at the mean of their starts. Without the last
    agent's region they would meet 1 m further along x. Without consensus they would not meet.
    """
    data = points(starts, **rest)
    for agent in data["agents"]:
        agent["cost"]["center"] = np.add(agent["start"], [2, 1]).tolist()
    data["agents"][-1]["region"] = {"type": "box", "max": [optimum_of(starts).item(0), None]}
    return data


def optimum_of(starts):
    return np.mean(starts, axis=0) + 1


def crowd(count, seed, **rest):
    """Unicycles with bodies, scattered at random, that must form up under admm."""
    reach = 1.2 * count**0.5
    anywhere = {"uniform": [[-reach, -reach], [reach, reach]]}
    headings = np.random.default_rng(seed).uniform(-np.pi, np.pi, count)
    cost = {"type": "quadratic", "center": anywhere}
    return {
        "seed": seed,
        "duration": 120,
        "law": {"type": "admm"},
        "robot": {"preset": "turtlebot3_burger"},
        "agents": [
            {"name": f"r{i}", "start": anywhere, "heading": heading, "cost": cost}
            for i, heading in enumerate(headings.tolist(), 1)
        ],
        "topology": {"type": "split", "base": "expander", "dwell": 0.5},
    } | rest


class Bowl(Cost):
    """A quadratic cost, as a user would write it."""

    def __init__(self, center):
        self.center = np.array(center)

    def value(self, x):
        return np.sum((x - self.center) ** 2) / 2

    def gradient(self, x):
        return x - self.center
