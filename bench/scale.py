"""Time and peak memory of the whole `distopt sim` command, loading and checking included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml
from common import header, row

ANYWHERE = {"uniform": [[-50, -50], [50, 50]]}
NEAR = {"uniform": [[-5, -5], [5, 5]]}
CASES = [
    (1_000, 100, "continuous"),
    (10_000, 100, "continuous"),
    (100_000, 100, "continuous"),
    (100_000, 100, "admm"),
    (100, 10_000, "continuous"),
    (100, 500_000, "continuous"),
]


def scenario(count: int, ticks: int, law: str) -> dict[str, object]:
    """Every agent has its own start, cost and ball, on an expander of degree six."""
    agent = {"name": "a", "count": count, "start": ANYWHERE}
    agent |= {"cost": {"type": "quadratic", "center": ANYWHERE}}
    agent |= {"region": {"type": "ball", "center": NEAR, "radius": 10}}
    topology = {"type": "split", "base": "expander", "dwell": 0.5}
    return {"duration": ticks / 10, "law": {"type": law}, "agents": [agent], "topology": topology}


def measure(*arguments: str) -> tuple[float, float]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "distopt_ros", *arguments]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main() -> None:
    header("Scale")
    row("agents", "ticks", "law", "seconds", "peak MB")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory() as folder:
        for count, ticks, law in CASES:
            (file := Path(folder, "team.yaml")).write_text(
                yaml.safe_dump(scenario(count, ticks, law))
            )
            seconds, memory = measure("sim", str(file), "--out", folder)
            row(f"{count:,}", f"{ticks:,}", law, f"{seconds:.1f}", f"{memory:.0f}")
    print(f"\n`distopt check paper`: {min(measure('check', 'paper')[0] for _ in range(3)):.2f} s")


if __name__ == "__main__":
    main()
