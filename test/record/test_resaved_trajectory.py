"""A trajectory.csv that a spreadsheet has opened and saved again."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.teams import points

from distopt_ros import build, read_run, simulate
from distopt_ros.errors import ScenarioError

FILE = Path("run/trajectory.csv")


def run(names=("b", "007", "=c"), **settings):
    data = points([[0, 1.234], [1000.5, 0], [2, 5]], **{"duration": 1.5, "tick": 0.05} | settings)
    for agent, name in zip(data["agents"], names):
        agent["name"] = name
    result = simulate(build(data), out="run")
    return result, list(csv.reader(FILE.read_text(encoding="utf-8").splitlines()))


def save(rows, encoding="utf-8", **dialect):
    with FILE.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def changed(rows, column, change):
    return rows[:1] + [[*r[:column], change(r[column]), *r[column + 1 :]] for r in rows[1:]]


def with_commas(rows):
    return [[text.replace(".", ",") for text in row] for row in rows]


def by_name(rows):
    return rows[:1] + sorted(rows[1:], key=lambda row: row[1])


def rounded_times(rows):
    return changed(rows, 0, lambda time: f"{float(time):.1f}")


def assert_same(original):
    again = read_run("run")
    for field in ("times", "positions", "estimates", "headings", "q"):
        assert np.array_equal(getattr(again, field), getattr(original, field)), field
    return again.summary["warnings"][len(original.summary["warnings"]) :]


SAVES = {
    "semicolons": lambda rows: save(with_commas(rows), "utf-8-sig", delimiter=";"),
    "unicode text": lambda rows: save(with_commas(rows), "utf-16", delimiter="\t"),
    "quoted commas": lambda rows: save(with_commas(rows), quoting=csv.QUOTE_ALL),
    "title": lambda rows: save([["Run 3"], [], [t.upper() for t in rows[0]], *rows[1:], [""] * 8]),
    "columns": lambda rows: save([[*reversed(row), "mine"] for row in rows]),
    "names": lambda rows: save(by_name(changed(rows, 1, lambda name: name.lstrip("0'")))),
    "sorted by x": lambda rows: save(rows[:1] + sorted(rows[1:], key=lambda row: -float(row[2]))),
    "rounded times": lambda rows: save(rounded_times(rows)),
    "rounded and sorted": lambda rows: save(by_name(rounded_times(rows))),
}


@pytest.mark.parametrize("how", SAVES)
def test_it_reads_the_same(how):
    original, rows = run()
    SAVES[how](rows)
    assert assert_same(original) == []


@pytest.mark.parametrize(("page", "names"), [("cp1251", "Юля Ян Лев"), ("gbk", "甲 乙 丙")])
def test_names_are_found_in_a_code_page(page, names):
    original, rows = run(names.split())
    save(by_name(rows), page)
    assert assert_same(original) == []


@pytest.mark.parametrize(
    ("names", "after"),
    [
        (["1-2", "b", "c"], ["02-Jan", "b", "c"]),
        (["甲", "乙", "丙"], "???"),
        (["07", "7", "c"], "77c"),
    ],
)
def test_names_beyond_recognition_go_by_their_order_with_a_warning(names, after):
    original, rows = run(names)
    save(changed(rows, 1, dict(zip(names, after)).get))
    (warning,) = assert_same(original)
    assert f"took '{after[0]}' for {names[0]}" in warning


def test_rounded_positions_are_warned_of():
    _, rows = run()
    save(changed(rows, 2, lambda x: f"{float(x):.1f}"))
    assert "rounded or edited" in read_run("run").summary["warnings"][-1]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda rows: rows[:5] + rows[6:], r"csv:5: 007 has no row at t = 0.05"),
        (lambda rows: [row for row in rows if row[1] != "b"], "b has no row at t = 0;"),
        (lambda rows: rows[:5] + rows[4:], "b has more rows than 007 at t = 0.05"),
        (lambda rows: rows[:1] + rounded_times(rows)[:0:-1], "comes twice"),
        (lambda rows: changed(rows, 2, lambda x: "1.234.567"), "csv:2: x: .* thousands separator"),
        (
            lambda rows: by_name(changed(rows, 1, lambda n: n.replace("b", "z"))),
            "unknown agent 'z'",
        ),
        (lambda rows: [row[:-1] for row in rows], "csv:1: expected the columns"),
    ],
)
def test_what_cannot_be_put_right_is_refused(edit, cause):
    save(edit(run()[1]))
    with pytest.raises(ScenarioError, match=cause):
        read_run("run")
