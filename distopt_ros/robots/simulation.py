"""Simulated robots, with the imperfections that a scenario gives them. Every runtime uses these."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array, norm, random_stream, wrap
from distopt_ros.robots.description import Robot
from distopt_ros.robots.fleet import fleet_of

MARKER_SPAN = 0.25  # metres: the noise of a heading is pose_noise divided by this
BLOCK = 32  # measurements whose noise is drawn at once


class SimulatedRobots:
    """`position` and `heading` are the true poses. `measure` gives what a tracker reports.

    `numbers` are the robots' places in the scenario. Each has its own random stream, so a robot
    is the same whether it is simulated alone or with the whole team.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        tick: float,
        position: Array,
        heading: Array,
        seed: int,
        numbers: Sequence[int],
    ) -> None:
        self.position, self.heading, self._fleet = position, heading, fleet_of(robots, tick)
        self.ideal = not any(robot.imperfect for robot in robots)
        if self.ideal:
            return
        self._acceleration = np.array([robot.max_acceleration or 1e300 for robot in robots])
        self._velocity, self._time = np.zeros_like(position), 0.0
        self._streams = {
            row: random_stream(seed, 3, number)
            for row, (robot, number) in enumerate(zip(robots, numbers))
            if robot.pose_noise or robot.odometry_drift
        }
        self._drift, self._drift_rate = np.zeros((2, *position.shape))
        self._drift[:] = [robot.pose_bias or [0] * position.shape[1] for robot in robots]
        for row, stream in self._streams.items():
            direction = np.asarray(stream.standard_normal(position.shape[1]))
            self._drift_rate[row] = robots[row].odometry_drift * direction / norm(direction)
        noise = np.array([robot.pose_noise for robot in robots])[:, None]
        turning = np.array([[robot.steers] for robot in robots]) / MARKER_SPAN
        self._noise_scale = noise * np.c_[np.ones_like(position), turning]
        self._noise: list[Array] = []
        self._delay = np.array([robot.pose_delay for robot in robots])
        self._history = deque([(0.0, np.c_[position + self._drift, heading])])

    def move(self, command: Array, seconds: float) -> None:
        """Hold the commands for this long."""
        before = self.position
        if not self.ideal:
            command = self._accelerate(command, seconds)
        self.position, self.heading = self._fleet.step(before, self.heading, command, seconds)
        if not self.ideal:
            self._time += seconds
            self._drift = self._drift + self._drift_rate * norm(self.position - before)[:, None]
            self._history.append((self._time, np.c_[self.position + self._drift, self.heading]))
            while len(self._history) > 2 and self._history[1][0] <= self._time - self._delay.max():
                self._history.popleft()

    def _accelerate(self, command: Array, seconds: float) -> Array:
        """Change the velocities towards the commands, and give their means over that time."""
        change = command - self._velocity
        ramp = self._fleet.ramp(change) / self._acceleration[:, None]  # seconds to reach it
        share = seconds / np.maximum(ramp, seconds)
        self._velocity = self._velocity + share * change
        return self._velocity - share * change * np.minimum(ramp / seconds, 1) / 2

    def measure(self) -> tuple[Array, Array]:
        """The reported positions and headings, with fresh noise."""
        if self.ideal:
            return self.position, self.heading
        if not self._noise:
            block = np.zeros((BLOCK, *self._noise_scale.shape))
            for row, stream in self._streams.items():
                block[:, row] = stream.standard_normal(block[:, row].shape)
            self._noise = list(block * self._noise_scale)
        poses = self._noise.pop()
        for delay in np.unique(self._delay):
            rows = self._delay == delay
            poses[rows] += self._pose_at(self._time - delay)[rows]
        return poses[:, :-1], poses[:, -1]

    def _pose_at(self, time: float) -> Array:
        """Positions with the heading as a last column, between two that were kept."""
        earlier = self._history[0]
        for later in self._history:
            if later[0] > time >= earlier[0]:
                change = later[1] - earlier[1]
                change[:, -1] = wrap(change[:, -1])
                return earlier[1] + change * (time - earlier[0]) / (later[0] - earlier[0])
            if later[0] <= time:
                earlier = later
        return earlier[1]
