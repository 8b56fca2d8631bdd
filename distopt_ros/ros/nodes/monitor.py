"""Waits for everyone, starts the run, records it, and ends the launch."""

import contextlib
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from distopt_ros.errors import RunError, Stopped, listing
from distopt_ros.report.default import write_default_report
from distopt_ros.results.recorder import Recorder
from distopt_ros.results.terminal import ProgressBar, result_text, say
from distopt_ros.ros import names
from distopt_ros.ros.nodes.operator import OperatorNode
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort
from distopt_ros.scenario.checks import check
from distopt_ros.scenario.load import load
from distopt_ros.vehicle.messages import Beacon, Status
from distopt_ros.vehicle.status_collector import StatusCollector, describe

LATE = 1.0  # seconds that a frame waits for a straggler


class MonitorNode(OperatorNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("monitor", **options)
        scenario = load(self.setting("scenario", "rendezvous", "The scenario file."))
        out = self.setting("out", "runs", "Where to put the run's folder.")
        dated = self.setting("dated", True, "Whether to make a dated folder inside `out`.")
        self._report = self.setting("report", True, "Whether to write report.html.")
        self._announce = self.setting("announce", True, "Whether to print the verdict.")
        wait = self.setting("start_timeout", 0.0, "Seconds to wait for everyone; 0 is for ever.")
        silence = 10 * scenario.document["safety"]["manager_timeout"]
        self._silence = self.setting(
            "silence_timeout",
            max(silence, 5.0),
            "Seconds without a vehicle before all are stopped.",
        )
        notes = self.setting("launch_folder", "", "Where the launch and this node leave notes.")
        self._notes = Path(notes) if notes else None

        assessment = check(scenario)
        self._recorder = Recorder(scenario, assessment, "ros", out, nested=dated)
        self._recorder.progress = self._progress = ProgressBar(scenario.duration)
        if self._notes:
            (self._notes / "run_folder").write_text(str(self._recorder.folder), encoding="utf-8")
        self.collector = StatusCollector(scenario, self._recorder)
        self.open(scenario, assessment.optimum, scenario.names)
        self.listen(names.TOPOLOGY, Beacon, LATCHED, lambda b: self.beacons.hear(self.now(), b))
        self.listen(names.STATUS, Status, best_effort(20 * len(scenario.agents)), self._hear)
        self._starter = self.create_client(Trigger, names.START)
        self._wait, self._began = wait or math.inf, time.monotonic()
        self._next_word, self._next_call, self._told = self._began + 2, 0.0, ""

    def _hear(self, status: Status) -> None:
        self.collector.hear(self.now(), status, self.beacons.run)

    def poll(self, now: float) -> float:
        self.collector.require_no_failure()
        if (when := self.beacons.time(now)) is None:
            self._gather(now)
        else:
            self._follow(now, when)
        self.display(now)
        return now + 0.05

    def _gather(self, now: float) -> None:
        missing, wall = self.collector.missing(now, ["ready"]), time.monotonic()
        news = describe(missing) if self.beacons.beacon else "the topology manager"
        if self.count_publishers(names.TOPOLOGY) > 1:
            news = "one topology manager to leave: give station:=false to all launches but one"
        if news and wall > self._began + self._wait:
            raise RunError(f"gave up after {self._wait:g} s, waiting for {news}")
        if news:
            self._tell(f"waiting for {news}")
        elif self._starter.service_is_ready() and wall >= self._next_call:
            self._next_call = wall + 1
            self._starter.call_async(Trigger.Request())

    def _follow(self, now: float, when: float) -> None:
        scenario, collector = self.scenario, self.collector
        if self._next_call:
            self._next_call, self._told = 0.0, ""
            say(f"all {len(scenario.agents)} vehicles are ready: starting")
        self._recorder.wall_time = max(when, 0.0)
        collector.flush(math.floor((when - LATE) / scenario.tick))
        if when > 0:
            self._tell(
                describe(collector.missing(now, ["running", "finished"]), "standing still: ")
            )
        if (gone := collector.absent(now, self._silence)) and not self.stopped:
            raise RunError(f"{listing(list(gone))} went silent for {self._silence:g} s")
        if self.beacons.silence(now) > self._silence and not self.stopped:
            raise RunError("lost the topology manager")
        if collector.recorded == scenario.ticks or when > scenario.duration + self._silence + LATE:
            self.done = True

    def _tell(self, news: str) -> None:
        if news != self._told and time.monotonic() >= self._next_word:
            self._told, self._next_word = news, time.monotonic() + 1
            say(news or "all are moving again")

    def close(self, error: Exception | None) -> None:
        outcome = error or (None if self.done else KeyboardInterrupt())
        if self._notes and (self._notes / "failure").exists() and not (error or self.done):
            outcome = RunError((self._notes / "failure").read_text())
            try:
                self.collector.require_no_failure()
            except RunError as failure:  # the vehicle's own account says more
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
        result = self._recorder.result()
        self.exit_code = int(result.summary["status"] in ("failed", "stopped"))
        if self._report:
            write_default_report(result)
        if self._announce:
            print(result_text(result))


def create(_: Sequence[str]) -> list[PolledNode]:
    return [MonitorNode()]
