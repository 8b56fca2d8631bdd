"""Real processes, and waiting on conditions."""

import itertools
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
DISTOPT = (sys.executable, "-m", "distopt_ros")
_numbers = itertools.count()


def wait_until(condition, what, timeout=90):
    """The condition's first true value. `what` says what was awaited, and may be a function."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out: {what() if callable(what) else what}"
        time.sleep(0.01)
    return value


def saved(data, path="scenario.yaml"):
    Path(path).write_text(yaml.safe_dump(data), encoding="utf-8")
    return str(Path(path).resolve())


def flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def recorded_time(folder):
    """How far a run in progress has written its trajectory."""
    path = Path(folder, "trajectory.csv")
    lines = path.read_text().split("\n") if path.exists() else []
    return float(lines[-2].partition(",")[0]) if len(lines) > 2 else 0.0


def is_recorded_at(folder, places, tolerance):
    """Whether the newest rows of a run in progress have these robots, by name, at these places."""
    path = Path(folder, "trajectory.csv")
    rows = [line.split(",") for line in path.read_text().split("\n")[1:-1]] if path.exists() else []
    newest = {row[1]: (float(row[2]), float(row[3])) for row in rows[-20:]}
    return all(math.dist(newest.get(n, (math.inf, 0)), at) < tolerance for n, at in places.items())


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


class Command:
    def __init__(self, folder, *arguments, program=DISTOPT, env=None, **options):
        self._out, self._err = (Path(folder, f"{next(_numbers)}.{end}") for end in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [*program, *map(str, arguments)],
                stdout=out,
                stderr=err,
                cwd=folder,
                env={k: v for k, v in (os.environ | (env or {})).items() if v is not None},
                start_new_session=True,
                **{"stdin": subprocess.DEVNULL} | options,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def output(self):
        return self.stdout + self._err.read_text()

    def wait_for(self, condition, what=""):
        """Wait for some text, or for a function to turn true, while the process lives."""
        test = (lambda: condition in self.output) if isinstance(condition, str) else condition

        def met():
            ended, value = self.process.poll() is not None, test()
            assert value or not ended, f"ended before {what or condition}:\n{self.output}"
            return value

        return wait_until(met, lambda: f"{what or condition}\n{self.output}")

    def finish(self, code=0, timeout=150):
        wait_until(lambda: self.process.poll() is not None, lambda: self.output, timeout)
        assert code in (None, self.process.returncode), f"{self.process.returncode}: {self.output}"
        return self.output

    def summary(self, code=0):
        self.finish(code)
        return json.loads(self.stdout)

    def descendants(self):
        """The command lines of all that this process has started, by process id."""
        table = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
        rows = [line.split(None, 2) for line in table.splitlines()]
        found, parents = {}, {self.process.pid}
        while parents:
            children = {int(pid): args for pid, ppid, args in rows if int(ppid) in parents}
            found, parents = found | children, set(children)
        return found

    def end(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
