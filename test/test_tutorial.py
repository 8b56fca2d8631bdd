"""Runs the tutorial from its first file to its last command."""

import re
import shlex
import signal
from pathlib import Path

import pytest
from support.running import ROOT, summary_in, wait_until

from distopt_ros import read_run

TEXT = (ROOT / "docs" / "tutorial.md").read_text()
COMMANDS = [shlex.split(line) for line in re.findall(r"^distopt (.*)", TEXT, re.M)]
FIRST_ON_ROS = [words[0] for words in COMMANDS].index("ros")


@pytest.fixture(autouse=True)
def _the_readers_files(examples):
    for content, name in re.findall(r"```yaml\n(# (\S+)\n.*?)```", TEXT, re.S):
        Path(name).write_text(content)


def test_its_commands_run_converge_and_print_what_it_shows(distopt):
    printed = ""
    for words in COMMANDS[:FIRST_ON_ROS]:
        done = distopt(*words)
        assert done.returncode == 0, done.stderr
        assert words[0] in ("check", "report") or done.stdout.startswith("Converged"), words
        printed += done.stdout
    assert re.search(r"the optimum \(.*?\)", TEXT[TEXT.index("    Converged") :])[0] in printed
    assert all(Path(name).exists() for name in re.findall(r"`(\S+\.(?:png|html))`", TEXT))


def test_its_rehearsal_is_armed_drives_and_is_stopped(start, domain):
    pytest.importorskip("aiohttp", reason="aiohttp is not installed (extra `live`)")
    launch, arm, stop = COMMANDS[FIRST_ON_ROS:]
    run = start(*launch)
    run.wait_for(lambda: "tb1, tb2, tb3 (waiting to be armed" in run.output, "the vehicles")
    start(*arm).finish(0)
    wait_until(lambda: has_moved("runs/rehearsal"), "motion", 60)
    start(*stop).finish(0)
    run.process.send_signal(signal.SIGINT)
    run.finish(1)
    assert summary_in("runs/rehearsal")["status"] == "stopped"


def has_moved(folder):
    result = read_run(folder)
    return len(result.times) and abs(result.positions[-1] - result.positions[0]).max() > 0.05
