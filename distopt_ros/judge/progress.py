"""Tells whether a team is still getting anywhere, or stands still, or drives to and fro."""

import math
from collections import deque

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.scenario.model import Scenario
from distopt_ros.world.surface import standoff

STUCK_AFTER = 15.0  # seconds in which no robot gets anywhere
CELL = 4  # standoffs: the side of the squares of floor that a robot has, or has not, been in
# A team mills about if in this many seconds it drives this many cells, and gains under this share.
MILLING_FOR, MILLING_CELLS, MILLING_GAIN = 120.0, 40, 0.4
GAIN = 0.02  # the share of the way left, or of what top speed would cover, that is a gain
SIGMAS = 3  # deviations of its pose's noise by which a robot at rest may seem to move
LEAST_STEP = 0.1  # cells from one look to the next, below which a robot is not driving


def resting_errors(scenario: Scenario) -> dict[str, Array]:
    """How far from its goal each robot may rest with nothing in its way, by the key behind it."""
    robots, least = [agent.robot for agent in scenario.agents], 4 * scenario.tick
    return {
        "robot.deadband": np.array(
            [r.steers * r.deadband * max(r.approach_time or 0, least) for r in robots]
        ),
        "robot.pose_noise": np.array([SIGMAS * robot.pose_noise for robot in robots]),
    }


class Progress:
    """A robot that is short of its goal gains by driving nearer than ever, or to new floor.

    "Ever" is a position, not a distance, so a goal that moves is no gain by itself.
    """

    def __init__(self, scenario: Scenario) -> None:
        margin, count = scenario.document["safety"]["margin"], len(scenario.agents)
        self._cell = CELL * np.maximum(standoff(scenario.radii, margin), 0.05)
        errors = resting_errors(scenario)
        self._noise, self._tolerance = errors["robot.pose_noise"], scenario.tolerance
        self.reach = scenario.tolerance + sum(errors.values(), np.zeros(count))  # of its goal
        speeds = np.array([agent.robot.max_speed or math.inf for agent in scenario.agents])
        self._sure_gain = np.minimum(self._cell / CELL, GAIN * STUCK_AFTER * speeds)
        self.goals, self._best = scenario.starts, scenario.starts.copy()
        self._settled = scenario.starts.copy()  # the goals, as of their last move of note
        self.time = self._last_gain = 0.0
        self._is_short = np.zeros(count, dtype=bool)
        self._last_there, self._goal_moved = np.zeros((2, count))  # times
        self._seen_at = scenario.starts.copy()
        self._recent = deque([(0.0, scenario.starts)])  # the looks of the last STUCK_AFTER seconds
        self._visited: dict[int, set[bytes]] = {}
        self._position, self._milling_since = scenario.starts.copy(), math.inf
        # The time, and the cells driven and gained up to then, since a robot last arrived.
        self._totals = deque([(0.0, 0.0, 0.0)])

    def stuck_since(self, time: float) -> float | None:
        stands = time - self._last_gain >= STUCK_AFTER
        since = min(self._milling_since, self._last_gain if stands else math.inf)
        return since if since < math.inf else None

    @property
    def kept_short(self) -> Array:
        """Who is short of its goal, and not just because that has only now moved."""
        mills = self._milling_since < math.inf
        return self._is_short & (mills | (self.time - self._last_there >= STUCK_AFTER))

    @property
    def has_steady_goal(self) -> Array:
        return self.time - self._goal_moved >= STUCK_AFTER

    def take(self, time: float, position: Array, goals: Array, noise: Array | float = 0) -> None:
        """`noise` is the standard deviation that was seen in the positions."""
        moved = norm(goals - self._settled) > self._tolerance
        self.time, self.goals = time, goals
        self._settled[moved], self._goal_moved[moved] = goals[moved], time
        tremble = np.maximum(self._noise, SIGMAS * noise)
        away, nearest = norm(goals - position), norm(goals - self._best)
        was_short, self._is_short = self._is_short, away > self.reach
        needed = np.maximum(np.minimum(GAIN * nearest, self._sure_gain), tremble)
        gained = (nearest - away > needed) & (nearest > self.reach) & (was_short | self._is_short)
        self._recent.append((time, position))
        while self._recent[1][0] <= time - STUCK_AFTER:
            self._recent.popleft()
        gained &= norm(goals - self._recent[0][1]) - away > needed  # or it only creeps
        gains = gained * np.minimum((nearest - away) / self._cell, 1)
        arrives = bool((gained & ~self._is_short).any())
        is_best = gained | ~self._is_short
        self._best[is_best], self._last_there[~self._is_short] = position[is_best], time
        for row in np.flatnonzero(moved).tolist() if self._visited else ():
            self._visited.pop(row, None)
        # A robot that only trembles on the edge of a cell has not reached new floor.
        has_left = norm(position - self._seen_at) > np.maximum(self._cell / CELL, tremble)
        self._seen_at[has_left] = position[has_left]
        cells = np.floor(position / self._cell[:, None])
        for row in np.flatnonzero(has_left & self._is_short).tolist():
            visited = self._visited.setdefault(row, set())
            if cells[row].tobytes() not in visited:
                gained[row], gains[row] = True, 1.0
            visited.add(cells[row].tobytes())
        self._last_gain = time if gained.any() else self._last_gain
        steps, self._position = norm(position - self._position) / self._cell, position.copy()
        driven = steps[(steps > LEAST_STEP) & (away > self._cell)].sum()
        self._note_milling(time, float(driven), float(gains.sum()), arrives)

    def _note_milling(self, time: float, driven: float, gain: float, arrives: bool) -> None:
        """A crowd that shuffles at a door makes small gains for a long time, yet none gets by."""
        totals = self._totals
        totals.append((time, totals[-1][1] + driven, totals[-1][2] + gain))
        while len(totals) > 1 and (arrives or totals[1][0] <= time - MILLING_FOR):
            totals.popleft()
        seconds, driven, gain = (new - old for new, old in zip(totals[-1], totals[0]))
        mills = seconds >= MILLING_FOR and driven > MILLING_CELLS and gain < MILLING_GAIN * driven
        self._milling_since = min(self._milling_since, totals[0][0]) if mills else math.inf
