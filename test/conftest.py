import itertools
import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support.brokers import Mosquitto
from support.browser import headless_browser
from support.running import ROOT, Command

from distopt_ros import plugins
from distopt_ros.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
_turns = itertools.count()
# Under nohup, or in the background, children would inherit ignored signals. A handler is not
# inherited, so this keeps pytest deaf and lets the tests signal their own processes.
for number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_plugins_left_over(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})
    monkeypatch.setattr(plugins, "_files", [])
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def examples(tmp_path):
    """A copy of the repository's examples/, in the test's folder."""
    return Path(shutil.copytree(ROOT / "examples", tmp_path / "examples"))


@pytest.fixture
def distopt(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def start(tmp_path):
    """Starts `distopt`, or another program, and sees that it is gone by the end of the test."""
    started = []

    def begin(*arguments, **options):
        started.append(Command(tmp_path, *arguments, **options))
        return started[-1]

    yield begin
    for command in started:
        command.end()


@pytest.fixture(scope="module")
def browser():
    with headless_browser() as session:
        yield session


@pytest.fixture
def mqtt():
    pytest.importorskip("aiomqtt", reason="aiomqtt is not installed (extra `mqtt`)")


@pytest.fixture
def embedded(mqtt):
    pytest.importorskip("amqtt", reason="amqtt is not installed (extra `broker`)")


@pytest.fixture
def mosquitto(mqtt, tmp_path):
    """A Mosquitto of the test's own, on loopback, not yet started."""
    if not Mosquitto.PROGRAM:
        pytest.skip("Mosquitto is not installed")
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()


@pytest.fixture
def domain(monkeypatch):
    """A ROS domain that no other test is using."""
    if find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed (extra `ros`)")
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 8
    number = 10 + 6 * worker + 2 * (next(_turns) % 3)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
    return number


@pytest.fixture
def probe(domain):
    from support.probe import Probe

    with Probe(domain) as node:
        yield node
