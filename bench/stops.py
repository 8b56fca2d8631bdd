"""Seconds from each cause to a zero command at the robot, on real nodes with default settings."""

import os
import statistics
import tempfile
from pathlib import Path

from common import DOMAIN, header, row
from support.probe import Probe
from support.rig import STOPS, Rig

REPEATS = 10


def measure(cause: str) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        Probe(DOMAIN) as probe,
        Rig(probe, Path(folder)) as rig,
    ):
        rig.drive()
        if "watchdog" in cause:
            rig.guard()
        return rig.stop_by(cause)


if __name__ == "__main__":
    os.environ["ROS_DOMAIN_ID"] = str(DOMAIN)
    header(f"Stops, in seconds, over {REPEATS} runs each")
    row("cause", "median", "worst")
    row(*["---"] * 3)
    for cause in STOPS:
        times = [measure(cause) for _ in range(REPEATS)]
        row(cause, f"{statistics.median(times):.3f}", f"{max(times):.3f}")
