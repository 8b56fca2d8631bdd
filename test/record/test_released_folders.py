"""A run and a sweep that release 61cf2cc wrote, with a map, a target and a range graph."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.maps import FREE, OCCUPIED, save_map
from support.running import ROOT, summary_in
from support.sweeps import timeless
from support.teams import points

from distopt_ros import build, load, read_run, simulate

RELEASED = ROOT / "test" / "data" / "61cf2cc"
pytest.importorskip("PIL", minversion="9.2")  # which first reads their maps, plain-text PGMs


def test_the_run_opens_whole(distopt):
    folder = shutil.copytree(RELEASED / "run", "run")
    run = read_run(folder)
    assert run.summary == summary_in(folder) and run.positions.shape == (31, 3, 2)
    np.testing.assert_allclose(run.targets["cart"][[0, -1]], [[2, 0.5], [2.3, 1]])
    assert run.optima[-1].tolist() == run.summary["optimum"] and run.present.all()
    assert [(used.tick, len(used.graph.arcs())) for used in run.graphs] == [(0, 4), (5, 6)]
    assert run.scenario.map_files()["map.pgm"] == Path("run/map.pgm").read_bytes()
    assert distopt("report", folder).returncode == 0
    assert "0.71 m from the optimum" in Path("run/report.html").read_text(encoding="utf-8")


def test_the_law_gives_the_same_numbers_from_its_folder():
    """The paths may differ: a release may plan them better."""
    old, new = read_run(RELEASED / "run"), simulate(load(RELEASED / "run"))
    for key in ("times", "estimates", "optima"):
        np.testing.assert_allclose(getattr(new, key), getattr(old, key), atol=1e-8)
    graphs = [[(used.tick, sorted(used.graph.arcs())) for used in r.graphs] for r in (old, new)]
    assert graphs[0] == graphs[1]
    assert new.summary["min_clearance"] >= old.summary["min_clearance"]


def table_in(folder):
    return list(csv.DictReader(Path(folder, "sweep.csv").read_text().splitlines()))


def test_the_finished_sweep_opens_and_runs_nothing_again(distopt):
    shutil.copytree(RELEASED / "sweep", "sweep")
    Path("sweep/sweep.csv").unlink()
    done = distopt("sweep", "--resume", "sweep", "--no-report")
    assert done.returncode == 0 and "0 of 4 runs are left" in done.stderr
    assert table_in("sweep") == table_in(RELEASED / "sweep")


def test_the_sweep_is_finished_after_it_was_cut_short(distopt):
    shutil.copytree(RELEASED / "sweep", "sweep")
    resume = "sweep", "--resume", "sweep", "--json", "--no-report", "--jobs", 1
    whole = json.loads(distopt(*resume).stdout)
    journal = Path("sweep/outcomes.jsonl")
    first, second, *_ = journal.read_text().splitlines(keepends=True)
    journal.write_text(first + second[:50])
    done = distopt(*resume)
    assert "3 of 4 runs are left" in done.stderr and "has changed since" in done.stderr
    rows, keys = json.loads(done.stdout), ("network.loss", "topology.dwell", "status", "runtime")
    assert timeless(rows)[0] == timeless(whole)[0] and len(rows) == len(whole)
    for row, old in zip(rows, whole):
        assert row.keys() == old.keys() and all(row[key] == old[key] for key in keys)
        assert row["estimate_error"] == pytest.approx(old["estimate_error"])


def test_a_run_opens_though_a_start_is_on_floor_that_its_map_now_blocks():
    pixels = np.full((20, 40), FREE)
    data = points([[0.5, 0.5]], duration=1, map=save_map("m.yaml", pixels))
    simulate(build(data), out="run")
    pixels[:, :20] = OCCUPIED
    save_map("run/map.yaml", pixels)
    assert read_run("run").positions[0].tolist() == [[0.5, 0.5]]
