"""Reads the state of a run from its monitor. This is all the work that a page costs the run."""

import copy
import time
from collections.abc import Callable

from distopt_ros.laws.message_law import sends_in_every_tick
from distopt_ros.live.link_loss import LinkLoss
from distopt_ros.live.messages import RobotRow, Update
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.monitor import RunMonitor


class RunReader:
    def __init__(self, scenario: Scenario, monitor: RunMonitor, now: Callable[[], float]) -> None:
        self._names, self._monitor, self._now = scenario.names, monitor, now
        self._loss = LinkLoss(monitor.beacons, scenario.tick)
        self._time = now()
        if sends_in_every_tick(scenario.law):  # or else nobody knows how many were due
            monitor.observers.append(self._loss.hear)

    def read(self, commands: list[str], ended: bool = False) -> Update:
        monitor, collector = self._monitor, self._monitor.collector
        if not ended:  # a simulated clock that went back may be what ended the run
            self._time = self._now()
        phase, reason = "running", ""
        if monitor.stopped:
            phase, reason = "stopped", monitor.stopped
        elif monitor.beacons.offset is None:
            phase, reason = "waiting", collector.frame_conflict()
        absent = monitor.absent(self._time)
        arcs = monitor.beacons.graph(collector.recorded)
        return Update(
            time.monotonic(),
            "ended" if ended else phase,
            reason,
            commands,
            [self._row(name, absent.get(name)) for name in self._names],
            copy.deepcopy(collector.frame()) if collector.recorded >= 0 else None,
            arcs.each if arcs else None,
        )

    def _row(self, name: str, why_absent: str | None) -> RobotRow:
        if why_absent:
            return RobotRow(name, "absent", why_absent, None, None)
        status = self._monitor.collector.latest[name]
        reason = status.reason or "agreed" * bool(status.snapshot and status.snapshot.has_agreed)
        return RobotRow(name, status.state, reason, status.pose_age, self._loss.of(name))
