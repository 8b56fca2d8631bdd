"""The commands and their flags. It imports little, so that --help is instant."""

import argparse
import math
from collections.abc import Callable

from distopt_ros import __version__
from distopt_ros.ros.backends import BACKENDS

Parser = argparse.ArgumentParser
NewCommand = Callable[[str, str, str], Parser]  # given its name, its module and its help

EXAMPLES = """\
start here:
  distopt list                     the bundled scenarios
  distopt sim paper --set law.type=admm
  distopt init lab.yaml            a commented scenario to edit
  distopt ros lab.yaml             the same on ROS 2

exit codes: 0 finished (converged or not), 1 failed, 2 bad input or a broken assumption
"""


def _positive(
    parser: Parser, flag: str, metavar: str, about: str, default: float | None = None
) -> None:
    """A flag that takes a number above 0. N stands for a whole one."""

    def read(text: str) -> float:
        value = int(text) if metavar == "N" else float(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} must be above 0")
        return value

    read.__name__ = "whole number" if metavar == "N" else "number"
    parser.add_argument(flag, metavar=metavar, type=read, default=default, help=about)


def _plugin(parser: Parser) -> None:
    about = "import this file, which registers laws, costs or regions of your own; repeatable"
    _repeatable(parser, "--plugin", "FILE.py", about)


def _scenario(parser: Parser, default: str | None = None) -> None:
    usual = f" (default: {default})" if default else ""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs=None if default is None else "?",
        default=default,
        help=f"a file, or a name from `distopt list`{usual}",
    )
    about = "change the scenario, as in law.type=admm; repeatable; the value is YAML"
    _repeatable(parser, "--set", "KEY=VALUE", about)
    _plugin(parser)
    parser.add_argument("--json", action="store_true", help="print only JSON on stdout")


def _running(parser: Parser, default: str | None = None) -> None:
    _scenario(parser, default)
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: new, in ./runs)")
    parser.add_argument("--no-report", action="store_true", help="skip the report")
    parser.add_argument("--force", action="store_true", help="run despite a broken assumption")


def _repeatable(parser: Parser, flag: str, metavar: str, about: str) -> None:
    parser.add_argument(flag, metavar=metavar, action="append", default=[], help=about)


def _broker(parser: Parser, default: str | None, otherwise: str) -> None:
    choices = f"mqtt[s]://HOST[:PORT], ws[s]://HOST[:PORT]/PATH or embedded (default: {otherwise})"
    parser.add_argument("--broker", metavar="URL", default=default, help=choices)
    parser.add_argument(
        "--run-id",
        metavar="ID",
        help="joins the processes of one run (default: the scenario's name with --agents, "
        "else a new one)",
    )
    about = "how long to wait for the broker, and for the other agents (default: 300)"
    _positive(parser, "--wait", "SECONDS", about, 300.0)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        hint = "" if text.isdecimal() else "; a scenario goes before --live"
        raise argparse.ArgumentTypeError(f"'{text}' is not a port from 0 to 65535{hint}")
    return int(text)


def _live(parser: Parser) -> None:
    parser.add_argument(
        "--live",
        metavar="PORT",
        nargs="?",
        const=0,
        type=_port,
        help="serve a page to watch, arm and stop the run on (default: any free port)",
    )
    parser.add_argument(
        "--live-host",
        metavar="ADDRESS",
        help="serve it on this address of this machine, for other devices (default: 127.0.0.1)",
    )
    parser.add_argument("--open", action="store_true", help="open it, if there is a browser")


def _namespace(parser: Parser, about: str) -> None:
    parser.add_argument("--namespace", metavar="NAME", default="", help=about)


def _vehicles(parser: Parser, backends: list[str]) -> None:
    _namespace(parser, "put the run's nodes, topics and services below this namespace")
    parser.add_argument(
        "--backend", type=str.lower, choices=backends, default="sim", help="what moves the robots"
    )
    parser.add_argument("--rviz", action="store_true", help="open RViz")
    parser.add_argument(
        "--keep-discovery",
        action="store_true",
        help="do not confine a simulated run's discovery to localhost",
    )
    _positive(
        parser, "--vehicles-per-process", "N", "default: 1, or more for a team of over twelve"
    )


def _tables(init: Parser) -> None:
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


def build_parser() -> Parser:
    top = Parser(
        prog="distopt",
        description="Make robots meet, or hold a formation, at the team's best spot.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"distopt {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, module: str, text: str) -> Parser:
        about = f"{text[0].upper()}{text[1:]}."
        parser = commands.add_parser(name, help=text, description=about, allow_abbrev=False)
        parser.set_defaults(module=module)
        return parser

    command("list", "scenarios", "list the bundled scenarios")
    init = command("init", "scenarios", "write a commented scenario to edit")
    init.add_argument("file", metavar="FILE", nargs="?", default="scenario.yaml", help="a new file")
    init.add_argument("--like", metavar="NAME", help="copy this bundled scenario instead")
    _tables(init)
    _scenario(command("check", "scenarios", "test the theorems' assumptions and find the optimum"))

    sim = command("sim", "runs", "run on the batch engine, with an ideal network")
    _running(sim)
    sim.add_argument("--ode", action="store_true", help="solve the true continuous-time system")

    swarm = command("swarm", "runs", "run a task for each agent, over a lossy network or MQTT")
    _running(swarm)
    _live(swarm)
    _broker(swarm, None, "in memory, on a virtual clock")
    swarm.add_argument("--agents", metavar="A,B", help="run only these here; needs a broker")

    ros = command("ros", "ros", "run on ROS 2: the nodes of rendezvous.launch.py, without launch")
    _running(ros, "rendezvous")
    _live(ros)
    _vehicles(ros, list(BACKENDS))
    ros.add_argument("--agents", metavar="A,B", help="run only these here; `none` for the station")
    ros.add_argument(
        "--station",
        action=argparse.BooleanOptionalAction,
        help="whether the manager and monitor run here (default: with the first agent)",
    )
    ros.add_argument("--headless", action="store_true", help="open no Gazebo or turtlesim window")
    about = "how fast simulated time runs, in Gazebo or with --use-sim-time (default: 1)"
    _positive(ros, "--real-time-factor", "X", about, 1.0)
    ros.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    ros.add_argument(
        "--dry-run", metavar="DIR", help="write the files there and list the processes"
    )

    bridge = command("bridge", "ros", "run ROS 2 vehicles and MQTT agents as one swarm")
    _running(bridge)
    _live(bridge)
    bridge.add_argument("--agents", metavar="A,B", required=True, help="the ROS 2 vehicles")
    _broker(bridge, "embedded", "embedded, with the other agents run here")
    _vehicles(bridge, ["sim", "hardware"])

    for parser in (sim, swarm, ros, bridge):
        about = "record every N-th tick (default: all, until a long run must be thinned)"
        _positive(parser, "--every", "N", about)

    _results(command)
    _safety(command)
    return top


def _results(command: NewCommand) -> None:
    sweep = command("sweep", "sweeps", "run a grid of settings and seeds, for a table and a plot")
    _running(sweep, default="")  # --resume needs no scenario
    _repeatable(sweep, "--vary", "KEY=A,B", "values to try; repeatable")
    _positive(sweep, "--seeds", "N", "default: 1", 1)
    _positive(sweep, "--jobs", "N", "default: all cores")
    sweep.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://HOST:8786"
    )
    sweep.add_argument("--resume", metavar="FOLDER", help="finish the sweep in this folder")

    report = command("report", "reports", "write a run's report, or compare several runs")
    report.add_argument("runs", metavar="RUN", nargs="+", help="a run's folder")
    report.add_argument(
        "--out", metavar="FILE", help="default: the run's report.html, or ./comparison.html"
    )
    about = "also write figures (.png, .pdf) or an animation (.gif); repeatable"
    _repeatable(report, "--export", "FILE", about)
    _plugin(report)


def _safety(command: NewCommand) -> None:
    arm = command("arm", "safety", "let the real robots of the ROS 2 run move")
    stop = command("stop", "safety", "emergency stop: halt the whole swarm until it is restarted")
    for parser in (arm, stop):
        _namespace(parser, "the run's namespace, if it has one")
    stop.add_argument("--broker", metavar="URL", help="stop a run on MQTT instead of on ROS 2")
    stop.add_argument("--run-id", metavar="ID", help="the id that the run printed")
    watchdog = command("watchdog", "safety", "on a robot: stop its base when commands cease")
    watchdog.add_argument("topic", metavar="TOPIC", help="the base's command topic")
    watchdog.add_argument(
        "--type", choices=["twist", "twist_stamped"], required=True, help="the type on that topic"
    )
    _positive(watchdog, "--timeout", "SECONDS", "default: 0.3", 0.3)
