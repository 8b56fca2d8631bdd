"""Sweeps on a real Dask scheduler, with workers in processes of their own."""

import shutil
import signal
import socket
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.running import ROOT, alive, wait_until
from support.sweeps import hanging, hung_process, lab, timeless

from distopt_ros.sweep import cluster as sweep_cluster

pytestmark = pytest.mark.skipif(
    find_spec("distributed") is None, reason="Dask is not installed (extra `cluster`)"
)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Dask's own patience with dying workers is switched off, to leave only the sweep's.
IMPATIENT = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}


class Cluster:
    def __init__(self, start):
        self._start, self.scratch = start, Path("scratch").resolve()
        self.scratch.mkdir()
        self.started = []
        self.scheduler = self._dask("scheduler", "--port", 0, env=IMPATIENT)
        self.scheduler.wait_for("Scheduler at:")
        self.address = self.scheduler.output.partition("Scheduler at:")[2].split()[0]

    def _dask(self, kind, *words, env):
        program = (sys.executable, "-m", f"distributed.cli.dask_{kind}")
        env = env | {"TMPDIR": str(self.scratch)}
        self.started.append(self._start(*words, *LOOPBACK, program=program, env=env))
        return self.started[-1]

    def worker(self, **env):
        return self._dask("worker", self.address, "--nthreads", 1, "--no-nanny", env=env)

    def is_tidy(self):
        return not list(self.scratch.glob("distopt-sweep-*"))


@pytest.fixture
def cluster(start):
    yield (made := Cluster(start))
    for command in made.started:  # a worker that is asked to end waits for its task
        command.process.kill()


def test_two_workers_without_the_files_give_the_local_rows_though_one_is_killed(start, cluster):
    words = [*lab("well,slow,raise,[]"), "--vary", "map=open.yaml,wall.yaml", "--seeds", 2]
    local = start(*words, "--jobs", 1).summary()
    assert {row["status"] for row in local} == {"finished", "failed", "refused"}
    assert len({row["max_error"] for row in local[:4]}) == 4  # each map and seed matters
    assert "lab/pull.py:" in local[8]["reason"]

    sweep = start(*words, "--scheduler", cluster.address, "--out", "sweep")
    sweep.wait_for("no workers yet")
    # Before any worker exists, every file that it could read instead of being sent it is deleted.
    for folder in ("lab", "runs", "sweep/inputs"):
        shutil.rmtree(folder)
    for file in ("scenario.yaml", "map.yaml", "map.pgm", "sweep.json"):
        Path("sweep", file).unlink()

    doomed = cluster.worker(**hanging())
    runner = sweep.wait_for(hung_process, "a run in progress")
    cluster.worker().wait_for("Registered to")
    doomed.process.kill()
    assert timeless(sweep.summary()) == timeless(local)
    wait_until(lambda: not alive(runner) and cluster.is_tidy(), "the processes to clear up")


def test_a_worker_outlives_a_crash_an_interruption_and_a_changed_plugin(start, cluster):
    worker = cluster.worker(MAY_CRASH="1", **hanging())
    words = [*lab("well,crash,slow"), "--scheduler", cluster.address, "--jobs", 1]
    sweep = start(*words, "--out", "sweep")
    runner = sweep.wait_for(hung_process, "the last run")
    sweep.process.send_signal(signal.SIGINT)
    well, crash = sweep.summary(130)
    assert well["status"] == "finished" and "process was killed" in crash["reason"]
    assert not alive(runner) and cluster.is_tidy() and worker.process.poll() is None

    Path("lab/data/home.txt").write_text("0.6 1.5")
    words[words.index("--vary") + 1] = "agents.0.cost.mode=well,slow"
    Path("hung").unlink()
    again = start(*words)
    again.wait_for(hung_process, "the last run")
    cluster.scheduler.process.kill()
    (moved,) = again.summary(1)
    assert moved["status"] == "finished" and moved["max_error"] != well["max_error"]
    assert "scheduler was lost" in again.output and "To finish it: distopt sweep" in again.output
    assert "Traceback" not in again.output


def test_a_worker_with_other_code_is_refused(distopt, cluster):
    for part in ("distopt_ros", "config"):
        shutil.copytree(ROOT / part, Path("other", part), ignore=shutil.ignore_patterns("*.nb?"))
    with Path("other/distopt_ros/arrays.py").open("a") as file:
        file.write("# another version\n")
    cluster.worker(PYTHONPATH=str(Path("other").resolve()))
    done = distopt("sweep", "paper", "--scheduler", cluster.address)
    assert done.returncode == 1 and "Install the same on all" in done.stderr


def test_a_wrong_address_is_explained_and_leaves_no_folder(distopt, monkeypatch):
    monkeypatch.setattr(sweep_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        closed = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        for address, cause in ((closed, "no Dask scheduler answers"), ("", "expected an address")):
            done = distopt("sweep", "paper", "--scheduler", address)
            assert done.returncode == 2 and cause in done.stderr and not Path("runs").exists()
