"""Scenarios that several tests start from."""

import numpy as np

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
