"""How many of the messages that each robot should lately have heard did not reach it."""

import math
from collections import deque
from dataclasses import dataclass, field

from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Status

WINDOW = 5.0  # seconds of the run over which loss is measured
MOST_MARKS = 50  # kept for each robot, however short the tick
LONGEST_GAP = 20  # ticks without a status, after which a robot's count starts afresh


@dataclass
class _Count:
    tick: int
    due: int = 0
    senders: int = 0  # in the last graph that was known
    marks: deque[tuple[int, int, int]] = field(default_factory=deque)  # tick, due, delivered


class LinkLoss:
    """One message is due on each arc in each tick that it is up.

    Comparing that with what a vehicle says was delivered catches the losses of a real network,
    which no vehicle can count, as well as those that the scenario asks for.
    """

    def __init__(self, beacons: BeaconListener, tick: float) -> None:
        self._beacons, self._window = beacons, math.ceil(WINDOW / tick)
        self._counts: dict[str, _Count] = {}

    def hear(self, status: Status) -> None:
        name = status.sender
        if status.state != "running" or status.snapshot is None:
            self._counts.pop(name, None)
            return
        tick, count = status.snapshot.tick, self._counts.get(name)
        if count is None or not 0 <= tick - count.tick <= LONGEST_GAP:
            count = self._counts[name] = _Count(tick)
        for passed in range(count.tick + 1, tick + 1):
            if arcs := self._beacons.graph(passed):
                count.senders = len(arcs.senders.get(name, ()))
            count.due += count.senders
        count.tick, marks = tick, count.marks
        if status.counts and (not marks or tick - marks[-1][0] >= self._window / MOST_MARKS):
            marks.append((tick, count.due, status.counts.delivered))
            while len(marks) > 2 and tick - marks[1][0] >= self._window:
                marks.popleft()

    def of(self, name: str) -> float | None:
        """From 0 to 1. None if the robot is not running, or no message was due."""
        if not ((count := self._counts.get(name)) and count.marks):
            return None
        (_, due_before, got_before), (_, due, got) = count.marks[0], count.marks[-1]
        if due == due_before:
            return None
        return min(max(1 - (got - got_before) / (due - due_before), 0.0), 1.0)
