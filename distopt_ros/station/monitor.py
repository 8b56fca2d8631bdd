"""Oversees a run on any runtime: waits for everyone, records it, and says when it is over."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from distopt_ros.causes import Cause
from distopt_ros.errors import RunError, listing
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Status
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario
from distopt_ros.station.status_collector import StatusCollector, describe, warnings_of
from distopt_ros.station.stop_log import StopLog

AFTER_STOP = 2.0  # seconds for which a run without an end goes on after the emergency stop


@dataclass(frozen=True)
class Timeouts:
    """In seconds. By default the monitor waits for ever."""

    start: float = math.inf  # for everyone to be ready
    status: float = math.inf  # for a late status, before its tick is recorded without it
    silence: float = math.inf  # for a vehicle or the manager that has gone silent in mid-run


class RunMonitor:
    """`say` is told who is being waited for, and `stopped` has the reason for an emergency stop.

    Each of `observers` is given every status of the run under way.
    """

    def __init__(
        self,
        scenario: Scenario,
        recorder: Recorder,
        timeouts: Timeouts,
        say: Callable[[str], None] | None = None,
    ) -> None:
        self._scenario, self._recorder = scenario, recorder
        self._timeouts, self._say = timeouts, say
        self.collector = StatusCollector(scenario, recorder)
        self._manager_timeout = scenario.document["safety"]["manager_timeout"]
        self.beacons = BeaconListener(self._manager_timeout)
        self.stopped: str | None = None
        self.observers: list[Callable[[Status], None]] = []
        self._first_poll: float | None = None
        self._under_way, self._stopped_at = False, math.inf
        self._log = StopLog()
        self._told, self._next_news = "", math.inf
        self._notices: dict[str, str | None] = {}
        self._lost: set[str] = set()

    def hear(self, now: float, status: Status) -> None:
        time = self.beacons.time(now)
        if not self.collector.hear(now, status, self.beacons) or time is None:
            return
        for observe in self.observers:
            observe(status)
        # A status from before the start may still be on its way.
        is_current = status.state not in ("waiting", "unarmed") or time > 1
        if is_current and self._log.hear(time, status):
            self._record_stops()
        for warning in warnings_of(status):
            self._recorder.warn(warning)
        if status.notice != self._notices.get(status.sender):
            if status.notice and status.notice not in self._notices.values():
                self._announce(f"at {time:.1f} s {status.notice}")
            self._notices[status.sender] = status.notice

    def stop(self, reason: str) -> None:
        self.stopped = self.stopped or reason or "no reason was given"

    def _announce(self, news: str) -> None:
        self._recorder.warn(news)
        if self._say:
            self._say(news)

    def _follow_losses(self, time: float) -> None:
        span = self.beacons.span(max(int(time / self._scenario.tick), 0))
        if span and (lost := set(span.lost)) != self._lost and time < self._scenario.duration:
            if gone := sorted(lost - self._lost):
                self._announce(f"at {time:.1f} s the team went on without {listing(gone)}")
            if back := sorted(self._lost - lost):
                self._announce(f"at {time:.1f} s {listing(back)} rejoined the team")
            self._lost = lost

    def _record_stops(self) -> None:
        self._recorder.note_stops(self._log.stops, list(self._log.doubts))

    def absent(self, now: float) -> dict[str, str]:
        """Who has not been heard lately, and why. Where no status can be late, none goes silent."""
        if self._timeouts.status == math.inf:
            return self.collector.absent(now, math.inf)
        return self.collector.absent(now)

    def all_ready(self, now: float) -> bool:
        """Whether the topology manager may start the run."""
        return not (self.collector.missing(now, ["ready"]) or self.collector.frame_conflict())

    def poll(self, now: float, wall: float, obstacle: str = "") -> bool:
        """Whether the run is over. Raises RunError if it has failed.

        `wall` is real time, which goes on when a simulated `now` does not. `obstacle` is
        anything else that the runtime is waiting for before it starts the run.
        """
        if self._first_poll is None:
            self._first_poll, self._next_news = wall, wall + 2
        self.collector.require_no_failure()
        if (time := self.beacons.time(now)) is not None:
            return self._follow(now, wall, time)
        waiting_for = (
            obstacle
            or self.collector.frame_conflict()
            or describe(self.collector.missing(now, ["ready"]))
        )
        if waiting_for and not self.stopped:
            if wall > self._first_poll + self._timeouts.start:
                raise RunError(f"gave up after {self._timeouts.start:g} s: {waiting_for}")
            self._tell(wall, f"waiting for {waiting_for}")
        return False

    def _follow(self, now: float, wall: float, time: float) -> bool:
        scenario, collector, timeouts = self._scenario, self.collector, self._timeouts
        if not self._under_way:
            self._under_way, self._told = True, ""
            if self._say and time <= 0:
                self._say(f"all {len(scenario.agents)} vehicles are ready: starting")
        self._recorder.wall_time = max(time, 0.0)
        collector.flush((time - timeouts.status) / scenario.tick)
        self._follow_losses(time)
        if timeouts.status < math.inf and time < scenario.duration:
            for name in collector.absent(now, max(timeouts.status, self._manager_timeout)):
                if self._log.note(time, name, Cause("silent", "its vehicle has gone silent")):
                    self._record_stops()
        if self._say and 0 < time < scenario.duration:
            still = collector.missing(now, ["running", "finished"])
            if still or "finished" not in {status.state for status in collector.latest.values()}:
                self._tell(wall, describe(still, "standing still: "))
        if timeouts.silence < math.inf and not self.stopped:
            gone = collector.absent(now, timeouts.silence)
            if len(gone) == len(scenario.agents) or (gone and not scenario.survives_loss):
                raise RunError(f"{listing(list(gone))} went silent for {timeouts.silence:g} s")
            self._require_manager(now, timeouts.silence)
        if self.stopped and scenario.is_endless:
            self._stopped_at = min(self._stopped_at, now)
            return now > self._stopped_at + AFTER_STOP
        if collector.recorded == scenario.ticks and not collector.unfinished():
            return True
        wait = timeouts.status + (timeouts.silence if timeouts.silence < math.inf else 0)
        if time <= scenario.duration + scenario.tick + wait:
            return False
        if not self.stopped:
            self._require_manager(now, timeouts.status)
            absent = collector.absent(now)
            left = [name for name in collector.unfinished() if name in absent]
            if left and not scenario.survives_loss:
                raise RunError(f"{listing(left)} left, and did not come back before the end")
        return True

    def _require_manager(self, now: float, timeout: float) -> None:
        if self.beacons.silence(now) > timeout:
            raise RunError("lost the topology manager")

    def _tell(self, wall: float, news: str) -> None:
        """Say what has changed, at most once a second."""
        if self._say and news != self._told and wall >= self._next_news:
            self._told, self._next_news = news, wall + 1
            self._say(news or "all are moving again")
