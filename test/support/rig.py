"""One real vehicle driving a robot towards a goal far away, and every way to stop it.

The plan's processes are started one by one, so that nothing but the stop under test can act.
"""

import math
import signal
import sys
import time

from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import Bool, String

import distopt_ros
from distopt_ros.ros.nodes.polled_node import best_effort
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.request import Request
from support.running import Command, wait_until

SCENARIO = {
    "duration": 600,
    "law": {"type": "admm"},
    "robot": {"max_speed": 0.3},
    "agents": [{"name": "r1", "start": [0, 0], "cost": {"type": "quadratic", "center": [900, 0]}}],
    "topology": {"type": "split", "dwell": 1},
}
# The vehicle's own entry point, with a way to make it raise.
FAULTY = """
import signal, sys
from distopt_ros.ros.main import main
from distopt_ros.vehicle.vehicle import Vehicle
signal.signal(signal.SIGUSR1, lambda *_: setattr(Vehicle, "outbox", lambda *_: 1 / 0))
sys.exit(main(sys.argv[1:]))
"""


class Rig:
    def __init__(self, probe, folder, overrides=None):
        self.probe, self._folder, self.processes = probe, folder, {}
        request = Request(backend="hardware", out=str(folder / "run"), report=False)
        self._plan = Plan(distopt_ros.build(SCENARIO, overrides), request)
        self.x, self.error = 0.0, 0.0  # the true place, and what its tracker adds: None for no pose
        self._moved = time.monotonic()
        self.speeds = probe.record(Twist, "/r1/cmd_vel", read=lambda twist: twist.linear.x)
        self._statuses = probe.record(String, "/distopt/status")
        self._poses = probe.node.create_publisher(PoseStamped, "/r1/pose", best_effort())
        self._button = probe.node.create_publisher(Bool, "/distopt/estop", 1)
        probe.node.create_timer(0.02, self._publish)

    def _publish(self):
        before, self._moved = self._moved, time.monotonic()
        self.x += (self.speeds[-1][1] if self.speeds else 0) * (self._moved - before)
        if (error := self.error) is not None:
            pose = PoseStamped()
            pose.pose.position.x = self.x + error
            self._poses.publish(pose)

    def start(self, *names):
        for process in self._plan.processes:
            if process.name in names:
                program = process.command
                if process.name == "vehicle_r1":
                    program = [sys.executable, "-c", FAULTY, *program[3:]]
                self.processes[process.name] = Command(self._folder, program=program)

    def __enter__(self):
        self.start("monitor", "topology_manager", "vehicle_r1")
        return self

    def __exit__(self, *_):
        for command in self.processes.values():
            command.process.terminate()
        for command in self.processes.values():
            command.end()
        self._plan.close()

    def drive(self):
        self.probe.diagnosis("r1", "waiting to be armed")
        wait_until(lambda: self.probe.call("/distopt/arm").success, "arming")
        self.wait_for_speed(moving=True)

    def wait_for_speed(self, moving, since=None):
        """When the first command of this kind came, from now or from an earlier time."""
        since = since or time.monotonic()
        return wait_until(
            lambda: next((t for t, v in self.speeds if t > since and bool(v) == moving), None),
            f"a command with moving={moving}",
        )

    def stays_still(self, statuses=6):
        """Whether no command moves it while its vehicle reports this many more times."""
        seen, reported = len(self.speeds), len(self._statuses)
        wait_until(lambda: len(self._statuses) >= reported + statuses, "more statuses")
        return not any(speed for _, speed in self.speeds[seen:])

    def guard(self):
        """Start the watchdog the way a robot would, and wait until it is listening."""
        command = Command(self._folder, "watchdog", "/r1/cmd_vel", "--type", "twist")
        self.processes["watchdog"] = command
        command.wait_for("guarding /r1/cmd_vel")
        wait_until(lambda: self.probe.node.count_publishers("/r1/cmd_vel") == 2, "the watchdog")

    def signal(self, name, number):
        self.processes[name].process.send_signal(number)

    def press_button(self):
        self._button.publish(Bool(data=True))

    def stop_by(self, cause):
        """Seconds from the cause to a zero command."""
        self.wait_for_speed(moving=True)
        began = time.monotonic()
        STOPS[cause](self)
        return self.wait_for_speed(moving=False, since=began) - began


STOPS = {
    "stale pose": lambda rig: setattr(rig, "error", None),
    "pose jump": lambda rig: setattr(rig, "error", 3.0),
    "non-finite pose": lambda rig: setattr(rig, "error", math.nan),
    "lost topology manager": lambda rig: rig.signal("topology_manager", signal.SIGKILL),
    "exception": lambda rig: rig.signal("vehicle_r1", signal.SIGUSR1),
    "SIGINT": lambda rig: rig.signal("vehicle_r1", signal.SIGINT),
    "SIGTERM": lambda rig: rig.signal("vehicle_r1", signal.SIGTERM),
    "SIGKILL, by the watchdog": lambda rig: rig.signal("vehicle_r1", signal.SIGKILL),
    "stop service": lambda rig: rig.probe.call("/distopt/stop"),
    "stop topic": Rig.press_button,
    "distopt stop": lambda rig: rig.processes.update(stop=Command(rig._folder, "stop")),
}
