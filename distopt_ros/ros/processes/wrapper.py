"""Runs another project's program, and ends it when the launch ends, however that happens.

Usage: python -m distopt_ros.ros.processes.wrapper PARENT_PID COMMAND...
"""

import contextlib
import os
import signal
import subprocess
import sys
import time

from distopt_ros.signals import signals_for_polling


def main(parent: int, command: list[str]) -> int:
    with signals_for_polling() as signals:
        # The program gets a process group of its own, so that its children can be ended too.
        child = subprocess.Popen(command, start_new_session=True)
        while child.poll() is None and not signals and os.getppid() == parent:
            time.sleep(0.05)
    code = child.poll()
    for number in (signal.SIGINT, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, number)
            child.wait(3)
    return 0 if code is None else 128 - code if code < 0 else code


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
