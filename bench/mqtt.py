"""Fifty agents at 10 Hz, in one process, with every message passing through Mosquitto."""

import asyncio
import tempfile
import time

import numpy as np
from common import header, paper_team, row
from support.brokers import Mosquitto
from support.teams import LAWS

from distopt_ros import check
from distopt_ros.net.host import HostOptions, run_on_broker
from distopt_ros.record.recorder import Recorder
from distopt_ros.vehicle.vehicle import Vehicle

AGENTS, TICKS = 50, 300
lateness: list[float] = []
update = Vehicle.update


def timed_update(vehicle: Vehicle, now: float) -> bool:
    if stepped := update(vehicle, now):
        lateness.append(vehicle.beacons.time(now) - (vehicle.tick + 0.5) * 0.1)
    return stepped


def main() -> None:
    header("50 agents at 10 Hz through Mosquitto")
    row("law", "steps taken", "messages delivered", "p99 lateness (ms)", "CPU")
    row(*["---"] * 5)
    Vehicle.update = timed_update
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(folder)
        try:
            share = HostOptions(broker.start(), "bench", range(AGENTS), 60, lambda _: None)
            for law in LAWS:
                lateness.clear()
                scenario = paper_team(AGENTS, TICKS, **{"law.type": law})
                with Recorder(scenario, check(scenario), "mqtt", None) as recorder:
                    began = time.process_time()
                    asyncio.run(run_on_broker(scenario, recorder, share))
                counts, load = recorder.messages, (time.process_time() - began) / scenario.duration
                steps = f"{len(lateness):,} of {AGENTS * TICKS:,}"
                messages = f"{counts['delivered']:,} of {counts['sent']:,}"
                row(
                    law, steps, messages, f"{1000 * np.percentile(lateness, 99):.0f}", f"{load:.0%}"
                )
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
