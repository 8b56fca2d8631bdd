"""Turns the vehicles' statuses into the summary's list of stops."""

from typing import Any

from distopt_ros.causes import Cause
from distopt_ros.protocol.messages import Status

MOST_STOPS = 1_000


class StopLog:
    """`stops` has `robot`, `time`, `until`, `code` and `cause` for each stop of a robot.

    `until` is None for a stop that lasted to the end.
    """

    def __init__(self) -> None:
        self.stops: list[dict[str, Any]] = []
        self.doubts: dict[str, str] = {}  # the robots whose poses are in doubt, and how
        self._open: dict[str, dict[str, Any]] = {}
        self._causes: set[tuple[str, Cause]] = set()

    def hear(self, time: float, status: Status) -> bool:
        """Take a status that came at the run's `time`. True if the log has changed."""
        name, before = status.sender, self.doubts.get(status.sender)
        if status.state == "running" and not (before or status.pose_doubt or name in self._open):
            return False
        if before != "wrong":  # a pose that was wrong stays in doubt; one that returns does not
            self.doubts.pop(name, None)
            if status.pose_doubt:
                self.doubts[name] = status.pose_doubt
        changed = self.doubts.get(name) != before
        if status.state == "finished" or status.code == "process_ended":
            return changed
        moving = status.state in ("running", "ready")
        return self.note(time, name, None if moving else status.cause) or changed

    def note(self, time: float, robot: str, cause: Cause | None) -> bool:
        """A robot stands still for this cause, or with None, moves. True if that is news."""
        current, time = self._open.get(robot), round(max(time, 0.0), 2)
        if (current and (current["code"], current["cause"])) == cause:
            return False
        if current:
            self._open.pop(robot)["until"] = time
        if cause:
            why = {"code": cause.code, "cause": cause.text}
            self._open[robot] = {"robot": robot, "time": time, "until": None} | why
            # A flapping network must not crowd out the first stop of another kind.
            is_new = (robot, cause) not in self._causes and len(self.stops) < 2 * MOST_STOPS
            if len(self.stops) < MOST_STOPS or is_new:
                self.stops.append(self._open[robot])
                self._causes.add((robot, cause))
        return True
