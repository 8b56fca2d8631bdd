"""The flags of the commands that turn files into files: scenarios, sweeps and reports."""

from distopt_ros.cli.flags import (
    NewCommand,
    Parser,
    add_plugin,
    add_running,
    add_scenario,
    positive,
)


def add_scenario_commands(command: NewCommand) -> None:
    command("list", "scenarios", "list the bundled scenarios")
    init = command("init", "scenarios", "write a commented scenario to edit")
    init.add_argument("file", metavar="FILE", nargs="?", default="scenario.yaml", help="a new file")
    init.add_argument("--like", metavar="NAME", help="copy this bundled scenario instead")
    _add_tables(init)
    add_scenario(
        command("check", "scenarios", "test the theorems' assumptions and find the optimum")
    )


def _add_tables(init: Parser) -> None:
    add = init.add_argument_group("from your own tables, saved as CSV or text").add_argument
    add("--robots", metavar="TABLE", help="columns name, x, y, and perhaps z, heading, weight")
    add(
        "--graph",
        metavar="TABLE",
        nargs="+",
        action="extend",
        default=[],
        help="for each graph, an edge list or a matrix in which row i hears column j",
    )
    add("--columns", metavar="A,B", help="what the robots' columns are, such as name,x,y")
    add("--directed", action="store_true", help="an edge that is given once goes one way")
    add("--transpose", action="store_true", help="column j hears row i, as in MATLAB's digraph")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where 1,234 is unclear")
    add("--encoding", metavar="NAME", help="of tables that are not Unicode, such as cp1251")


def add_result_commands(command: NewCommand) -> None:
    sweep = command("sweep", "sweeps", "run a grid of settings and seeds, for a table and a plot")
    add_running(sweep, default="")  # --resume needs no scenario
    sweep.add_argument(
        "--vary", metavar="KEY=A,B", action="append", default=[], help="values to try; repeatable"
    )
    sweep.add_argument("--seeds", metavar="N", type=positive(int), default=1, help="default: 1")
    sweep.add_argument("--jobs", metavar="N", type=positive(int), help="default: all cores")
    sweep.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://HOST:8786"
    )
    sweep.add_argument("--resume", metavar="FOLDER", help="finish the sweep in this folder")

    report = command("report", "reports", "write a run's report, or compare several runs")
    report.add_argument("runs", metavar="RUN", nargs="+", help="a run's folder")
    report.add_argument(
        "--out", metavar="FILE", help="default: the run's report.html, or ./comparison.html"
    )
    report.add_argument(
        "--export",
        metavar="FILE",
        action="append",
        default=[],
        help="also write figures (.png, .pdf) or an animation (.gif); repeatable",
    )
    add_plugin(report)
