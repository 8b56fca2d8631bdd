"""The run folder, and the commands around it."""

import csv
import json
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from support.running import alive, recorded_time, saved, summary_in, wait_until
from support.teams import points

import distopt_ros
from distopt_ros import load, read_run, simulate

DATA = Path(__file__).parents[1] / "data"
ENDLESS = ["paper", "--set", "duration=40000", "--out", "run"]


def test_a_run_leaves_its_four_files_and_the_summary_that_it_prints(distopt):
    done = distopt("sim", "paper", "--set", "law.type=admm", "--set", "duration=20", "--json")
    summary, (folder,) = json.loads(done.stdout), Path("runs").iterdir()
    files = {"scenario.yaml", "trajectory.csv", "summary.json", "report.html"}
    assert {path.name for path in folder.iterdir()} == files and summary == summary_in(folder)
    assert (summary["time"], summary["ticks"], summary["converged"]) == (20, 200, True)
    assert summary["messages"] is None and summary["min_separation"] is None

    run = read_run(folder)
    errors = np.linalg.norm(run.positions - summary["optimum"], axis=2).max(axis=1)
    assert summary["max_error"] == errors[-1]
    assert summary["time_to_tolerance"] == run.times[np.flatnonzero(errors > 0.05)[-1] + 1]


def test_not_converging_is_a_result_with_advice(distopt):
    done = distopt("sim", "paper", "--set", "duration=5", "--no-report")
    assert (
        done.returncode == 0 and "Not converged" in done.stdout and "law.type=admm" in done.stdout
    )
    assert not list(Path("runs").glob("*/report.html"))


def test_a_diverging_run_exits_1_with_the_agent_and_the_remedy(distopt):
    done = distopt("sim", "paper", "--set", "robot.max_speed=null", "--out", "run")
    assert done.returncode == 1 and "r7 diverged. Set robot.max_speed" in done.stderr
    assert summary_in("run")["status"] == "failed" and summary_in("run")["time"] < 1


def test_the_saved_scenario_reruns_the_same_and_no_run_is_overwritten(distopt):
    distopt("sim", "charging", "--set", "duration=3", "--set", "seed=7", "--out", "run")
    first = Path("run/trajectory.csv").read_text()
    distopt("sim", "run/scenario.yaml", "--out", "run")
    (second,) = Path("run").glob("*/trajectory.csv")
    assert Path("run/trajectory.csv").read_text() == first == second.read_text()


def test_a_reused_folder_is_reported_by_its_newest_run(distopt):
    for duration in (1, 2):
        distopt("sim", "paper", "--set", f"duration={duration}", "--out", "run")
    assert "after 2 s" in distopt("report", "run").stdout
    assert "after 1 s" in distopt("report", "run/summary.json").stdout


def test_long_runs_are_thinned_at_a_stated_rate_but_judged_at_every_tick():
    scenario = load("paper", {"law.type": "discrete", "duration": 1000.1, "tolerance": 0.1})
    thin, full = simulate(scenario), simulate(scenario, every=1)
    assert thin.summary["record_every"] == 5 and thin.times[[1, -1]].tolist() == [0.5, 1000.1]
    assert thin.summary["time_to_tolerance"] == full.summary["time_to_tolerance"] > 0


def test_names_stay_text_in_the_csv():
    data, names = points([[0], [1], [2]], duration=0.1), ["=1+1", 'a,"b"', "'c"]
    for agent, name in zip(data["agents"], names):
        agent["name"] = name
    result = simulate(distopt_ros.build(data), out="run")
    rows = list(csv.DictReader(Path("run/trajectory.csv").read_text().splitlines()))
    assert [row["agent"] for row in rows[:3]] == ["'=1+1", 'a,"b"', "''c"]
    again = read_run("run")
    assert again.scenario.names == names and (again.positions == result.positions).all()


@pytest.mark.parametrize(
    ("command", "number", "code", "words"),
    [
        ("sim", signal.SIGINT, 130, "Interrupted at"),
        ("swarm", signal.SIGTERM, 143, "Interrupted at"),
        ("sim", signal.SIGKILL, -9, "Cut short at"),
    ],
)
def test_a_run_that_is_ended_early_can_be_reported(start, distopt, command, number, code, words):
    run = start(command, *ENDLESS)
    run.wait_for(lambda: recorded_time("run") > 0, "a frame")
    run.process.send_signal(number)
    assert "Traceback" not in run.finish(code)
    assert words in distopt("report", "run").stdout
    assert words in Path("run/report.html").read_text() and len(read_run("run").times) > 1


def test_a_run_that_cannot_write_any_more_keeps_what_it_has(start, distopt):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    output = start("sim", "paper", "--out", "run", preexec_fn=small_disk).finish(1)
    assert "cannot write to run" in output and "Traceback" not in output
    assert distopt("report", "run").returncode == 0 and len(read_run("run").times) > 10


def test_a_version_1_scenario_and_run_folder_still_open_whole(distopt):
    folder = shutil.copytree(DATA / "v1" / "run", "run")
    old = read_run(folder)
    assert old.summary == summary_in(folder) and old.positions.shape == (21, 7, 2)
    for source in (DATA / "v1" / "scenario.yaml", folder):
        new = distopt_ros.swarm(load(source))
        rest = [
            name != "burger" for name in old.scenario.names
        ]  # its wheels' limit was not modelled then
        for key, rows in {"positions": rest, "headings": rest, "estimates": ..., "q": ...}.items():
            np.testing.assert_allclose(
                getattr(new, key)[:, rows], getattr(old, key)[:, rows], atol=1e-8
            )
        assert new.summary["messages"].items() >= old.summary["messages"].items()
    assert distopt("report", folder).returncode == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("summary.json", '"version": 1', '"version": 2', "newer than this release"),
        ("summary.json", '"law"', '"lore"', "'law' is missing"),
        ("summary.json", "{", "", "not valid JSON"),
        ("trajectory.csv", "0.1,depot,", "0.1,depot,x", "trajectory.csv:9: "),
    ],
)
def test_a_damaged_run_folder_is_explained(distopt, file, old, new, cause):
    path = Path(shutil.copytree(DATA / "v1" / "run", "run"), file)
    path.write_text(path.read_text().replace(old, new, 1))
    done = distopt("report", "run")
    assert done.returncode == 2 and cause in done.stderr


def test_a_trajectory_needs_no_last_newline_but_missing_frames_are_noted():
    path = Path(shutil.copytree(DATA / "v1" / "run", "run"), "trajectory.csv")
    path.write_text(path.read_text().rstrip())
    assert read_run("run").times[-1] == 2
    path.write_text(path.read_text().rpartition("\n")[0])
    assert "ends before the run did" in read_run("run").summary["warnings"][-1]


def test_init_writes_a_scenario_that_converges_and_never_overwrites(distopt):
    assert distopt("init").returncode == 0
    assert "Converged" in distopt("sim", "scenario.yaml").stdout
    Path("scenario.yaml").write_text("mine")
    assert distopt("init").returncode == 2 and Path("scenario.yaml").read_text() == "mine"


def test_bundled_scenarios_are_listed_and_converge(distopt):
    names = [line.split()[0] for line in distopt("list").stdout.splitlines()]
    assert {
        "paper",
        "rendezvous",
        "charging",
        "comparison",
        "formation",
        "drones",
        "bad-wifi",
        "thousand",
        "warehouse",
        "earliest",
        "escort",
        "dropout",
    } == set(names)
    for name in set(names) - {"paper"}:
        scenario = load(name, {"duration": 100} if name == "bad-wifi" else {})
        assert (distopt_ros.swarm if scenario.impaired else simulate)(scenario).summary["converged"]


def test_the_version_is_the_same_everywhere(start):
    version, root = distopt_ros.__version__, Path(__file__).parents[2]
    assert start("--version").finish() == f"distopt {version}\n"
    assert f'version="{version}"' in (root / "setup.py").read_text()
    assert f"<version>{version}</version>" in (root / "package.xml").read_text()


def test_a_sweep_makes_a_row_of_every_cell_failed_or_not(start):
    grid = ["--vary", "robot.max_speed=1,null,-1", "--vary", "network.loss=0,0.5", "--seeds", 2]
    sweep = start("sweep", "paper", "--set", "duration=3", *grid, "--json", "--out", "sweep")
    rows = sweep.summary()
    assert [row["status"] for row in rows] == ["finished"] * 4 + ["failed"] * 4 + ["refused"] * 4
    assert [(row["runtime"], row["seed"]) for row in rows[:4]] == [
        ("sim", 0),
        ("sim", 1),
        ("swarm", 0),
        ("swarm", 1),
    ]
    assert rows[0]["max_error"] == simulate(load("paper", {"duration": 3})).summary["max_error"]
    assert rows[2]["max_error"] != rows[3]["max_error"] and "diverged" in rows[4]["reason"]
    assert len(Path("sweep/sweep.csv").read_text().splitlines()) == 13
    assert Path("sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_with_a_mistyped_key_does_not_start(distopt):
    done = distopt("sweep", "paper", "--vary", "law.tpye=admm,discrete")
    assert done.returncode == 2 and "--vary law.tpye" in done.stderr and not Path("runs").exists()


def test_an_interrupted_sweep_keeps_its_rows_and_leaves_no_worker(start):
    file = saved(points([[0], [1]]))
    sweep = start("sweep", file, "--vary", "duration=1,100000,100001", "--out", "sweep")
    sweep.wait_for(Path("sweep/sweep.csv").exists, "the first row")
    workers = sweep.descendants()
    sweep.process.send_signal(signal.SIGINT)
    assert "1 of 3 runs" in sweep.finish(130)
    wait_until(lambda: not any(map(alive, workers)), "the workers to end", 10)
