"""Scenario files as people type and save them."""

import codecs
import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from distopt_ros import ScenarioError, build, load, simulate
from distopt_ros.document.schema import schema
from distopt_ros.resources import bundled_scenarios
from distopt_ros.scenario.law_section import law_rule

CLEAN = """\
version: 1
duration: 2.0
tolerance: 0.001
agents:  # caf\xe9
  - name: a
    start: [0.0, 0.0]
    cost: {type: quadratic, center: [1.0, 2.0]}
    region: {type: ball, center: [0.0, 0.0], radius: 3.0}
  - name: b
    start: [1.5, 1.0]
    cost: {type: quadratic, center: [1.0, 2.0]}
topology:
  type: sequence
  dwell: 0.5
  graphs:
    - links: [[a, b]]
"""
COST = "{type: quadratic, center: [1.0, 2.0]}"
BALL = "{type: ball, center: [0.0, 0.0], radius: 3.0}"
SAME = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "exponent": CLEAN.replace("0.001", "1e-3"),
    "quoted numbers": CLEAN.replace("1.5", '"1.5"').replace("0.5", "'0.5'"),
    "integers": CLEAN.replace(".0,", ",").replace(".0]", "]").replace("2.0", "2"),
    "letter case": CLEAN.replace("quadratic", "Quadratic").replace("sequence", "SEQUENCE"),
    "anchors": CLEAN.replace(COST, "&c " + COST + " ", 1).replace(COST + "\n", "*c\n"),
    "merge": f"x-cost: &c {COST}\n" + CLEAN.replace(COST, "{<<: *c, weight: 1}"),
    "JSON": json.dumps(yaml.safe_load(CLEAN) | {"description": "\U0001f916"}, indent="\t"),
    "odd names": CLEAN.replace("e: a", "e: 1")
    .replace("e: b\n", "e: no\n")
    .replace("a, b", "1, no"),
}
BOMB = "x-0: &a0 [0]\n" + "".join(f"x-{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12))
DART = "{type: polygon, vertices: [[0, 0], [2, 0], [1, 0.5], [1, 2]]}"
REFUSED = {
    "duplicate key": (CLEAN + "duration: 3\n", 17, "duplicate key 'duration' (first on line 2)"),
    "duplicate name": (CLEAN.replace("name: b", "name: a"), 9, "duplicate name 'a'"),
    "tab": (CLEAN.replace("  dwell", "\tdwell"), 14, "tab"),
    "decimal comma": (CLEAN.replace("0.5", "0,5"), 14, "decimal comma"),
    "decimal comma in a list": (CLEAN.replace("1.5", "1,5"), 10, "decimal comma"),
    "decimal comma in a mapping": (CLEAN.replace("3.0", "3,5"), 8, "decimal comma"),
    "NaN": (CLEAN.replace("1.5", ".nan"), 10, "NaN"),
    "mixed dimensions": (CLEAN.replace("1.5, 1.0", "1, 1, 1"), 10, "mixed dimensions"),
    "unknown agent": (CLEAN.replace("[a, b]", "[a, c]"), 16, "unknown agent 'c'"),
    "non-convex polygon": (CLEAN.replace(BALL, DART), 8, "not convex"),
    "non-convex matrix": (CLEAN.replace("2.0]}", "2], matrix: [[1, 2], [2, 1]]}"), 7, "not convex"),
    "newer version": (CLEAN.replace("version: 1", "version: 2"), 1, "newer"),
    "mistyped key": (CLEAN.replace("radius", "raduis"), 8, "did you mean 'radius'"),
    "mistyped type": (CLEAN.replace("ball", "bal"), 8, "did you mean 'ball'"),
    "code": (CLEAN + "seed: !!python/object/apply:os.getpid []\n", 17, "a scenario is data"),
    "unknown encoding": (CLEAN.replace("e: b\n", "e: b\xe9\n").encode("cp1252"), 9, "UTF-8"),
    "deep nesting": (f"x-a: {'[' * 50}{']' * 50}\n{CLEAN}", 1, "limit of 40"),
    "alias bomb": (BOMB + CLEAN, 8, "aliases expand"),
    "too many agents": (CLEAN.replace("e: b\n", "e: b\n    count: 2000000\n"), 10, "1,000,000"),
    "too many dimensions": (CLEAN.replace("1.5, 1.0", "0, " * 101), 10, "the limit is 100"),
}


def written(content):
    Path("lab.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "lab.yaml"


@pytest.mark.parametrize("variant", SAME)
def test_a_file_as_typed_runs_as_the_clean_one_does(variant):
    assert SAME[variant] != CLEAN
    clean, typed = (simulate(load(written(text))) for text in (CLEAN, SAME[variant]))
    assert (typed.positions == clean.positions).all()
    assert typed.scenario.tolerance == 0.001
    if variant == "odd names":
        assert typed.scenario.names == ["1", "no"]
    elif variant != "merge":
        assert typed.scenario.fingerprint == clean.scenario.fingerprint


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_named_with_its_file_and_line(distopt, fault):
    content, line, cause = REFUSED[fault]
    done = distopt("sim", written(content))
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: lab.yaml:{line}: ") and cause in done.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "not a scenario"), (b"\x89PNG\x01\x02", "text file"), (b"#" * 2**25 + b"#", "32 MiB")],
    ids=["empty", "binary", "huge"],
)
def test_what_is_no_scenario_is_refused(content, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(written(content))


def test_a_bad_override_is_blamed_on_its_flag(distopt):
    assert (
        "--set law.rho: law.rho: -1 must be more"
        in distopt("sim", "paper", "--set", "law.rho=-1").stderr
    )
    assert "expected KEY=VALUE" in distopt("sim", "paper", "--set", "admm").stderr
    assert "did you mean 'paper'" in distopt("sim", "papr").stderr


def test_the_editors_schema_has_the_keys_that_the_laws_declare():
    assert schema()["properties"]["law"] == law_rule(), "run `make schema`"


def test_count_and_uniform_are_fixed_by_the_seed():
    def starts(seed):
        return load("formation", {"seed": seed}).starts.tolist()

    assert load("formation").names == [f"tb{i}" for i in range(1, 7)]
    assert starts(1) == starts(1) != starts(2)
    assert build(load("formation", {"seed": 1}).to_dict()).starts.tolist() == starts(1)


@pytest.mark.parametrize("name", bundled_scenarios())
def test_an_editor_can_validate_with_the_schema_alone(name):
    Draft7Validator.check_schema(schema())
    data = yaml.safe_load(bundled_scenarios()[name].read_text())
    assert Draft7Validator(schema()).is_valid(data)
    assert not Draft7Validator(schema()).is_valid(data | {"tik": 1})
