"""Two network namespaces that are joined only to each other, as two hosts of a lab."""

import contextlib
import os
import shutil
import subprocess

import pytest

from support.running import wait_until

# Each host gets its own shared memory too, or Fast DDS would use it between them.
KEEPER = "mount -t tmpfs tmpfs /dev/shm && echo && cat"
ADDRESSES = ("198.18.0.1", "198.18.0.2")  # a range that is reserved for tests


@contextlib.contextmanager
def two_hosts():
    """For each host, the words that run a command there."""
    if not (shutil.which("ip") and shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("ip, unshare or nsenter is not installed")
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("making a network namespace needs root")
    with contextlib.ExitStack() as stack:
        # A namespace lasts as long as a process is in it, and `cat` ends with its input.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        keepers = [
            stack.enter_context(
                subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", KEEPER], **pipes)
            )
            for _ in ADDRESSES
        ]
        for keeper in keepers:
            keeper.stdout.readline()
            assert os.readlink(f"/proc/{keeper.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        hosts = [
            ["nsenter", "-t", str(keeper.pid), "--net", "--mount", "--wd"] for keeper in keepers
        ]
        link = f"ip link add lab type veth peer name lab netns {keepers[1].pid}"
        subprocess.run([*hosts[0], *link.split()], check=True)
        for host, address in zip(hosts, ADDRESSES):
            script = f"ip link set lo up && ip addr add {address}/24 dev lab && ip link set lab up"
            subprocess.run([*host, "sh", "-c", script], check=True)
        show = ["ip", "link", "show", "lab"]  # DDS passes over a link that is not up when it starts
        wait_until(
            lambda: all(b"state UP" in subprocess.check_output([*h, *show]) for h in hosts),
            "the link",
        )
        yield hosts
