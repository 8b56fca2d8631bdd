"""The CPU time of `make demo`, by process, from start-up to exit. Linux only.

Usage: python bench/nodes.py [more arguments of `distopt ros`, such as --set duration=10]
"""

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import header, row


def family(pid: int) -> dict[int, tuple[str, float]]:
    """The name and CPU-seconds so far of a process and each of its descendants."""
    found, folder = {}, Path(f"/proc/{pid}")
    with contextlib.suppress(OSError, ValueError):  # it has just ended, or is no Python module
        words = (folder / "cmdline").read_text().split("\0")
        module, *arguments = words[words.index("-m") + 1 :]
        name = " ".join(word for word in [module, *arguments[:2]] if word.isidentifier())
        ticks = sum(map(int, (folder / "stat").read_text().rpartition(")")[2].split()[11:13]))
        found[pid] = name or module, ticks / os.sysconf("SC_CLK_TCK")
        for child in (folder / f"task/{pid}/children").read_text().split():
            found |= family(int(child))
    return found


header("CPU time of the demo")
seen, began = {}, time.monotonic()
with tempfile.TemporaryDirectory() as out:
    command = [sys.executable, "-m", "distopt_ros", "ros", "--live", "--out", out, *sys.argv[1:]]
    demo = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    while demo.poll() is None:
        seen |= family(demo.pid)
        time.sleep(0.1)
if demo.returncode:
    sys.exit(f"the demo exited with {demo.returncode}")
row("process", "CPU-seconds")
row("---", "---")
for name, seconds in seen.values():
    row(name, f"{seconds:.1f}")
usage = resource.getrusage(resource.RUSAGE_CHILDREN)  # exact; the rows above are last samples
row(f"all, in {time.monotonic() - began:.0f} s", f"{usage.ru_utime + usage.ru_stime:.1f}")
