"""What a sweep's folder holds so that the sweep can be resumed: its plan, inputs and outcomes."""

import contextlib
import json
import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import IO, get_origin

from distopt_ros.errors import ScenarioError
from distopt_ros.record.files import replace_file
from distopt_ros.sweep.grid import KILLED, MOST_CELLS, Cell, Outcome
from distopt_ros.sweep.plan import Inputs, Plan, digests
from distopt_ros.sweep.plugins import plugin_files

VERSION = 1
PLAN, INPUTS, OUTCOMES = "sweep.json", "inputs", "outcomes.jsonl"


def save_plan(folder: Path, plan: Plan, inputs: Inputs) -> None:
    for name, content in inputs.items():
        (file := folder / INPUTS / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    replace_file(folder / PLAN, json.dumps({"version": VERSION} | asdict(plan), indent=1) + "\n")


def read_plan(folder: Path) -> tuple[Plan, Inputs]:
    if not (path := folder / PLAN).is_file():
        inner = sorted(folder.glob(f"*/{PLAN}")) if folder.is_dir() else []
        hint = f"; did you mean {inner[-1].parent}?" if inner else ""
        raise ScenarioError(f"{folder}: no sweep to resume, as there is no {PLAN}{hint}")
    damaged = ScenarioError(f"{path}: not what a sweep writes; start the sweep again")
    try:
        data = json.loads(path.read_bytes())
        if (version := data.pop("version")) > VERSION:
            raise ScenarioError(f"{path}: version {version} is newer than this release reads")
        plan = Plan(**data)
        sound = all(isinstance(data[f.name], get_origin(f.type) or f.type) for f in fields(Plan))  # type: ignore[arg-type]
        copies = {plan.scenario, *plan.maps.values(), *plan.plugins}
        if not (sound and 0 < len(plan) <= MOST_CELLS and copies <= set(plan.digests)):
            raise damaged
        plan.cell(0, folder)
    except ScenarioError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise damaged from None
    root = folder / INPUTS
    present = {
        file.relative_to(root).as_posix(): file for file in root.rglob("*") if file.is_file()
    }
    inputs = {name: present[name].read_bytes() for name in plan.digests if name in present}
    found = digests(inputs)
    for name in (name for name in plan.digests if found.get(name) != plan.digests[name]):
        raise ScenarioError(f"{root / name}: missing or changed, so new rows would not fit the old")
    return plan, inputs


def require_same_plugins(folder: Path, plan: Plan, plugins: Sequence[str]) -> None:
    """A folder is data, so its copies of plug-ins are imported only when the user names them."""
    saved = {name: digest for name, digest in plan.digests.items() if name.startswith("plugins/")}
    same_names = [Path(p).name for p in plugins] == [Path(p).name for p in plan.plugins]
    if same_names and saved.items() <= digests(plugin_files(plugins)).items():
        return
    if not plan.plugins:
        raise ScenarioError(f"{folder}: this sweep began without --plugin; resume it so too")
    flags = shlex.join(w for p in plan.plugins for w in ("--plugin", str(folder / INPUTS / p)))
    cause = "other plug-ins, or they have changed since" if plugins else "plug-ins"
    raise ScenarioError(f"{folder}: this sweep began with {cause}. For its copies, add {flags}")


class Journal:
    """The outcomes so far. Each is saved as it comes, as one line."""

    def __init__(self, file: IO[bytes], cells: Sequence[Cell]) -> None:
        self._file = file
        self.outcomes: dict[int, Outcome] = {}
        file.seek(0)
        line, by_index = b"\n", {cell.index: cell for cell in cells}
        for line in file:
            # A line that was cut off counts as missing, and so does a run that was killed.
            with contextlib.suppress(ValueError, TypeError, LookupError):
                if (outcome := Outcome.from_json(line, by_index)).reason != KILLED:
                    self.outcomes[outcome.cell.index] = outcome
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def add(self, outcome: Outcome) -> None:
        self._file.write(outcome.to_json().encode() + b"\n")
        self._file.flush()
        self.outcomes[outcome.cell.index] = outcome

    def in_order(self) -> list[Outcome]:
        return [self.outcomes[index] for index in sorted(self.outcomes)]


@contextlib.contextmanager
def open_journal(folder: Path, cells: Sequence[Cell]) -> Iterator[Journal]:
    """The folder's journal, which only one command at a time may have."""
    with (folder / OUTCOMES).open("a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ScenarioError(f"{folder}: this sweep is still running") from None
            except OSError:  # some network disks have no locks
                pass
        yield Journal(file, cells)
