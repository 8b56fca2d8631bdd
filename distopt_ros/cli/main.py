"""Parses the command line, and turns every expected failure into a message and an exit code."""

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Sequence

from distopt_ros.cli.parser import build_parser
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.packages import as_missing_package
from distopt_ros.signals import Interrupted, interruptible


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # names may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return 2
    try:
        # With --json, stdout holds the JSON alone, whatever a plug-in prints.
        options.json_out = sys.stdout
        other_text = sys.stderr if getattr(options, "json", False) else sys.stdout
        with interruptible(), contextlib.redirect_stdout(other_text):
            if getattr(options, "plugin", None):
                from distopt_ros.plugins import load_files

                load_files(options.plugin)
            module = importlib.import_module(f"distopt_ros.cli.{options.module}")
            code = getattr(module, f"{options.command}_command")(options)
            options.json_out.flush()
            return code
    except Interrupted as interruption:
        return interruption.exit_code
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ScenarioError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ScenarioError) else 1
    except ImportError as error:
        if (missing := as_missing_package(error)) is None:
            raise
        print(f"error: {missing}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"error: {error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return 1
