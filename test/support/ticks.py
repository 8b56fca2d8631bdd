"""How long vehicles take over a tick, for the benchmarks."""

import time

from distopt_ros import swarm
from distopt_ros.vehicle.vehicle import Vehicle


def vehicle_ticks(scenario):
    """The CPU time of each step of each vehicle in a swarm, with making its messages."""
    update, outbox, times, began = Vehicle.update, Vehicle.outbox, [], []

    def timed_update(vehicle, now):
        start = time.process_time()
        stepped = update(vehicle, now)
        began[:] = [start] * stepped
        return stepped

    def timed_outbox(vehicle, now):
        messages = outbox(vehicle, now)
        times.extend(time.process_time() - start for start in began)
        return messages

    Vehicle.update, Vehicle.outbox = timed_update, timed_outbox
    try:
        swarm(scenario)
    finally:
        Vehicle.update, Vehicle.outbox = update, outbox
    return times
