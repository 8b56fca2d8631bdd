"""`distopt sweep --resume`."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest
from support.sweeps import hanging, hung_process, lab, timeless

from distopt_ros.cli import sweeps
from distopt_ros.sweep.folder import read_plan
from distopt_ros.sweep.grid import grid, run_cell

BEGIN = ["sweep", "paper", "--set", "duration=1", "--vary", "tick=0.1,0.2", "--no-report"]


@pytest.fixture
def ran(monkeypatch):
    """The indices of the cells that were run, which they now are in this process."""
    indices = []

    def run_cells(cells, _):
        indices.extend(cell.index for cell in cells)
        yield from map(run_cell, cells)

    monkeypatch.setattr(sweeps, "run_cells", run_cells)
    return indices


def test_a_killed_sweep_is_finished_from_its_moved_folder_alone(start, distopt, ran):
    words = [*lab("well,slow,raise"), "--jobs", 1]
    sweep = start(*words, "--out", "sweep", env=hanging())
    sweep.wait_for(lambda: hung_process() and Path("sweep/sweep.csv").exists(), "one row")
    assert "still running" in distopt(*words, "--resume", "sweep").stderr
    os.killpg(sweep.process.pid, signal.SIGKILL)
    first = json.loads(Path("sweep/outcomes.jsonl").read_text())
    expected = json.loads(distopt(*words).stdout)
    Path("lab/data/home.txt").write_text("0 0")
    changed = distopt("sweep", "--resume", "sweep", "--plugin", "lab/pull.py")
    assert changed.returncode == 2 and "they have changed since" in changed.stderr
    shutil.rmtree("lab")
    Path("sweep").rename("moved")

    flags = start("sweep", "--resume", "moved").finish(2).partition("For its copies, add")[2]
    rows = start("sweep", "--resume", "moved", *flags.split(), "--json", "--jobs", 1).summary()
    assert timeless(rows) == timeless(expected)
    assert rows[0]["wall_time"] == first["measures"]["wall_time"]  # it was not run again
    assert len(Path("moved/sweep.csv").read_text().splitlines()) == 4
    assert Path("moved/sweep.png").exists()


def test_a_line_that_was_cut_off_is_run_again_and_no_other(distopt, ran):
    before = json.loads(distopt(*BEGIN, "--seeds", 2, "--out", "s", "--json").stdout)
    journal = Path("s/outcomes.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    for _ in range(2):
        after = json.loads(distopt(*BEGIN, "--seeds", 2, "--resume", "s", "--json").stdout)
    assert ran == [0, 1, 2, 3, 3] and timeless(after) == timeless(before)


def test_the_plan_keeps_the_grids_order(distopt, ran):
    distopt(*BEGIN, "--vary", "tolerance=1,2,3", "--seeds", 2, "--out", "s")
    plan, _ = read_plan(Path("s"))
    cells = grid("paper", plan.settings, plan.varied, range(2), False)
    assert [c.overrides() for c in cells] == [plan.cell(i, Path()).overrides() for i in range(12)]


@pytest.mark.parametrize(
    ("words", "damage", "cause"),
    [
        ([], None, "give a SCENARIO to sweep, or --resume"),
        (["--resume", "."], None, "no sweep.json; did you mean s?"),
        (["--resume", "s", "--seeds", 3], None, "began with other settings"),
        ([*BEGIN[1:], "--set", "seed=4", "--resume", "s"], None, "began with other settings"),
        (["--resume", "s"], ("inputs/scenario/paper.yaml", "r1", "r9"), "missing or changed"),
        (["--resume", "s"], ("sweep.json", '"seeds": 1', '"seeds": "1"'), "not what a sweep"),
        (["--resume", "s"], ("sweep.json", '"version": 1', '"version": 2'), "newer than this"),
        (["paper", "--vary", "map=null,gone.yaml"], None, "--vary map: gone.yaml: No such file"),
    ],
)
def test_what_would_mix_two_sweeps_is_refused(distopt, ran, words, damage, cause):
    distopt(*BEGIN, "--out", "s")
    table = Path("s/sweep.csv").read_text()
    if damage:
        file, old, new = damage
        Path("s", file).write_text(Path("s", file).read_text().replace(old, new))
    done = distopt("sweep", *words)
    assert done.returncode == 2 and cause in done.stderr
    assert Path("s/sweep.csv").read_text() == table
