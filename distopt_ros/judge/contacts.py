"""How near the robots came to each other and to obstacles, and who touched what, when."""

import math
import re
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.judge.noise import seen_noise
from distopt_ros.judge.summary import json_numbers, seconds
from distopt_ros.scenario.model import Scenario

TRUE_POSES = ("sim", "ode", "swarm", "mqtt")  # the other runtimes record what trackers report
ROUNDING = 1e-6  # metres of overlap that are no contact
SIGMAS = 6  # normal noise passes this once in a billion poses
LEAST_SAMPLES = 20  # from which a pose's noise is estimated
FINEST = 0.005  # metres between the points of a step that are tested against the obstacles
SMALL_TEAM = 32  # up to this size, trying every pair beats a tree
MOST_CONTACTS = 50
_ROOM, _ROOM_NAME = -1, "a wall or an obstacle"  # stands for the second robot of a pair
_WARNING = re.compile(r"(.+) touched (.+) at (\d[\d.e+-]*) s")

Contact = dict[str, Any]  # `robot`, `with` (None for a wall or an obstacle) and `time`


def describe(contact: Contact) -> str:
    return f"{contact['robot']} touched {contact['with'] or _ROOM_NAME} at {contact['time']:g} s"


def warned_of(warnings: list[Any]) -> list[Contact]:
    """The contacts that `describe` put among a run's warnings, which are saved as it goes."""
    matches = filter(None, (_WARNING.fullmatch(str(text)) for text in warnings))
    return [
        {"robot": m[1], "with": None if m[2] == _ROOM_NAME else m[2], "time": float(m[3])}
        for m in matches
    ]


class _Overlap:
    """The overlaps of one pair: the first tick, the most depth, and when that spell began."""

    def __init__(self, tick: int) -> None:
        self.first = self.deepest_began = self._began = self._last = tick
        self.depth = 0.0

    def take(self, tick: int, depth: float) -> None:
        self._began, self._last = self._began if tick <= self._last + 1 else tick, tick
        if depth > self.depth:
            self.depth, self.deepest_began = depth, self._began


class Contacts:
    """Takes blocks of ticks. From one tick to the next, a robot is taken to go straight."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._bodies = scenario, np.flatnonzero(scenario.radii)
        self._separation = self._gap = self._clearance = math.inf
        self._last_ticks, self._last = np.empty(0, int), np.empty((0, *scenario.starts.shape))
        self._noise_sum, self._samples = np.zeros(len(scenario.agents)), 0
        self._overlaps: dict[tuple[int, int], _Overlap] = {}
        self._told: set[tuple[str, str | None]] = set()

    def take(self, ticks: list[int], positions: Array) -> None:
        is_sound = (np.abs(positions) < 1e100).all(axis=(1, 2))
        if not is_sound.any() or not (len(self._bodies) > 1 or self._scenario.room):
            return
        old = len(self._last)
        times = np.r_[self._last_ticks, np.array(ticks)[is_sound]]
        path = np.concatenate([self._last, positions[is_sound]])
        self._last_ticks, self._last = times[-2:], path[-2:]
        follows = np.diff(times, prepend=times[0]) == 1
        samples = seen_noise(path)[follows[1:-1] & follows[2:]]
        self._noise_sum += samples.sum(axis=0)
        self._samples += len(samples)
        starts, ends = path[np.arange(len(path)) - follows][old:], path[old:]
        if len(self._bodies) > 1:
            self._measure_pairs(times[old:], starts, ends)
        if self._scenario.room:
            self._measure_room(times[old:], starts, ends)

    def _measure_pairs(self, ticks: Array, starts: Array, ends: Array) -> None:
        bodies, radii = self._bodies, self._scenario.radii
        if len(bodies) <= SMALL_TEAM:
            self._measure(ticks, starts, ends, *bodies[np.array(np.triu_indices(len(bodies), 1))])
            return
        from scipy.spatial import cKDTree

        for row, (start, end) in enumerate(zip(starts[:, bodies], ends[:, bodies])):
            tree, at = cKDTree(end), slice(row, row + 1)
            if self._separation == math.inf:
                self._gap = self._separation = float(tree.query(end, k=2)[0][:, 1].min())
            reach = max(self._separation, 2 * radii.max() + max(self._gap, 0))
            steps = end - start
            reach += 2 * norm(steps - steps.mean(axis=0)).max() + ROUNDING
            if len(pairs := tree.query_pairs(reach, output_type="ndarray")):
                self._measure(ticks[at], starts[at], ends[at], *bodies[pairs.T])

    def _measure(self, ticks: Array, starts: Array, ends: Array, a: Array, b: Array) -> None:
        apart, radii = ends[:, a] - ends[:, b], self._scenario.radii
        back = starts[:, a] - starts[:, b] - apart
        share = np.clip(-dot(apart, back) / np.maximum(dot(back, back), 1e-300), 0, 1)
        gaps = norm(apart + share[..., None] * back) - radii[a] - radii[b]
        self._separation = min(self._separation, float(norm(apart).min()))
        self._gap = min(self._gap, float(gaps.min()))
        self._note(ticks, gaps, a, b)

    def _measure_room(self, ticks: Array, starts: Array, ends: Array) -> None:
        room, (_, count, dimension) = self._scenario.room, ends.shape
        radii = np.tile(self._scenario.radii, len(ticks))
        first, last = starts.reshape(-1, dimension), ends.reshape(-1, dimension)
        gaps = room.clearance(last) - radii
        # A gap changes no faster than the robot moves, so most steps are clear by their ends.
        # The others are halved. The walls alone need none of this, as they enclose a box.
        step, at_last = np.arange(len(gaps)), gaps.copy()
        while room.obstacles:
            length = norm(last - first)
            doubt = (at_last < length) & (length > FINEST) & (gaps[step] >= -ROUNDING)
            if not doubt.any():
                break
            step, first, last, at_last = step[doubt], first[doubt], last[doubt], at_last[doubt]
            middle = (first + last) / 2
            at_middle = room.clearance(middle) - radii[step]
            np.minimum.at(gaps, step[at_middle < 0], at_middle[at_middle < 0])
            step, at_last = np.r_[step, step], np.r_[at_middle, at_last]
            first, last = np.r_[first, middle], np.r_[middle, last]
        self._clearance = min(self._clearance, float(gaps.min()))
        self._note(ticks, gaps.reshape(-1, count), np.arange(count), np.full(count, _ROOM))

    def _note(self, ticks: Array, gaps: Array, a: Array, b: Array) -> None:
        for column in np.flatnonzero(gaps.min(axis=0) < -ROUNDING):
            rows = np.flatnonzero(gaps[:, column] < -ROUNDING)
            pair = int(a[column]), int(b[column])
            overlap = self._overlaps.setdefault(pair, _Overlap(int(ticks[rows[0]])))
            for tick, gap in zip(ticks[rows].tolist(), gaps[rows, column].tolist()):
                overlap.take(tick, -gap)

    def _pose_errors(self) -> Array:
        """How far each reported pose may be out."""
        robots = [agent.robot for agent in self._scenario.agents]
        seen = self._noise_sum / max(self._samples, 1)
        noise = np.maximum(seen, [robot.pose_noise for robot in robots])
        return np.maximum(SIGMAS * noise, [robot.error for robot in robots])

    def news(self) -> list[Contact]:
        """The contacts since the last call that are certain whichever runtime gives the poses."""
        if self._samples < LEAST_SAMPLES or len(self._told) >= MOST_CONTACTS:
            return []
        found = {(each["robot"], each["with"]): each for each in self._contacts(are_true=False)}
        news = [contact for pair, contact in found.items() if pair not in self._told]
        self._told.update(found)
        return news

    def _contacts(self, are_true: bool) -> list[Contact]:
        """One for each pair. Reported poses must overlap by more than their errors."""
        if not self._overlaps:
            return []
        errors = np.r_[self._pose_errors() * (not are_true), 0.0]  # the last is the room's
        found = sorted(
            (overlap.first if are_true else overlap.deepest_began, a, b)
            for (a, b), overlap in self._overlaps.items()
            if overlap.depth > math.hypot(errors[a], errors[b])
        )
        names = [*self._scenario.names, None]
        return [
            {"robot": names[a], "with": names[b], "time": seconds(tick, self._scenario.tick)}
            for tick, a, b in found[:MOST_CONTACTS]
        ]

    def keys(self, runtime: str) -> dict[str, Any]:
        """Those of a summary, for the ticks so far."""
        return {
            "contacts": self._contacts(runtime in TRUE_POSES),
            "min_gap": json_numbers(self._gap),
            "min_separation": json_numbers(self._separation),
            "min_clearance": json_numbers(self._clearance),
        }
