"""Slips on the command line."""

import json

import pytest


def test_a_run_folder_with_a_bundled_name_is_pointed_out(distopt):
    assert "note:" not in distopt("sim", "paper", "--set", "duration=1", "--out", "drones").stderr
    bundled, folder = (distopt("check", name, "--json") for name in ("drones", "./drones"))
    assert json.loads(bundled.stdout)["scenario"] == "drones"
    assert "took the bundled scenario 'drones', not the run folder" in bundled.stderr
    assert json.loads(folder.stdout)["scenario"] == "paper" and not folder.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--seeds", 10**30], "--seeds: the limit of a sweep is 100,000 runs"),
        (["--seeds", 60_000, "--vary", "tick=0.1,0.2"], "120,000 runs; the limit"),
        (["--seeds", 3, "--set", f"seed={2**32 - 2}"], "passes the last seed"),
    ],
)
def test_absurd_seeds_are_refused_before_anything_is_made(distopt, tmp_path, words, cause):
    done = distopt("sweep", "paper", *words)
    assert done.returncode == 2 and cause in done.stderr and not list(tmp_path.iterdir())


def test_a_sweep_over_a_key_that_the_law_ignores_says_so(distopt):
    varied = ["--vary", "law.rho=1,2", "--vary", "law.gradient_gain=1,2", "--no-report", "--jobs=1"]
    notes = distopt("sweep", "paper", "--set", "duration=2", *varied).stderr
    assert "every value of law.rho gave the same results" in notes and "gradient_gain" not in notes
