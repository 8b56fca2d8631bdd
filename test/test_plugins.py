"""Users' own laws, costs and regions, by name from a scenario."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from support.running import flags, is_recorded_at, saved, summary_in
from support.teams import Bowl, points

from distopt_ros import (
    Cost,
    Law,
    Region,
    ScenarioError,
    build,
    check,
    load,
    plugins,
    read_run,
    register,
    simulate,
)
from distopt_ros.plugins import load_files

LAW = ["examples/primal_dual.yaml", "--plugin", "examples/primal_dual.py"]
PARTS = ["examples/own_parts.yaml", "--plugin", "examples/own_parts.py"]
# Where y = 0.5, the soft distance's slope along x balances the quadratic's.
OPTIMA = {"law": [1, 1], "parts": [2.0076923, 0.5]}
QUICK = flags({"tick": 0.04, "duration": 6, "robot.max_speed": 3})
PATIENT = flags({"safety": "{pose_timeout: 2, manager_timeout: 2}", "network.stale_after": 2})
pytestmark = pytest.mark.usefixtures("examples")


def test_the_worked_example_is_short():
    assert len(Path(LAW[2]).read_text().splitlines()) < 60


@pytest.mark.parametrize("example", ["law", "parts"])
@pytest.mark.parametrize(
    ("command", "needs"),
    [
        ("sim", []),
        ("swarm --set network.loss=0.2", []),
        ("swarm --broker embedded", ["embedded"]),
        ("ros --vehicles-per-process 2", ["domain"]),
        ("bridge --agents FIRST", ["embedded", "domain"]),
    ],
    ids=["sim", "swarm", "mqtt", "ros", "bridge"],
)
def test_the_examples_reach_their_optimum_on_every_runtime(start, request, example, command, needs):
    for fixture in needs:
        request.getfixturevalue(fixture)
    arguments, first = (LAW, "a") if example == "law" else (PARTS, "cart")
    words = command.replace("FIRST", first).split()
    words += [*arguments, *QUICK, *PATIENT, "--no-report", "--out", "run"]
    if needs:  # in real time, a busy machine takes longer, so wait for the robots to get there
        run = start(*words, "--set", "duration=null")
        places = dict.fromkeys(
            ["a", "b", "c"] if example == "law" else ["cart", "arm"], OPTIMA[example]
        )
        run.wait_for(lambda: is_recorded_at("run", places, 1e-3), "the optimum")
        run.process.send_signal(signal.SIGINT)
        run.finish(130)
    else:
        start(*words).finish(0)
    summary = summary_in("run")
    assert summary["law"] == ("primal_dual" if example == "law" else "admm")
    for agent in summary["agents"]:
        np.testing.assert_allclose(agent["position"], OPTIMA[example], atol=0.01)


def test_a_sweep_compares_a_law_of_ones_own_with_a_built_in_one(start):
    rows = start("sweep", *LAW, "--vary", "law.type=primal_dual,admm", "--json").summary()
    assert [row["converged"] for row in rows] == [True, True]
    assert rows[0]["max_error"] != rows[1]["max_error"]


@pytest.mark.parametrize(("arguments", "name"), [(LAW, "primal_dual"), (PARTS, "soft_distance")])
def test_a_folder_opens_without_the_plugin_and_reruns_with_it(start, arguments, name):
    start("sim", *arguments, "--out", "run").finish()
    assert "Converged" in start("report", "run").finish()
    assert ("report with --plugin" in Path("run/report.html").read_text()) == (arguments is PARTS)
    start("report", "run", *arguments[1:]).finish()
    assert "left out" not in Path("run/report.html").read_text().partition("<script")[0]

    refusal = start("sim", "run").finish(2)
    assert "run/scenario.yaml:" in refusal and f"'{name}'" in refusal and "--plugin" in refusal
    with pytest.raises(ScenarioError, match="without the code"):
        simulate(read_run("run").scenario)
    start("sim", "run", *arguments[1:], "--out", "again").finish()
    assert Path("again/trajectory.csv").read_text() == Path("run/trajectory.csv").read_text()


def test_a_peer_without_the_plugin_is_refused_by_name_and_the_run_waits_for_it(start, mosquitto):
    common = [LAW[0], *QUICK, *PATIENT, "--broker", mosquitto.start(), "--json", "--no-report"]
    first = start("swarm", *common, *LAW[1:], "--agents", "a,b")
    assert "unknown law 'primal_dual'" in start("swarm", *common, "--agents", "c").finish(2)
    first.wait_for("c (not heard from)")
    second = start("swarm", *common, *LAW[1:], "--agents", "c")
    assert first.summary()["converged"] and second.summary()["converged"]


@pytest.mark.parametrize("target", ["primal_dual", "primal_dual:PrimalDual"])
def test_an_installed_package_needs_no_flag_and_a_broken_one_harms_nothing(start, target):
    info = Path("examples/lab-1.0.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    entries = f"[distopt_ros.plugins]\nbroken = no_such_module\nmine = {target}\n"
    (info / "entry_points.txt").write_text(entries)
    env = {"PYTHONPATH": os.pathsep.join(["examples", os.environ.get("PYTHONPATH", "")])}
    name = "mine" if ":" in target else "primal_dual"
    summary = start("sim", LAW[0], "--set", f"law.type={name}", "--json", env=env).summary()
    assert summary["converged"] and summary["law"] == name
    refusal = start("check", LAW[0], "--set", "law.type=other", env=env).finish(2)
    assert "plug-in 'broken' failed: ModuleNotFoundError" in refusal


def test_the_laws_assumptions_are_checked(distopt):
    done = distopt("check", *LAW, "--set", "topology.parts=2")
    assert done.returncode == 2 and "primal_dual needs one graph that never switches" in done.stderr


def test_a_simple_law_runs_by_name_with_the_keys_of_other_laws_ignored(distopt):
    Path("simple.py").write_text(
        "import distopt_ros, numpy\n"
        "print('loading')\n"
        "class Simple(distopt_ros.Law):\n"
        "    def __init__(self, step=1, gain=numpy.float64(1)): self.step = step * gain\n"
        "    def step(self, x, pull): return print('stepping') or self.step * pull\n"
        "distopt_ros.register('Simple', Simple)\n"
    )
    file = saved(points([[0], [1]], duration=0.1, law={"type": "SIMPLE", "step": "1e0", "rho": 3}))
    summary = json.loads(distopt("sim", file, "--plugin", "simple.py", "--json").stdout)
    assert [agent["position"] for agent in summary["agents"]] == [[0.05], [0.95]]


def test_keys_arrive_with_the_types_that_were_meant():
    class Keys(Region):
        def __init__(self, n, label: str, on: bool, count: int, items, extra=None, **rest):
            seen.append((n, label, on, count, items, extra, rest))

        def project(self, x):
            return x

    seen = []
    register("keys", Keys)
    Path("lab.yaml").write_text(
        "agents:\n- {name: r, count: 2, start: [0], cost: {type: quadratic, center: [0]}, region:\n"
        "    {type: keys, n: 1e-3, label: 007, on: yes, count: 3.0, items: [1, no, true, null],\n"
        "     more: {at: {uniform: [[5], [6]]}}}}\n"
        "topology: {type: split, dwell: 1}\n"
    )
    load("lab.yaml")
    assert repr(seen[0][:6]) == "(0.001, '007', True, 3, [1, 'no', True, None], None)"
    first, second = (keys[6]["more"]["at"][0] for keys in seen)
    assert 5 < first < 6 and 5 < second < 6 and first != second


def test_own_parts_work_inside_a_sum_and_an_intersection():
    def team(bowl, strip):
        data = points([[0, 0], [7, 1]], law={"type": "admm"}, duration=10)
        terms = [{"type": "huber", "center": [0, 0], "delta": 1}, {"type": bowl, "center": [1, 4]}]
        regions = [{"type": "ball", "center": [0, -1], "radius": 2}, strip]
        data["agents"][0]["cost"] = {"type": "sum", "weight": 3, "terms": terms}
        data["agents"][1]["region"] = {"type": "intersection", "regions": regions}
        return build(data)

    register("bowl", Bowl)
    load_files([PARTS[2]])
    own = team("bowl", {"type": "corridor", "width": 1})
    plain = team("quadratic", {"type": "box", "min": [None, -0.5], "max": [None, 0.5]})
    np.testing.assert_allclose(check(own).optimum, check(plain).optimum, atol=1e-6)
    np.testing.assert_allclose(simulate(own).estimates, simulate(plain).estimates, atol=1e-6)
    assert check(plain).optimum == pytest.approx([1.75**0.5, 0.5])  # at the corner of the two


@pytest.mark.parametrize(
    ("example", "old", "new", "code", "cause"),
    [
        (LAW, "step: 0.4", "stepp: 0.4", 2, "yaml:2: law.stepp: unknown key 'stepp'; did you mean"),
        (LAW, "step: 0.4", "step: fast", 2, "yaml:2: law.step: expected a number, not 'fast'"),
        (LAW, "step: 0.4", "step: -1", 2, "primal_dual.py:22: ValueError: step must be above 0"),
        (LAW, "type: primal_dual", "type: primaldual", 2, "did you mean 'primal_dual'?"),
        (PARTS, ", width: 1", "", 2, "yaml:7: agents[0].region: 'width' is missing"),
        (PARTS, "rounding: 0.5", "rounding: x", 2, "cost.rounding: expected a number, not 'x'"),
        (PARTS, "[-2, 0.5]", "[-2, 0, 1]", 1, "own_parts.py:18: ValueError"),
        (LAW, "import numpy as np", "import numpy as", 2, "primal_dual.py:3: SyntaxError"),
        (LAW, "import numpy as np", "import nompy", 2, "primal_dual.py:3: ModuleNotFoundError"),
        (LAW, "+ apart -", "+ aprt -", 1, "primal_dual.py:35: NameError"),
        (LAW, "def message", "def massage", 2, "the class lacks the method message"),
        (LAW, 'register("primal_dual"', 'register("admm"', 2, "name of a built-in law"),
        (LAW, ", PrimalDual)", ", PrimalDual())", 2, "give a subclass of Law"),
    ],
)
def test_a_slip_is_named_with_its_file_and_line(distopt, example, old, new, code, cause):
    for path in (Path(example[0]), Path(example[2])):
        path.write_text(path.read_text().replace(old, new))
    done = distopt("sim", *example)
    assert done.returncode == code and cause in done.stderr


def test_a_missing_file_and_two_classes_of_one_name_are_refused(distopt):
    assert "plug-in mine.py: no such file" in distopt("sim", "paper", "--plugin", "mine.py").stderr
    Path("copy.py").write_text(Path(LAW[2]).read_text())
    done = distopt("sim", *LAW, "--plugin", LAW[2], "--plugin", "copy.py")
    assert done.returncode == 2 and "'primal_dual' is already PrimalDual, of" in done.stderr


def test_two_plugins_cannot_be_given_each_others_module(start):
    for folder in map(Path, "ab"):
        folder.mkdir()
        (folder / "settings.py").write_text(f"GAIN = '{folder}'")
        (folder / "law.py").write_text("import settings")
    refusal = start("check", "paper", "--plugin", "a/law.py", "--plugin", "b/law.py").finish(2)
    assert "each have a module 'settings'" in refusal


def test_a_plugin_keeps_a_name_that_the_package_took_later_and_its_run_opens_without_it(
    monkeypatch,
):
    class Standing(Law):
        def __init__(self, hops=1):
            pass

        def step(self, x, pull):
            return 0 * x

    register("relay", Standing)
    data = points([[0], [4]], law={"type": "relay", "hops": 2}, duration=1)
    assert simulate(build(data), out="run").summary["max_error"] == 2
    monkeypatch.setattr(plugins, "_registered", {})
    assert read_run("run").scenario.unavailable == {"law"}


@pytest.mark.parametrize("name", ["distance", "formula"])
def test_a_cost_keeps_a_name_that_the_package_took_later(monkeypatch, name):
    class Bowl(Cost):
        def __init__(self, home):
            self.home = home

        def value(self, x):
            return (x[0] - self.home) ** 2

        def gradient(self, x):
            return 2 * (x - self.home)

    register(name, Bowl)
    data = points([[0], [4]], duration=1)
    data["agents"][0]["cost"] = data["agents"][1]["cost"] = {"type": name, "home": 7}
    assert simulate(build(data), out="run").summary["optimum"] == pytest.approx([7])
    monkeypatch.setattr(plugins, "_registered", {})
    assert read_run("run").scenario.unavailable == {"cost"}
