"""Kinematic unicycles that keep their true poses apart from what their trackers report.

They share no code with the package's own simulation, and the scenario says nothing of their
imperfections.
"""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass, field, replace

WHEELS = {
    "turtlebot3_burger": {"track": 0.16, "wheel_limit": 0.2097},
    "turtlebot3_waffle": {"track": 0.287, "wheel_limit": 0.261},
}


@dataclass(frozen=True)
class Report:
    place: complex
    heading: float
    stamp: float
    blank: bool = False  # all zeros, the quaternion too


@dataclass
class TrueRobot:
    place: complex
    heading: float
    gain: float = 1.0  # the share of each command that its wheels deliver
    acceleration: float = math.inf
    command_delay: float = 0.0
    pose_delay: float = 0.0
    noise: float = 0.0
    marker: complex = 0j  # where the tracked point is, in the robot's frame
    skew: float = 0.0  # the angle by which the tracked body is turned
    clock: float = -1.7e7  # what its stamps add to the time
    seed: int = 0
    fault: object = None  # a function from (robot, time, sound report) to what is reported
    track: float = 0.0
    wheel_limit: float = math.inf
    blocked: bool = False
    monitor: object = None  # a function from a command to the one that reaches the wheels
    speed: float = 0.0
    turn: float = 0.0
    driven: float = 0.0
    time: float = 0.0
    history: deque = field(default_factory=lambda: deque(maxlen=1000))
    commands: deque = field(default_factory=deque)
    wanted: tuple = (0.0, 0.0)

    def __post_init__(self):
        self.random = random.Random(self.seed)

    def obey(self, speed, turn):
        """As a TurtleBot3, it truncates commands to 0.01 and keeps the last one for ever."""
        if self.monitor:
            speed, turn = self.monitor(speed, turn)
        if abs(speed) + abs(turn) * self.track / 2 > self.wheel_limit:  # and its motors refuse
            return
        wanted = tuple(self.gain * math.trunc(100 * v) / 100 for v in (speed, turn))
        self.commands.append((self.time + self.command_delay, wanted))

    def advance(self, time):
        span, self.time = time - self.time, time
        while self.commands and self.commands[0][0] <= time - span / 2:
            self.wanted = self.commands.popleft()[1]
        most = self.acceleration * span if span else 0.0
        self.speed += max(-most, min(self.wanted[0] - self.speed, most))
        self.turn += max(-8 * most, min(self.wanted[1] - self.turn, 8 * most))
        if not self.blocked:
            self.place += cmath.rect(self.speed * span, self.heading + self.turn * span / 2)
            self.heading += self.turn * span
            self.driven += abs(self.speed) * span
        self.history.append(
            (time, self.place + self.marker * cmath.rect(1, self.heading), self.heading)
        )

    def seen(self, delay):
        """An honestly stamped report of where it was."""
        due = self.time - delay + 1e-9
        at_rest = due, *self.history[0][1:]  # before the start, so its first poses are late too
        time, place, heading = next((h for h in reversed(self.history) if h[0] <= due), at_rest)
        gauss = self.random.gauss
        place += complex(gauss(0, self.noise), gauss(0, self.noise))
        return Report(
            place, heading + self.skew + gauss(0, 3 * self.noise), time + 1.8e9 + self.clock
        )

    def report(self):
        sound = self.seen(self.pose_delay)
        return self.fault(self, self.time, sound) if self.fault else sound


def frozen(noisy=False):
    """The tracker repeats a pose under fresh stamps, exactly or with its usual noise."""
    kept = []

    def fault(robot, time, sound):
        kept[:] = kept or [sound]
        noise = noisy * complex(
            robot.random.gauss(0, robot.noise), robot.random.gauss(0, robot.noise)
        )
        return replace(kept[0], place=kept[0].place + noise, stamp=sound.stamp)

    return fault


def turned_by(angle):
    return lambda robot, time, sound: replace(sound, heading=sound.heading + angle)


def leaps_by(shift):
    return lambda robot, time, sound: replace(sound, place=sound.place + shift)


def falls_behind(rate, honest=True):
    """Poses get older by `rate` seconds each second, up to 3 s."""
    since = []

    def fault(robot, time, sound):
        since[:] = since or [time]
        old = robot.seen(robot.pose_delay + min(rate * (time - since[0]), 3))
        return old if honest else replace(old, stamp=sound.stamp)

    return fault


def late_by(seconds):
    return lambda robot, time, sound: replace(robot.seen(seconds), stamp=sound.stamp)


def stuck():
    def fault(robot, time, sound):
        robot.blocked = True
        return sound

    return fault


def held_for(seconds, monitor=None):
    """A person holds it still, or else `monitor` changes its commands."""
    since = []

    def fault(robot, time, sound):
        since[:] = since or [time]
        is_held = time < since[0] + seconds
        robot.blocked, robot.monitor = is_held and not monitor, is_held and monitor
        return sound

    return fault


def carried(velocity, may_go=lambda place: True):
    """Someone lifts it and walks with it for a second and a half, as far as `may_go` allows."""
    times = []

    def fault(robot, time, sound):
        times.append(time)
        robot.blocked = time < times[0] + 1.5
        step = velocity * (time - times[max(len(times) - 2, 0)])
        if robot.blocked and may_go(robot.place + step):
            robot.place += step
        return sound

    return fault


def silent():
    return lambda robot, time, sound: None


def blank():
    return lambda robot, time, sound: Report(0j, 0.0, sound.stamp, blank=True)
