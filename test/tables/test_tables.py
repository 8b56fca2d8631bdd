"""`distopt init --robots --graph`, on tables as spreadsheets, MATLAB and NumPy save them."""

import io
import json
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support.running import ROOT

from distopt_ros import load
from distopt_ros.cli import from_tables
from distopt_ros.tables import writing

TEAM = "name,x,y\na,0,0\nb,4,0\nc,4,3\n"
PLAIN = [("a", [1.5, -2]), ("b", [0, 3.25])]
PATH = {"ab", "ba", "bc", "cb"}  # each is a sender and then its receiver


@pytest.fixture
def init(distopt):
    """Saves the tables, and runs the command on them."""

    def run(robots=None, *graphs, flags=""):
        words = flags.split()
        files = {"robots.csv": robots} | {f"g{n}.csv": g for n, g in enumerate(graphs, 1)}
        for name, content in files.items():
            if content is not None:
                Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
                words += ["--robots" if name == "robots.csv" else "--graph", name]
        return distopt("init", "lab.yaml", *words)

    return run


@pytest.fixture
def read(init, monkeypatch):
    """The scenario that the tables give, without a trial run; and the notes."""
    monkeypatch.setattr(from_tables, "TRIAL_TICKS", 0)

    def run(*tables, flags=""):
        done = init(*tables, flags=flags)
        assert done.returncode == 0, done.stderr
        return load("lab.yaml"), done.stderr

    return run


def arcs(scenario, index=0):
    graph, names = scenario.schedule.sample_graphs()[index], scenario.names
    return {names[sender] + names[receiver]: weight for sender, receiver, weight in graph.arcs()}


@pytest.mark.parametrize(
    "table",
    [
        "name,x,y\na,1.5,-2\nb,0,3.25",
        "\ufeffName;X;Y\r\na;1,5;-2\r\nb;0;3,25\r\n;;\r\n",
        "name\tx\ty\r\na\t1,5\t-2\r\nb\t0\t3,25\r\n".encode("utf-16"),
        'name,x,y\ra,"1,5",-2\rb,0,"3,25"\r',
        'sep=|\n"name"|"x"|"y"\n"a"|"1.5"|"\u22122"\n"b"|"0"|"3.25"\n',
        "Lab 2, café;;;\n;;;\n;Robot;y (m);x (m)\n;a;-2;1,5\n;;;\n;b;3,25;0\n".encode("cp1252"),
        "robot  x [mm]  y [cm]\n  a   1500\t-200\n  b   0   325\n",
        "name x y\na 1,5 -2\nb 0 3,25\n",
        "name,x,y\n,mm,m\na,1500,-2\nb,0,3.25\nTotal,1500,1.25\n\nMeasured on Monday\n",
        "name;x_mm;y_mm\na;1.500;-2.000,0\nb;0;3 250\n",
        "```csv\nname,x,y\n-,-,-\na,\uff11\uff0e\uff15,-2\nb,0,3.25\n```\n",
        '"name"\t"x"\t"y"\n"a"\t\ufeff"1.5"\t"-2"\n"b"\t"0"\t"3.25"\n'.encode("utf-16"),
        "Row,pos_1,pos_2\na,1.5,-2\nb,0,3.25\n",
        "# name, x, y\n'a', 1.5 m, -2\n# c, 9, 9\n'b', 0, 3.25\n",
        '"name,x,y"\n"a,1.5,-2"\n"b,0,3.25"\n',
        "| name | x | y |\n|---|---|---|\n| a | 1.5 | -2 |\n| b | 0 | 3.25 |\n",
        "Nom,x,y,z,notes\na,1.5,-2,,slow; old; red\nb,0,3.25,,new; 2; 3\n",
        "a,1.5,-2\nb,0,3.25\n",
    ],
)
def test_a_table_of_robots_reads_the_same_however_it_was_saved(read, table):
    scenario, _ = read(table)
    assert list(zip(scenario.names, scenario.starts.tolist())) == PLAIN
    assert [agent.cost_spec["center"] for agent in scenario.agents] == scenario.starts.tolist()


def test_matlabs_bare_numbers_are_robots_by_position_or_by_columns(read):
    scenario, _ = read("   1.5000000e+00  -2.0000000e+00\n   0.0000000e+00   3.2500000e+00\n")
    assert scenario.names == ["r1", "r2"] and scenario.starts.tolist() == [[1.5, -2], [0, 3.25]]
    Path("lab.yaml").unlink()
    scenario, _ = read("7.0e+00\t1\t9\t2\t\n8.0e+00\t3\t9\t4\t\n", flags="--columns name,y,,x")
    assert scenario.names == ["7", "8"] and scenario.starts.tolist() == [[2, 1], [4, 3]]


@pytest.mark.parametrize(
    ("title", "cells", "first"),
    [
        ("heading", ("1.5", ""), 1.5),
        ("Yaw (deg)", ("3", "0"), math.radians(3)),
        ("theta", ("3°", "0°"), math.radians(3)),
        ("heading", ("3", "90"), math.radians(3)),
        ("heading_rad", ("3", "90"), 3),
    ],
)
def test_headings_end_up_in_radians(read, title, cells, first):
    scenario, notes = read(f"x,y,{title}\n0,0,{cells[0]}\n1,0,{cells[1]}\n")
    assert scenario.headings[0] == pytest.approx(first)
    assert scenario.agents[0].robot.model == "unicycle"
    assert ("as degrees" in notes) == ((title, cells[1]) == ("heading", "90"))


def test_names_keep_their_spelling(read):
    names = ["007", "null", "it's: #1", "机器人", "1e3", "a, b"]
    rows = "".join(f'"{name}",{place},0\n' for place, name in enumerate(names))
    assert read(f"name,x,y\n{rows}")[0].names == names


@pytest.mark.parametrize(
    ("name", "page", "flags"), [("Jürgen", "cp1252", ""), ("Иван", "cp1251", "--encoding cp1251")]
)
def test_a_code_page_is_given_or_else_guessed_aloud(read, name, page, flags):
    scenario, notes = read(f"name;x;y\n{name};0;0\nb;1;0\n".encode(page), flags=flags)
    assert scenario.names == [name, "b"] and ("Windows-1252" in notes) == (not flags)


@pytest.mark.parametrize(("mark", "x"), [("point", 1250), ("comma", 1.25)])
def test_the_user_settles_an_unclear_decimal_mark(read, mark, x):
    assert read("x\ty\n1,250\t0\n0\t0\n", flags=f"--decimal {mark}")[0].starts[0, 0] == x


@pytest.mark.parametrize(
    "graph",
    [
        "0,1,0\n1,0,1\n0,1,0\n",
        "".join(
            "".join(f"   {v:.7e}" for v in r) + "\n" for r in ([0, 1, 0], [1, 0, 1], [0, 1, 0])
        ),
        "Var1,Var2,Var3\n0,1,0\n1,0,1\n0,1,0\n",
        "Row,A1,A2,A3\nb,0,1,1\na,1,0,0\nc,1,0,0\n",
        "b\ta\tc\n0\t1\t1\n1\t0\t0\n1\t0\t0\n",
        "Who hears whom;;;\n;;;\n;C;A;B\nb;x;x;\na;;;x\nc;;;x\n",
        "a,b,who,c,notes,Total\n0,1,a,0,old,1\n1,0,b,1,,2\n0,1,c,0,,1\n,,Total,1,,4\n",
        "b,0,1,1\na,1,0,0\nc,1,0,0\n",
        "    a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n",
        ",2,1,3\n2,0,1,1\n1,1,0,0\n3,1,0,0\n",
        "0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        "0,1,2\n0,1,0\n1,0,1\n0,1,0\n",
        "FALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nFALSE,TRUE,FALSE\n",
        "0,1,0\n0,0,1\n0,0,0\n",
        "1,-1,0\n-1,2,-1\n0,-1,1\n",
        "1,1,0\n1,1,1\n0,1,1\n",
        "a,b\nb,c\n",
        "Links\nSource;Target\na;b\nb;a\nb;c\nc;b\n",
        "Von;Nach\na;b\nc;b\n",
        "EndNodes_1,EndNodes_2,Weight\n1,2,1\n2,3,1\n",
        "1 2\n2 3\n",
        "1E+00;2E+00\n2E+00;3E+00\n",
        "a,b,c,\n0,1,0,a\n1,0,1,b\n0,1,0,c\n",
        "0,1\n1,2\n",
    ],
)
def test_a_graph_reads_the_same_however_it_was_saved(read, graph):
    assert arcs(read(TEAM, graph)[0]) == dict.fromkeys(PATH, 1 / 3)


@pytest.mark.parametrize(
    ("graph", "flags", "expected"),
    [
        ("0,1,0\n0,0,1\n1,0,0\n", "", {"ba", "cb", "ac"}),
        ("0,1,0\n0,0,1\n1,0,0\n", "--transpose", {"ab", "bc", "ca"}),
        ("from\\to,a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "", {"ab", "bc", "ca"}),
        ("to,from\nb,a\nc,b\na,c\n", "--directed", {"ab", "bc", "ca"}),
        ("from,to\na,b\nb,c\nc,a\n", "", PATH | {"ac", "ca"}),
    ],
)
def test_which_way_an_edge_points(read, graph, flags, expected):
    scenario, _ = read(TEAM, graph, flags=flags)
    assert set(arcs(scenario)) == expected
    if graph[0] == "0":
        rule = "j hears robot i" if flags else "i hears robot j"
        assert f"row i, column j means that robot {rule}" in Path("lab.yaml").read_text()


def test_each_file_is_a_graph_with_its_weights(read):
    scenario, _ = read(TEAM, "0,7;0,3;0\n0,2;0,8;0\n0;0;1\n", "from,to,weight\nb,c,0.4\n")
    assert arcs(scenario, 0) == {"ba": 0.3, "ab": 0.2}
    assert arcs(scenario, 1) == {"bc": 0.4, "cb": 0.4}


def test_a_graph_finds_robots_by_id_and_by_a_changed_name(read):
    robots = "id,name,x,y\n3,007,0,0\n1,my bot,1,0\n2,c,2,0\n"
    scenario, _ = read(robots, "7,myBot\n", "from,to\n1,2\n")
    assert set(arcs(scenario, 0)) == {"007my bot", "my bot007"}
    assert set(arcs(scenario, 1)) == {"my botc", "cmy bot"}


def fault(name):
    return (ROOT / "test/data/faults" / name).read_text()


def test_networkxs_default_edge_list_is_a_ring(read):
    scenario, _ = read(None, fault("networkx-edgelist.txt"))
    ring = {f"r{n}r{(n + step) % 4}" for n in range(4) for step in (1, -1)}
    assert arcs(scenario) == dict.fromkeys(ring, 1 / 3)


@pytest.mark.parametrize(
    "graph",
    [
        "0 1 {'weight': 4}\n1 2 {'weight': 0.5}\n0 2 {}\n",
        "a b {'hue': 'red', 'weight': 4}\nb c {'weight': np.float64(0.5), 'n': 2}\na c {'n': 7}\n",
        "a,b,{'weight': 4, 'n': 1}\r\nb,c,{'weight': 5e-1}\r\na,c,{'max_weight': 3}\r\n",
        'a\tb\t"{""weight"": 4}"\nb\tc\t{"weight": 0.5}\na\tc\t{}\n',
    ],
)
def test_networkxs_attributes_give_the_weights(read, graph):
    weights = {"ab": 4, "bc": 0.5, "ac": 1}
    assert arcs(read(TEAM, graph)[0]) == weights | {k[::-1]: w for k, w in weights.items()}


def test_robots_with_headings_at_one_height_are_unicycles_on_a_floor(read):
    scenario, notes = read(fault("spawn-height.csv"))
    assert scenario.starts.tolist() == [[1, 0], [-1, 0.5], [0, -2]] and "ignored z" in notes
    assert scenario.agents[0].robot.steers and scenario.headings.tolist() == [3.1, 0, 1.5]


def test_at_different_heights_their_headings_are_said_not_to_steer(read):
    scenario, notes = read("x,y,z,yaw\n0,0,1,0\n1,0,2,1\n")
    assert scenario.dimension == 3 and "headings do not steer" in notes


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (fault("extra-columns.csv"), "name,x,y"),
        ("Unit,E,N,Battery\nA1,0,1,80\nA2,4,2,55\nA3,1,5,97\n", "name,x,y"),
        ("A1,0,1,idle,new\nA2,4,2,busy\nA3,1,5,idle,old,red\n", "name,x,y"),
        ("A1;0;1;80\nA2;4;2;55\nA3;1;5;97\n", "name,x,y"),
        ("A1,0,1,80\nA2,4,2,55\nA3,1,5,97\n", "name,x,y,"),
    ],
)
def test_columns_after_those_named_are_ignored(read, table, columns):
    scenario, _ = read(table, flags=f"--columns {columns}")
    assert scenario.names == ["A1", "A2", "A3"]
    assert scenario.starts.tolist() == [[0, 1], [4, 2], [1, 5]]


@pytest.mark.parametrize("header", ["", "Unit,E,N\n"])
def test_but_not_if_they_may_be_decimal_commas(init, header):
    done = init(f"{header}a,1,5,2,5\nb,0,5,3,5\n", flags="--columns name,x,y")
    assert done.returncode == 2 and "give --columns name,x,y,, with those gaps" in done.stderr


CRAZYFLIES = """fileversion: 3
robots:
  cf231: {enabled: true, uri: "radio://0/80/2M/E7E7E7E7E7", initial_position: [0.0, 1, 0.0]}
  cf5: {enabled: false, initial_position: [0.0, -0.5, 0.0]}
  cf7:
    enabled: True
    initial_position: [2, 0.5, 0]
    type: cf21  # see robot_types
robot_types: {cf21: {big_quad: false}}
"""
CRAZYSWARM_1 = """crazyflies:
  - {id: 231, channel: 80, initialPosition: [0, 1, 0]}
  - {id: 7, channel: 80, initialPosition: [2, 0.5, 0]}
"""


@pytest.mark.parametrize("text", [CRAZYFLIES, CRAZYSWARM_1])
def test_crazyswarms_enabled_drones_are_the_team(read, text):
    Path("crazyflies.yaml").write_text(text)
    scenario, notes = read(flags="--robots crazyflies.yaml")
    assert scenario.names == ["cf231", "cf7"] and ("left out cf5" in notes) == ("cf5" in text)
    assert scenario.starts.tolist() == [[0, 1, 0], [2, 0.5, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CRAZYFLIES.replace("[2, 0.5, 0]", "[2, a, 0]"), "yaml:7: robots.cf7.initial_position[1]"),
        ("robots: {cf1: {enabled: true}}", "robots.cf1: has no initial_position"),
        ("robots: {cf1: {enabled: false}}", "no robot is enabled"),
        (CRAZYSWARM_1.replace("231", "7"), "7 is given twice"),
        ("agents: []", "not a table, nor a crazyflies.yaml"),
    ],
)
def test_a_bad_crazyflies_file_is_refused_with_its_place_and_cause(init, text, cause):
    Path("crazyflies.yaml").write_text(text)
    done = init(flags="--robots crazyflies.yaml")
    assert done.returncode == 2 and cause in done.stderr


def workbook():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return file.getvalue()


def mat_file(version):
    scipy.io.savemat(file := io.BytesIO(), {"A": np.eye(3)}, format=version)
    return file.getvalue()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([workbook()], "robots.csv: not a table in plain text. It is a workbook"),
        ([TEAM, mat_file("5")], "g1.csv: not a table in plain text. It is a MAT-file"),
        ([TEAM, mat_file("4")], "g1.csv: not a table in plain text"),
        (["\n,,\n"], "robots.csv: the table is empty"),
        (["name,x,y\na,1,5,2,5\n"], "robots.csv:2: 5 cells, but only 3 columns; a decimal comma"),
        (["x\ty\n1,250\t0\n"], "robots.csv:2: x: '1,250' may mean 1250 or 1.250. Give --decimal"),
        (["x;y\n1.250;0,5\n"], "robots.csv:2: x: '1.250' may mean 1250 or 1.250"),
        (["name,x,y\na,0,0\nb,01-May,0\n"], "robots.csv:3: x: expected a number, not '01-May'"),
        (["name,x,y\na,0,0\nb,,\n"], "robots.csv:3: x: the cell is empty"),
        (["name,x,y\na,0,NaN\n"], "robots.csv:2: y: expected a number, not 'NaN'"),
        (["#DIV/0!,0\n1,0\n"], "robots.csv:1: x: expected a number, not '#DIV/0!'"),
        (["a,1o,0\nb,1,0\n"], "robots.csv:1: x: unknown unit 'o'"),
        (["name,x,y\na,0,0\na,1,0\n"], "robots.csv:3: the name 'a' is on line 2 already"),
        (['name,x,y,note\na,0,0,"old\nb,1,0,new\n'], "robots.csv:2: a quote"),
        (["name,x,X,y\na,0,0,0\n"], "robots.csv:1: two columns give the x"),
        (["name,lat,lon\na,0,0\n"], "robots.csv:1: no columns x and y among 'name', 'lat'"),
        (["1,0,0\n2,4,0\n3,4,3\n"], "no header to say what the 3 columns are"),
        (["  1.0e+03 *\n\n 1.5 2\n 0 1\n"], "robots.csv:1: MATLAB's display has scaled"),
        ([b"name;x;y\n\xde\xeb\xff;0;0\n"], "robots.csv:2: a name is in an unknown enc"),
        ([TEAM, "0,1\n1,0\n"], "g1.csv: the matrix has no labels and 2 rows, but there are 3"),
        ([TEAM, "1,2,1\n2,3,1\n3,1,1\n"], "g1.csv:1: this may be a matrix or three edges"),
        ([TEAM, "0,1,0\n1,0\n0,1,0\n"], "g1.csv:2: entry 3 is empty"),
        ([None, ",1,,1\n,,1,\n,,,1\n,,,\n"], "g1.csv:1: entry 2 is empty"),
        ([None, "0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n"], "may be labels or weights"),
        ([TEAM, "0,1,0\n1,0,-1\n0,1,0\n"], "g1.csv:2: the weight -1 must be at least 0"),
        ([TEAM, "0,1,0,0,1,0\n1,0,1,1,0,1\n0,1,0,0,1,0\n"], "one file for each graph"),
        ([TEAM, "a,b\nb,cc\n"], "g1.csv:2: unknown robot 'cc'; did you mean 'c'?"),
        ([TEAM, "a,b\nb,a\nb,c\n"], "g1.csv: some edges are listed both ways and others once"),
        ([TEAM, "a,b,1\nb,c,1\na,b,2\n"], "g1.csv:3: the edge from a to b has another weight"),
        ([TEAM, "a,b\n"], "g1.csv: the swarm is never jointly connected: 2 groups"),
        ([None, "0,0.5,0\n0.5,0,1\n"], "g1.csv:1: 0.5 is not a robot's number"),
        ([None, "a,b\nB,c\nc,a\n"], "'b' and 'B' may be one robot"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unclear_or_wrong_table_is_refused_with_its_place_and_cause(init, tables, cause):
    done = init(*tables)
    assert done.returncode == 2 and cause in done.stderr and not Path("lab.yaml").exists()


@pytest.mark.parametrize(
    ("tables", "law", "optimum"),
    [
        (["name,x,y,heading,weight\na,0,0,90,1\nb,40,0,180,3\n"], "admm", [30, 0]),
        (["x,y,z\n0,0,0\n3,0,3\n0,3,6\n", "1,2\n", "2,3\n"], "admm", [1, 1, 3]),
        ([None, "0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n"], "admm", [0, 0]),
        (
            [
                "x,y,weight\n0,0,100\n4,0,200\n4,4,100\n",
                "0,1,0\n0,0,0\n0,0,0",
                "0,0,0\n0,0,1\n1,0,0",
            ],
            "push_diging",
            [3, 1],
        ),
    ],
)
@pytest.mark.parametrize("is_large", [False, True], ids=["a lab's size", "too large for relay"])
def test_the_scenario_runs_as_it_is_and_meets_at_the_weighted_mean(
    init, distopt, tables, law, optimum, is_large, monkeypatch
):
    law = law if is_large else "relay"
    monkeypatch.setattr(writing, "most_agents", lambda _: 1 if is_large else 1000)
    assert init(*tables).returncode == 0
    summary = json.loads(distopt("sim", "lab.yaml", "--json", "--no-report").stdout)
    assert summary["converged"] and summary["law"] == law and not summary["warnings"]
    assert summary["optimum"] == pytest.approx(optimum, abs=1e-6)


def test_a_slow_graph_gets_a_longer_run(init, distopt):
    assert init(None, *(f"{n},{n + 1}\n" for n in range(1, 14))).returncode == 0
    summary = json.loads(distopt("sim", "lab.yaml", "--json", "--no-report").stdout)
    assert summary["converged"] and summary["time_to_tolerance"] > 30


def test_a_step_that_diverges_is_lowered(init, distopt, monkeypatch):
    monkeypatch.setattr(writing, "most_agents", lambda _: 1)
    ring = "".join(f"{n},{n % 12 + 1}\n" for n in range(1, 13))
    assert "too long" not in init(None, ring, flags="--directed").stderr
    assert load("lab.yaml").to_dict()["law"]["step"] < 0.05
    assert json.loads(distopt("sim", "lab.yaml", "--json", "--no-report").stdout)["converged"]


def test_a_run_that_is_too_long_to_try_says_so(init):
    assert "too long to try here (robots have up to 9,000 m" in init("x,y\n0,0\n18000,0\n").stderr


def test_an_existing_file_is_left_alone_and_stray_flags_are_refused(init):
    Path("lab.yaml").write_text("mine")
    assert "exists already" in init(TEAM).stderr and Path("lab.yaml").read_text() == "mine"
    assert "give --graph too" in init(TEAM, flags="--transpose").stderr
    assert "--like or tables" in init(TEAM, flags="--like paper").stderr


def test_the_manuals_example_prints_what_the_manual_shows(distopt):
    page = (ROOT / "docs" / "tables.md").read_text()
    tables = re.findall(r"^```csv\n(.*?)^```", page, re.M | re.S)
    for name, table in zip(("robots", "first", "second"), tables):
        Path(f"{name}.csv").write_text(table)
    ((command, output),) = re.findall(r"^\$ distopt (.*?)\n(.*?)^```", page, re.M | re.S)
    done = distopt(*command.split())
    assert done.stderr + done.stdout == output
