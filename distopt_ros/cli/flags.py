"""Flags that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any

Parser = argparse.ArgumentParser
NewCommand = Callable[[str, str, str], Parser]  # given its name, its module and its help


def positive(kind: type) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        value = kind(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} must be above 0")
        return value

    read.__name__ = "whole number" if kind is int else "number"
    return read


def add_plugin(parser: Parser) -> None:
    parser.add_argument(
        "--plugin",
        metavar="FILE.py",
        action="append",
        default=[],
        help="import this file, which registers laws, costs or regions of your own; repeatable",
    )


def add_scenario(parser: Parser, default: str | None = None) -> None:
    usual = f" (default: {default})" if default else ""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs=None if default is None else "?",
        default=default,
        help=f"a file, or a name from `distopt list`{usual}",
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change the scenario, as in law.type=admm; repeatable; the value is YAML",
    )
    add_plugin(parser)
    parser.add_argument("--json", action="store_true", help="print only JSON on stdout")


def add_running(parser: Parser, default: str | None = None) -> None:
    add_scenario(parser, default)
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: new, in ./runs)")
    parser.add_argument("--no-report", action="store_true", help="skip the report")
    parser.add_argument("--force", action="store_true", help="run despite a broken assumption")
