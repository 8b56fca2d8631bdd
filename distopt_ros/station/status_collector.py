"""Turns the vehicles' statuses into the run's record."""

import math
import re
import time
from collections import Counter
from collections.abc import Collection

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError, listing
from distopt_ros.judge.frames import Frame, World
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import COUNTS, MessageCounts, Snapshot, State, Status
from distopt_ros.record.recorder import Recorder
from distopt_ros.scenario.model import Scenario, law_keys_of
from distopt_ros.station.heard_worlds import HeardWorlds

IMBALANCE = 0.1
MOST_PENDING = 2_000  # ticks that may wait for a late vehicle's status


class StatusCollector:
    """A frame is recorded once everyone has reported its tick, or when `flush` gives up on it.

    An agent that did not report keeps its last known state.
    """

    def __init__(self, scenario: Scenario, recorder: Recorder) -> None:
        self._scenario, self._recorder = scenario, recorder
        self._index = {name: index for index, name in enumerate(scenario.names)}
        self.latest: dict[str, Status] = {}
        self.heard: dict[str, float] = {}
        self.recorded = -1
        self.malformed = self._steps = 0
        self.recording_time = 0.0
        self._pending: dict[int, dict[str, Snapshot]] = {}
        self._finished: set[str] = set()
        self._tallies: dict[str, list[MessageCounts]] = {}
        self._position, self._heading = scenario.starts.copy(), scenario.headings.copy()
        self._estimate = scenario.starts - scenario.offsets
        self._q = law_keys_of(scenario.agents)["q0"]
        self._has_q = False
        self._has_agreed: Array | None = None
        self._offsets: Array | None = None
        self.worlds, self._changes = HeardWorlds(scenario), scenario.changes
        self._world: World | None = None
        self._other_scenario: set[str | None] = set()

    def hear(self, now: float, status: Status, beacons: BeaconListener) -> bool:
        """False for a status of another run than the beacons'."""
        if status.run is not None and status.run != beacons.run:
            return False
        name, snapshot = status.sender, status.snapshot
        self.latest[name], self.heard[name] = status, now
        if status.counts:
            by_start = self._tallies.setdefault(name, [status.counts])
            if status.counts.sent < by_start[-1].sent:  # it was restarted, and counts from zero
                by_start.append(status.counts)
            by_start[-1] = status.counts
        if snapshot and snapshot.tick == self._scenario.ticks:
            self._finished.add(name)
        if snapshot is None or not self.recorded < snapshot.tick <= self._scenario.ticks:
            return True
        reports = self._pending.setdefault(snapshot.tick, {})
        self._steps += name not in reports and status.state in ("running", "finished")
        reports[name] = snapshot
        if self._changes:
            self.worlds.note_targets(name, snapshot)
            self.worlds.note(snapshot.tick, beacons.span(snapshot.tick))
        if len(reports) >= len(self._index) - len(self.worlds.dropped) and self._is_whole(reports):
            self.flush(snapshot.tick)
        elif len(self._pending) > MOST_PENDING:
            self.flush(min(self._pending))
        return True

    @property
    def dropped(self) -> Collection[str]:
        """The vehicles that the team goes on without."""
        return self.worlds.dropped

    def _is_whole(self, reports: Collection[str]) -> bool:
        return not self.dropped or all(n in reports or n in self.dropped for n in self._index)

    def flush(self, tick: float) -> None:
        """Record every frame up to `tick`, with whatever has come in."""
        began = time.perf_counter()
        for due in sorted(t for t in self._pending if t <= tick):
            for name, seen in self._pending.pop(due).items():
                row = self._index[name]
                self._position[row], self._heading[row] = seen.position, seen.heading
                self._estimate[row] = seen.estimate
                if seen.offset is not None:
                    self._hold(row, seen.offset)
                if seen.targets:
                    self.worlds.live |= seen.targets
                if seen.q is not None:
                    self._q[row], self._has_q = seen.q, True
                if seen.has_agreed is not None:
                    self._note_agreed(row, seen.has_agreed)
            self.recorded, self._world = due, self.worlds.at(due)
            self._steps += len(self.dropped)  # none was due from them
            self._recorder.add(self.frame())
        self.recording_time += time.perf_counter() - began

    def _note_agreed(self, row: int, has_agreed: bool) -> None:
        if self._has_agreed is None:
            self._has_agreed = np.zeros(len(self._index), dtype=bool)
        self._has_agreed[row] = has_agreed

    def _hold(self, row: int, offset: Array) -> None:
        held = self._scenario.offsets if self._offsets is None else self._offsets
        if (held[row] != offset).any():
            self._offsets = held.copy()  # earlier frames keep theirs
            self._offsets[row] = offset

    def frame(self) -> Frame:
        """The team as last recorded."""
        q = self._q if self._has_q else None
        state = self._position, self._heading, self._estimate, q
        return Frame(self.recorded, *state, self._world, self._offsets, self._has_agreed)

    def note_other_scenario(self, name: str | None) -> None:
        """Note that a vehicle of this name runs another scenario."""
        if name in self._index:
            self._other_scenario.add(name)

    def absent(self, now: float, silence: float = 1.0) -> dict[str, str]:
        """Who has not been heard lately, and why."""
        result = {}
        for name in self._index:
            if name not in self.heard:
                result[name] = (
                    "runs a different scenario"
                    if name in self._other_scenario
                    else "not heard from"
                )
            elif now - self.heard[name] > silence:
                result[name] = "gone silent"
        return result

    def missing(self, now: float, states: Collection[State]) -> dict[str, str]:
        """Who is not in one of these states, and why."""
        absent, result = self.absent(now), {}
        for name in self._index:
            if name in absent:
                result[name] = absent[name]
            elif (status := self.latest[name]).state not in states:
                result[name] = status.reason or status.state
        return result

    def frame_conflict(self) -> str:
        """Says so if the robots' poses are in different frames.

        Frames that the scenario names as their robots' `world_frame` count as one.
        """
        frames = {name: status.frame for name, status in self.latest.items() if status.frame}
        declared = {a.name: a.robot.world_frame for a in self._scenario.agents if a.name in frames}
        kinds = {None if _fits(frame, declared[name]) else frame for name, frame in frames.items()}
        if len(kinds) < 2 or len(set(frames.values())) < 2:
            return ""
        listed = describe({name: f"in '{frame}'" for name, frame in frames.items()})
        return (
            f"all poses to be in one frame: {listed}. If these are the same frame, give each "
            "as its robot's robot.world_frame"
        )

    def require_no_failure(self) -> None:
        for name, status in self.latest.items():
            if status.code in ("diverged", "regions_conflict"):  # these end the run for all
                raise RunError(status.reason)
            is_survived = self._scenario.survives_loss and self.recorded >= 0
            if status.state == "failed" and not is_survived:
                raise RunError(f"{name} failed: {status.reason}")

    def unfinished(self) -> list[str]:
        """Who has not reported the last tick."""
        return [
            name for name in self._index if not (name in self._finished or name in self.dropped)
        ]

    def conclude(self) -> None:
        """Record what is left, and give the recorder the message counts."""
        tallies = [
            (name, counts) for name, by_start in self._tallies.items() for counts in by_start
        ]
        counts = {key: sum(getattr(counts, key) for _, counts in tallies) for key in COUNTS}
        counts["numbers"] = sum(counts.numbers for _, counts in tallies)
        counts["malformed"] += self.malformed
        # Counts from a vehicle that died stop early, so deliveries may run ahead of them.
        sent, delivered = max(counts.pop("sent"), counts["delivered"]), counts.pop("delivered")
        totals = {"sent": sent, "delivered": delivered, "dropped": sent - delivered}
        self._recorder.messages = totals | counts
        if warning := _imbalance(tallies):
            self._recorder.warn(warning)
        law = self._scenario.law
        if (
            sent > delivered
            and "no_loss" in law.assumes
            and not self.unfinished()
            and not self._scenario.impaired
        ):
            self._recorder.warn(f"some messages did not arrive, and {law.name} needs every one")
        self.flush(math.inf)
        due = (self.recorded + 1) * len(self._index)
        if self._steps < 0.9 * due - 2 * len(self._index):
            self._recorder.warn(
                f"only {self._steps / due:.0%} of the steps were taken and reported: vehicles were "
                "stopped, cut off, or too slow for this tick"
            )


def _fits(frame: str, world_frame: str) -> bool:
    """Whether a frame is a robot's `world_frame`, in which {name} stands for its ROS name."""
    pattern = re.escape(world_frame.lstrip("/")).replace(re.escape("{name}"), r"\w+")
    return bool(re.fullmatch(pattern, frame))


def warnings_of(status: Status) -> list[str]:
    """Semicolons part a status's warnings. Each reads on from the sender's name."""
    return [f"{status.sender} {part}" for part in (status.warning or "").split("; ") if part]


def describe(missing: dict[str, str], prefix: str = "") -> str:
    """The agents, grouped by reason, as text. It is empty if there are none."""
    groups: dict[str, list[str]] = {}
    for name, reason in missing.items():
        groups.setdefault(reason, []).append(name)
    parts = [f"{listing(names)} ({reason})" for reason, names in list(groups.items())[:8]]
    return prefix + "; ".join(parts) if parts else ""


def _imbalance(tallies: list[tuple[str, MessageCounts]]) -> str | None:
    """A law that averages minimises a reweighted sum if an agent hears more than it is heard."""
    taken: Counter[str] = Counter()
    given: Counter[str] = Counter()
    for name, counts in tallies:
        taken.update({name: sum(counts.heard.values())})
        given.update(counts.heard)
    # A difference of a message or two says nothing, however short the run.
    gaps = {n: abs(taken[n] - given[n]) / (max(taken[n], given[n]) + 10) for n in taken | given}
    worst = max(gaps, key=gaps.__getitem__, default=None)
    if worst is None or gaps[worst] <= IMBALANCE:
        return None
    return (
        f"what was delivered was unbalanced: {worst} took in weight {taken[worst]:.0f} but gave "
        f"out {given[worst]:.0f}. That biases a law that averages"
    )
