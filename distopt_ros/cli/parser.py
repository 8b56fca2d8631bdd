"""The commands and their flags. It imports little, so that --help is instant."""

import argparse

from distopt_ros import __version__
from distopt_ros.cli.file_flags import add_result_commands, add_scenario_commands
from distopt_ros.cli.flags import NewCommand, Parser, add_running, positive
from distopt_ros.ros.backends import BACKENDS

EXAMPLES = """\
start here:
  distopt list                     the bundled scenarios
  distopt sim paper --set law.type=admm
  distopt init lab.yaml            a commented scenario to edit
  distopt ros lab.yaml             the same on ROS 2

exit codes: 0 finished (converged or not), 1 failed, 2 bad input or a broken assumption
"""


def _broker(parser: Parser, default: str | None, otherwise: str) -> None:
    choices = f"mqtt[s]://HOST[:PORT], ws[s]://HOST[:PORT]/PATH or embedded (default: {otherwise})"
    parser.add_argument("--broker", metavar="URL", default=default, help=choices)
    parser.add_argument(
        "--run-id",
        metavar="ID",
        help="joins the processes of one run (default: the scenario's name with --agents, "
        "else a new one)",
    )
    parser.add_argument(
        "--wait",
        metavar="SECONDS",
        type=positive(float),
        default=300.0,
        help="how long to wait for the broker, and for the other agents (default: 300)",
    )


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
    parser.add_argument(
        "--vehicles-per-process",
        metavar="N",
        type=positive(int),
        help="default: 1, or more for a team of over twelve",
    )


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

    add_scenario_commands(command)

    sim = command("sim", "runs", "run on the batch engine, with an ideal network")
    add_running(sim)
    sim.add_argument("--ode", action="store_true", help="solve the true continuous-time system")

    swarm = command("swarm", "runs", "run a task for each agent, over a lossy network or MQTT")
    add_running(swarm)
    _live(swarm)
    _broker(swarm, None, "in memory, on a virtual clock")
    swarm.add_argument("--agents", metavar="A,B", help="run only these here; needs a broker")

    ros = command("ros", "ros", "run on ROS 2: the nodes of rendezvous.launch.py, without launch")
    add_running(ros, "rendezvous")
    _live(ros)
    _vehicles(ros, list(BACKENDS))
    ros.add_argument("--agents", metavar="A,B", help="run only these here; `none` for the station")
    ros.add_argument(
        "--station",
        action=argparse.BooleanOptionalAction,
        help="whether the manager and monitor run here (default: with the first agent)",
    )
    ros.add_argument("--headless", action="store_true", help="open no Gazebo or turtlesim window")
    ros.add_argument(
        "--real-time-factor",
        metavar="X",
        type=positive(float),
        default=1.0,
        help="how fast simulated time runs, in Gazebo or with --use-sim-time (default: 1)",
    )
    ros.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    ros.add_argument(
        "--dry-run", metavar="DIR", help="write the files there and list the processes"
    )

    bridge = command("bridge", "ros", "run ROS 2 vehicles and MQTT agents as one swarm")
    add_running(bridge)
    _live(bridge)
    bridge.add_argument("--agents", metavar="A,B", required=True, help="the ROS 2 vehicles")
    _broker(bridge, "embedded", "embedded, with the other agents run here")
    _vehicles(bridge, ["sim", "hardware"])

    for parser in (sim, swarm, ros, bridge):
        about = "record every N-th tick (default: all, until a long run must be thinned)"
        parser.add_argument("--every", metavar="N", type=positive(int), help=about)

    add_result_commands(command)
    _safety(command)
    return top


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
    watchdog.add_argument(
        "--timeout", metavar="SECONDS", type=positive(float), default=0.3, help="default: 0.3"
    )
