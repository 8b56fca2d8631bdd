"""How the three laws compare on the paper's problem."""

import numpy as np
from common import header, row
from support.teams import LAWS

from distopt_ros import load, swarm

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


if __name__ == "__main__":
    header("Worst estimate's error on `paper`, in metres (worst of five seeds)")
    errors()
