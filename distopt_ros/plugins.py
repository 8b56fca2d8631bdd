"""Users' own laws, costs and regions, by the names that scenarios give as `type`.

A scenario never names a file to import. Code comes only from the user's `--plugin` flags and
from installed packages.
"""

import contextlib
import functools
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from distopt_ros.document.schema import schema
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.laws import built_in_laws
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.laws.pull_law import Law
from distopt_ros.problem.costs import Cost
from distopt_ros.problem.regions import Region

ENTRY_POINTS = "distopt_ros.plugins"
OBJECT = "python"  # the `type` that a saved scenario gives to an object that had no name
BASES: dict[str, tuple[type, ...]] = {
    "law": (Law, MessageLaw),
    "cost": (Cost,),
    "region": (Region,),
}
# Names that were still free in a release. A user's class may have one, and then goes first.
ONCE_FREE = {("law", "relay"), ("cost", "distance"), ("cost", "formula"), ("cost", "travel")}
_LAW_METHODS = ("reset", "step", "connect", "message", "silent", "receive", "update")
_METHODS = ("value", "gradient", "project", *_LAW_METHODS)

_registered: dict[tuple[str, str], type] = {}  # by kind and name
_files: list[str] = []


@functools.cache
def built_in_types(kind: str) -> list[str]:
    """The names of the package's own laws, costs or regions."""
    if kind == "law":
        return list(built_in_laws())
    return schema()["definitions"][kind]["properties"]["type"]["enum"]


def is_built_in(kind: str, name: str) -> bool:
    """Whether a `type` stands for one of the package's own."""
    return name in built_in_types(kind) and not ((kind, name) in ONCE_FREE and find(kind, name))


def register(name: str, cls: type) -> None:
    """Name a subclass of Law, MessageLaw, Cost or Region, so that `type: NAME` makes one.

    The other keys of that section of the scenario are its keyword arguments.
    """
    call = f"register({name!r}, {getattr(cls, '__qualname__', type(cls).__qualname__ + '(...)')})"
    kinds = [k for k, bases in BASES.items() if isinstance(cls, type) and issubclass(cls, bases)]
    if not kinds:
        raise ScenarioError(f"{call}: give a subclass of Law, MessageLaw, Cost or Region")
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w .-]{0,63}(?<! )", name)):
        raise ScenarioError(f"{call}: a name has up to 64 letters, digits, '_', '-' and '.'")
    if missing := sorted(getattr(cls, "__abstractmethods__", ())):
        raise ScenarioError(f"{call}: the class lacks the method {' and '.join(missing)}")
    name = name.lower()  # a scenario's `type` may be in any letter case
    for kind in kinds:
        if name in (OBJECT, *built_in_types(kind)) and (kind, name) not in ONCE_FREE:
            raise ScenarioError(f"{call}: '{name}' is the name of a built-in {kind}")
        # The same class may come again, as when a notebook's cell is rerun.
        earlier = _registered[kind, name].__bases__[0] if (kind, name) in _registered else cls
        owner, file = earlier.__qualname__, file_of(earlier)
        if (owner, file) != (cls.__qualname__, file_of(cls)):
            raise ScenarioError(f"{call}: the {kind} '{name}' is already {owner}, of {file}")
        _registered[kind, name] = _with_plain_errors(cls)


def find(kind: str, name: str) -> type | None:
    """The class of this name. Installed plug-ins are imported when one is first missed."""
    if (kind, name) not in _registered:
        load_installed()
    return _registered.get((kind, name))


def registered(kind: str) -> dict[str, type]:
    return {name: cls for (its_kind, name), cls in _registered.items() if its_kind == kind}


def loaded_files() -> list[str]:
    """The plug-in files of this process, which the processes that it starts need too."""
    return list(_files)


def load_files(paths: Iterable[str]) -> None:
    """Import each file, once."""
    for given in paths:
        path = Path(given).expanduser().resolve()
        if str(path) in _files:
            continue
        name = f"distopt_plugin_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
        spec = importlib.util.spec_from_file_location(name, path) if path.suffix == ".py" else None
        if not (path.is_file() and spec and spec.loader):
            cause = "expected a Python file, ending in .py" if path.exists() else "no such file"
            raise ScenarioError(f"plug-in {given}: {cause}")
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        sys.path.append(str(path.parent))  # so that it can import the files beside it
        try:
            with contextlib.redirect_stdout(sys.stderr):  # stdout may be reserved for JSON
                spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise ScenarioError(f"plug-in {describe(error, str(path))}") from error
        _files.append(str(path))
        _require_no_clash()


def _require_no_clash() -> None:
    """Python has one module of a name, so one plug-in would get the file beside another."""
    folders = {Path(file).parent for file in _files}
    for name, module in list(sys.modules.items()) if len(folders) > 1 else ():
        sources = f"{name}.py", f"{name}/__init__.py"
        twins = [f for f in folders if any((f / source).is_file() for source in sources)]
        if len(twins) > 1 and folders & set(Path(getattr(module, "__file__", None) or "/").parents):
            where = " and ".join(sorted(map(str, twins)))
            raise ScenarioError(f"plug-ins in {where} each have a module '{name}': rename one")


@functools.cache
def load_installed() -> list[str]:
    """Import the entry points. Gives the errors of those that failed; the others still count."""
    from importlib.metadata import entry_points

    failures = []
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            with contextlib.redirect_stdout(sys.stderr):
                loaded = entry.load()
                if isinstance(loaded, type):
                    register(entry.name, loaded)
                elif callable(loaded):
                    loaded()
        except (Exception, SystemExit) as error:
            failures.append(f"the installed plug-in '{entry.name}' failed: {_cause(error)}")
    return failures


def describe(error: BaseException, file: str) -> str:
    """An exception in one line, with the last place in `file` that it passed."""
    if isinstance(error, SyntaxError):
        return f"{error.filename or file}:{error.lineno or 1}: SyntaxError: {error.msg}"
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f"{file}{f':{lines[-1]}' if lines else ''}: {_cause(error)}"


def file_of(cls: type) -> str:
    """The file that defines a registered class."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    return os.path.realpath(file) if file else cls.__module__


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, ScenarioError) else f"{type(error).__name__}: {error}"


def _with_plain_errors(cls: type) -> type:
    """A subclass whose methods turn an exception into a RunError with its file and line."""

    def guard(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            try:
                return method(*arguments, **keywords)
            except (RunError, ScenarioError):
                raise
            except Exception as error:
                place = describe(error, method.__code__.co_filename)
                raise RunError(f"in {cls.__qualname__}.{method.__name__}, {place}") from error

        return guarded

    members: dict[str, Any] = {"__module__": cls.__module__, "__qualname__": cls.__qualname__}
    for name in _METHODS:
        method = inspect.getattr_static(cls, name, None)
        if isinstance(method, staticmethod | classmethod):
            members[name] = type(method)(guard(method.__func__))
        elif inspect.isfunction(method) and not method.__module__.startswith("distopt_ros."):
            members[name] = guard(method)
    return type(cls.__name__, (cls,), members)
