"""How late ROS 2 vehicles take their steps, with the simulator and monitor on the same cores."""

import contextlib
import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import header, paper_team, row

from distopt_ros import load
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.processes.supervisor import Supervisor
from distopt_ros.ros.request import Request

# The vehicles' own entry point, noting how late each step is.
TIMED = """
import json, os, sys
from distopt_ros.ros.main import main
from distopt_ros.vehicle.vehicle import Vehicle
folder, tick, late, update = sys.argv[1], float(sys.argv[2]), [], Vehicle.update
def timed(vehicle, now, hold=None):
    if stepped := update(vehicle, now, hold):
        late.append(vehicle.beacons.time(now) - (vehicle.tick + 0.5) * tick)
    return stepped
Vehicle.update = timed
main(sys.argv[3:])
with open(f"{folder}/{os.getpid()}.json", "w") as file:
    json.dump(late, file)
"""


def measure(scenario, per_process: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        request = Request(
            out=folder, report=False, announce=False, vehicles_per_process=per_process
        )
        with contextlib.closing(Plan(scenario, request)) as plan:
            timed = [sys.executable, "-c", TIMED, folder, str(scenario.tick)]
            plan.processes = [
                replace(p, command=[*timed, *p.command[3:]]) if p.name.startswith("vehicle") else p
                for p in plan.processes
            ]
            with Supervisor(plan) as supervisor:
                while not supervisor.ended():
                    time.sleep(0.1)
        files = Path(folder).glob("[0-9]*.json")
        late = 1000 * np.concatenate([json.loads(file.read_text()) for file in files])
    count, rate = len(scenario.names), f"{1 / scenario.tick:g} Hz"
    steps = f"{len(late):,} of {count * scenario.ticks:,}"
    row(count, per_process, rate, steps, *(f"{ms:.1f}" for ms in np.percentile(late, [50, 99])))


if __name__ == "__main__":
    header("Tick jitter on ROS 2")
    row("vehicles", "to a process", "rate", "steps taken", "median (ms)", "p99 (ms)")
    row(*["---"] * 6)
    measure(load("rendezvous", {"duration": 30}), 1)
    measure(paper_team(32, 300), 4)
