"""The Makefile's virtual environment, with real interpreters. `echo` stands in for installing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.running import ROOT

from distopt_ros.cli.parser import build_parser

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def interpreter(minors):
    """A Python 3 with one of these minor versions, from the path or from pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in minors:
        found = [*pyenv.glob(f"versions/3.{minor}.*/bin/python"), shutil.which(f"python3.{minor}")]
        for path in filter(None, found):
            if not subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode:
                return path
    pytest.skip(f"no Python 3.{minors[0]} to 3.{minors[-1]} is installed, besides this one")


def make(*words):
    for name in ("Makefile", "setup.py"):
        shutil.copy2(ROOT / name, name)
    inherited = ("PYTHON", "VENV", "MAKEFLAGS", "MFLAGS", "MAKELEVEL")
    env = {key: value for key, value in os.environ.items() if key not in inherited}
    command = ["make", "INSTALL=echo installs", *words]
    return subprocess.run(command, env=env, capture_output=True, text=True, cwd=Path.cwd())


def environment(python, folder=".venv"):
    subprocess.run([python, "-m", "venv", "--without-pip", folder], check=True)
    for name in ("base.done", "kept"):
        Path(folder, name).touch()


def without_pip(python):
    """A `python3` that runs this interpreter, but spares new environments seconds of pip."""
    script = Path("tools", "python3").resolve()
    script.parent.mkdir()
    flag = '[ "$2" = venv ] && set -- "$@" --without-pip'
    script.write_text(f'#!/bin/sh\n{flag}\nexec "{python}" "$@"\n')
    script.chmod(0o755)
    return script


def version(python):
    return subprocess.check_output([python, "--version"], text=True).strip()


def test_the_demo_opens_the_live_page():
    environment(sys.executable)
    command = make("demo", "RUN=echo").stdout.splitlines()[-1].removeprefix("-m distopt_ros")
    options = build_parser().parse_args(command.split())
    assert (options.command, options.live, options.open) == ("ros", 0, True)


def test_an_old_python_is_named_before_anything_is_made_or_deleted():
    old = interpreter([9, 8, 7])
    done = make("demo", f"PYTHON={old}")
    assert done.returncode and "3.10 or newer" in done.stderr and version(old) in done.stderr
    assert not Path(".venv").exists() and "installs" not in done.stdout
    environment(sys.executable)
    assert make("demo", f"PYTHON={old}").returncode and Path(".venv/kept").exists()


def test_another_python_rebuilds_the_environment_and_a_plain_make_keeps_it():
    other = interpreter([minor for minor in range(10, 16) if minor != sys.version_info.minor])
    other = without_pip(other)
    environment(sys.executable)
    assert "installs -e .[broker,live]" in make("setup", f"PYTHON={other}").stdout
    assert version(".venv/bin/python") == version(other) and not Path(".venv/kept").exists()
    Path(".venv/kept").touch()
    for words in ([], [f"PYTHON={other}"], ["PYTHON=.venv/bin/python"]):
        done = make("setup", *words)
        assert done.returncode == 0 and "installs" not in done.stdout
        assert Path(".venv/kept").exists()


def test_an_environment_of_an_old_python_is_rebuilt_unasked(monkeypatch):
    environment(interpreter([9, 8, 7]))
    monkeypatch.setenv("PATH", str(without_pip(sys.executable).parent), prepend=os.pathsep)
    assert make("setup").returncode == 0
    assert version(".venv/bin/python") == version(sys.executable)


@pytest.mark.parametrize("case", ["a folder", "a file", "a link", "the checkout"])
def test_nothing_but_a_virtual_environment_is_deleted(case):
    folder = {"a link": "shared", "the checkout": "."}.get(case, ".venv")
    kept = Path(folder, "" if case == "a file" else "kept")
    if folder != ".venv":
        environment(sys.executable, folder)
        Path(folder, "base.done").unlink()  # a half-made environment is due to be rebuilt
    if case == "a link":
        Path(".venv").symlink_to(folder)
    kept.parent.mkdir(exist_ok=True)
    kept.write_text("mine")
    done = make("setup", f"PYTHON={sys.executable}", *["VENV=."] * (folder == "."))
    assert done.returncode and "left alone" in done.stderr and kept.read_text() == "mine"
