"""The asyncio swarm on its virtual clock: speed against real time, and cost for each message."""

import time

from common import header, paper_team, row
from support.teams import LAWS

from distopt_ros import Scenario, load, swarm


def measure(label: str, scenario: Scenario) -> None:
    """The best of three, timing the whole call: checks and recording too."""
    seconds = float("inf")
    for _ in range(3):
        began = time.perf_counter()
        sent = swarm(scenario).summary["messages"]["sent"]
        seconds = min(seconds, time.perf_counter() - began)
    pace, each = scenario.duration / seconds, 1e6 * seconds / sent
    row(len(scenario.names), label, f"{pace:.3g}x", f"{sent:,}", f"{each:.0f}")


if __name__ == "__main__":
    header("Swarm in memory")
    row("agents", "law", "of real time", "messages", "microseconds each")
    row(*["---"] * 5)
    for law in LAWS:
        measure(law, load("paper", {"law.type": law}))
    measure("admm, first 30 s", load("paper", {"law.type": "admm", "duration": 30}))
    for count in (100, 300, 1000):
        measure("continuous", paper_team(count, 100))
