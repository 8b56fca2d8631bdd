"""Waits for everyone, starts the run, records it, and ends the launch."""

import contextlib
import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from distopt_ros.checks.assessment import check
from distopt_ros.errors import RunError, Stopped
from distopt_ros.live.link import LivePage
from distopt_ros.live.options import LOOPBACK, LiveOptions
from distopt_ros.protocol.messages import Beacon, Message, Status, TargetMove
from distopt_ros.record.recorder import Recorder
from distopt_ros.report.default import write_default_report
from distopt_ros.report.terminal import ProgressBar, result_text, say
from distopt_ros.ros import names
from distopt_ros.ros.nodes.operator import OperatorNode
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort
from distopt_ros.ros.processes.isolation import router_hint
from distopt_ros.scenario.load import load
from distopt_ros.station.monitor import RunMonitor, Timeouts
from distopt_ros.station.station import Station

LATE = 1.0  # seconds that a frame waits for a late status


class MonitorNode(OperatorNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("monitor", **options)
        scenario = load(self.setting("scenario", "rendezvous", "The scenario file."))
        out = self.setting("out", "runs", "Where to put the run's folder.")
        dated = self.setting("dated", True, "Whether to make a dated folder inside `out`.")
        every = self.setting("every", 0, "The ticks between recorded frames; 0 thins as needed.")
        self._report = self.setting("report", True, "Whether to write report.html.")
        self._announce = self.setting("announce", True, "Whether to print the verdict.")
        wait = self.setting("start_timeout", 0.0, "Seconds to wait for everyone; 0 is for ever.")
        silence = 10 * scenario.document["safety"]["manager_timeout"]
        silence = self.setting(
            "silence_timeout",
            max(silence, 5.0),
            "Seconds without a vehicle before all are stopped.",
        )
        notes = self.setting("launch_folder", "", "Where the launch and this node leave notes.")
        self._notes = Path(notes) if notes else None
        # The page's token is no parameter, since anyone in the ROS domain can read those.
        live = LiveOptions(
            self.setting("live_port", -1, "The live page's port; 0 is any, and -1 is no page."),
            self.setting("live_host", LOOPBACK, "The address on which the live page is served."),
            self.setting("live_open", False, "Whether to open the live page in a browser."),
        )
        self._page = LivePage(live) if live.port >= 0 else None

        assessment = check(scenario)
        self._recorder = Recorder(scenario, assessment, "ros", out, every or None, nested=dated)
        self._recorder.progress = self._progress = ProgressBar(scenario.duration)
        if self._notes:
            (self._notes / "run_folder").write_text(str(self._recorder.folder), encoding="utf-8")
        timeouts = Timeouts(start=wait or math.inf, status=LATE, silence=silence)
        self._monitor = monitor = RunMonitor(scenario, self._recorder, timeouts, say)
        self.collector = monitor.collector
        self.open(scenario, assessment.optimum, scenario.names, monitor.beacons)
        self._station = Station(monitor, None, self._send)
        self.listen(self.topic(names.TOPOLOGY), Beacon, LATCHED, self._hear)
        depth = best_effort(20 * len(scenario.agents))
        self.listen(self.topic(names.STATUS), Status, depth, self._hear)
        self._starter = self.create_client(Trigger, self.topic(names.START))
        self._next_call = 0.0
        if page := self._page:
            page.commands["arm"] = lambda _: self.arm()
            page.begin(self._recorder.result())
            wake = self.create_guard_condition(page.obey)
            page.attach(monitor, self.now, self.stop, self.relay_target, wake.trigger)

    def _hear(self, message: Message) -> None:
        self._station.hear(self.now(), message)

    def _send(self, message: Message) -> None:
        assert isinstance(message, TargetMove)  # the beacons are the manager's node's to send
        self.relay_target(message)

    def stop(self, reason: str) -> None:
        super().stop(reason)
        self._monitor.stop(reason)

    def poll(self, now: float) -> float:
        monitor, wall, obstacle = self._monitor, time.monotonic(), ""
        if monitor.beacons.offset is None:
            if monitor.beacons.beacon is None:
                obstacle = f"the topology manager ({router_hint(os.environ) or 'not heard from'})"
            elif self.count_publishers(self.topic(names.TOPOLOGY)) > 1:
                obstacle = (
                    "one topology manager to leave: give station:=false to all launches but one"
                )
            elif (
                wall >= self._next_call
                and monitor.all_ready(now)
                and self._starter.service_is_ready()
            ):
                self._next_call = wall + 1
                self._starter.call_async(Trigger.Request())
        self.done = self._station.poll(now, wall, obstacle)
        self.display(now)
        if self._page:
            self._page.update()
        return now + 0.05

    def close(self, error: Exception | None) -> None:
        try:
            self.now()
        except RunError as went_back:  # a vehicle may have seen it first, and exited
            error = error or went_back
        outcome = error or (None if self.done else KeyboardInterrupt())
        if self._notes and (self._notes / "failure").exists() and not (error or self.done):
            outcome = RunError((self._notes / "failure").read_text())
            try:
                self.collector.require_no_failure()
            except RunError as failure:  # the vehicle's own status has the cause
                outcome = failure
        if self.stopped and not isinstance(outcome, Exception):
            outcome = Stopped(self.stopped)
        if isinstance(outcome, Exception):
            self.stop(str(outcome))
        try:
            self.collector.conclude()
        except RunError as failure:
            outcome = outcome if isinstance(outcome, Exception) else failure
        with contextlib.suppress(RunError):  # the summary has it
            self._recorder.close(outcome)
        self._progress.close()
        if self._page:
            self._page.detach()
        result = self._recorder.result()
        self.exit_code = int(result.summary["status"] in ("failed", "stopped"))
        if self._report:
            write_default_report(result)
        if self._announce:
            print(result_text(result))
        if self._page:
            self._page.finish(result)
            self._page.close()


def create(team: str, _: Sequence[str]) -> list[PolledNode]:
    return [MonitorNode(team=team)]
