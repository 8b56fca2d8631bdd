"""Runs another project's program, and ends it when the launch ends, however that happens.

Usage: python -m distopt_ros.ros.processes.wrapper PARENT_PID COMMAND...
"""

import contextlib
import os
import signal
import subprocess
import sys
import time

from distopt_ros.ros.ending import ignore_signals, noted_signals


def main(parent: int, command: list[str]) -> int:
    asked = noted_signals()
    # A group of its own, in case it starts further processes.
    child = subprocess.Popen(command, start_new_session=True)
    while child.poll() is None and not asked and os.getppid() == parent:
        time.sleep(0.05)
    code = child.poll()
    ignore_signals()
    for number in (signal.SIGINT, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, number)
            child.wait(3)
    return 0 if code is None else 128 - code if code < 0 else code


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
