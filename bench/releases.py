"""CPU seconds of this checkout beside those of an earlier release.

The release is unpacked with `git archive`. Every measurement is a new process, the two take
turns, and the best of each counts. Name some cases to run only those.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import header, row

ROOT = Path(__file__).resolve().parents[1]
# The release writes the scenarios and the run folder, so that both can read them.
INPUTS = f"""
sys.path.append({str(ROOT / "bench")!r})
import yaml
from common import paper_team
for file, team in (
    ("discrete.yaml", paper_team(8, 20_000, **{{"law.type": "discrete"}})),
    ("long.yaml", paper_team(100, 100_000)),
):
    with open(file, "w") as stream:
        yaml.safe_dump(team.to_dict(), stream)
simulate(paper_team(100, 2_000), out="run")
"""
# By name: what is measured, the code that prepares it, and the code that is timed.
CASES = {
    "swarm": ("`swarm` on `paper`", "scenario = load('paper')", "swarm(scenario)"),
    "discrete": (
        "`simulate` under `discrete`, 8 agents, 20,000 ticks",
        "scenario = load('discrete.yaml')",
        "simulate(scenario)",
    ),
    "sim": (
        "`distopt sim` with its folder and report, 100 agents, 100,000 ticks",
        None,  # so that the imports are timed too
        "sys.argv[1:] = 'sim', 'long.yaml', '--out', tempfile.mkdtemp(dir='.')\n"
        "try: runpy.run_module('distopt_ros', run_name='__main__')\n"
        "except SystemExit as end: assert not end.code",
    ),
    "read_run": ("`read_run` of 100 agents and 2,001 frames", "", "read_run('run')"),
}


def cpu_seconds(tree: Path, folder: Path, prepare: str | None, timed: str) -> float:
    """Run some code in `folder`, on the package in `tree`."""
    lines = ["import runpy, sys, tempfile, time"]
    if prepare is not None:
        lines += ["from distopt_ros import load, read_run, simulate, swarm", prepare]
    lines += ["began = time.process_time()", timed, "print(time.process_time() - began)"]
    lines += [f"assert sys.modules['distopt_ros'].__file__.startswith({str(tree)!r})"]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", "\n".join(lines)]
    return float(subprocess.check_output(command, cwd=folder, env=environment).split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--release", default="8d2df8c", help="a commit (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    archive = subprocess.run(["git", "archive", options.release], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        parser.error(f"this needs a git checkout whose history holds {options.release}")

    header(f"CPU seconds, beside release {options.release}")
    row("", options.release, "now", "ratio (target: at most 1)")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, "release")
        release.mkdir()
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=release, check=True)
        cpu_seconds(release, folder, "", INPUTS)
        for case in options.cases or CASES:
            title, *code = CASES[case]
            turns = [
                [cpu_seconds(tree, folder, *code) for tree in (release, ROOT)]
                for _ in range(options.repeats)
            ]
            then, now = map(min, zip(*turns))
            row(title, f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}")


if __name__ == "__main__":
    main()
