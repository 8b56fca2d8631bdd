"""Seconds from each cause to a zero command at the robot, on real nodes with default settings."""

import os
import tempfile
from pathlib import Path

from common import DOMAIN, header, row
from support.probe import Probe
from support.rig import STOPS, Rig

REPEATS = 5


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
    header(f"Stops (worst of {REPEATS})")
    row("cause", "seconds")
    row("---", "---")
    for cause in STOPS:
        row(cause, f"{max(measure(cause) for _ in range(REPEATS)):.3f}")
