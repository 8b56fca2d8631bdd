"""Keeps a simulated run on this machine, and away from other runs."""

import contextlib
import fcntl
import json
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from distopt_ros.errors import ScenarioError

SPARE_DOMAINS = range(101, 60, -1)
# Sourcing a ROS installation sets these values, so they do not count as the user's choice.
_STOCK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
_PEER_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)
DISCOVERY_VARIABLES = ("ROS_DOMAIN_ID", *_STOCK, "CYCLONEDDS_URI")
_INTERFACE = re.compile(
    r"""<NetworkInterface\s[^>]*?\b(?:name|address)\s*=\s*["']([^"']*)"""
    r"|<NetworkInterfaceAddress>([^<]*)",
    re.IGNORECASE,
)
_LOOPBACK = {"lo", "lo0", "localhost", "127.0.0.1"}
FOLDER_PREFIX, _NOTE = "distopt-", "discovery.json"
MOST_ON_LOCALHOST = 30  # DDS looks for about 32 participants there, and tools need some


def localhost_only(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that keep discovery on localhost; none if the user has chosen a wider range.

    Humble reads ROS_LOCALHOST_ONLY alone, and Kilted ROS_AUTOMATIC_DISCOVERY_RANGE alone. A user
    who has asked for localhost with either one gets the one that works.
    """
    sourced = "ROS_VERSION" in environment
    for key, stock in _STOCK.items():
        value = environment.get(key)
        if value and value not in ("1", "LOCALHOST") and not (sourced and value == stock):
            return {}
    if environment.get("ROS_DISCOVERY_SERVER"):
        return {}
    if environment.get("ROS_DISTRO") != "humble":
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # On localhost, Humble's Cyclone DDS has room for only ten processes unless told otherwise.
    room = "<Discovery><MaxAutoParticipantIndex>100</MaxAutoParticipantIndex></Discovery>"
    settings = ",".join(filter(None, [environment.get("CYCLONEDDS_URI"), room]))
    if _cyclones_interfaces(environment) & _LOOPBACK:  # it refuses one that is selected twice
        return {"CYCLONEDDS_URI": settings}
    return {"ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": settings}


def _cyclones_interfaces(environment: Mapping[str, str]) -> set[str]:
    """Those that CYCLONEDDS_URI names, in XML or in files of it, if Cyclone DDS is in use."""
    if "cyclonedds" not in environment.get("RMW_IMPLEMENTATION", ""):
        return set()
    text = environment.get("CYCLONEDDS_URI", "")
    for source in text.split(","):
        with contextlib.suppress(OSError):  # it may be XML itself
            text += Path(source.strip().removeprefix("file://")).read_text(errors="replace")
    found = _INTERFACE.findall(re.sub(r"(?s)<!--.*?-->", "", text))
    return {name.strip() for groups in found for name in "".join(groups).split(",")}


def is_on_localhost(environment: Mapping[str, str]) -> bool:
    """Whether this ROS release takes the variables to mean discovery on localhost."""
    if environment.get("ROS_DISTRO") == "humble":
        chosen = _cyclones_interfaces(environment)
        return environment.get("ROS_LOCALHOST_ONLY") == "1" or bool(chosen and chosen <= _LOOPBACK)
    return environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")


def invites_other_hosts(shell: Mapping[str, str], added: Mapping[str, str]) -> bool:
    """Whether the user's `shell` shows signs of a lab network. Their absence proves nothing."""
    other_middleware = "zenoh" in shell.get("RMW_IMPLEMENTATION", "")
    old_variable = shell.get("ROS_LOCALHOST_ONLY") == "1" and not is_on_localhost(shell)
    peers = any(map(shell.get, _PEER_SETTINGS))
    return peers or other_middleware or old_variable or not is_on_localhost({**shell, **added})


def router_hint(environment: Mapping[str, str]) -> str:
    """Why nodes may not have found each other, if the middleware suggests a cause."""
    if "zenoh" not in environment.get("RMW_IMPLEMENTATION", ""):
        return ""
    return "Zenoh needs its router: is `ros2 run rmw_zenoh_cpp rmw_zenohd` running?"


def note_discovery(folder: Path, namespace: str, environment: Mapping[str, str]) -> None:
    """Leave in a run's temporary folder what `distopt stop` needs to find the run."""
    variables = {key: environment[key] for key in DISCOVERY_VARIABLES if key in environment}
    (folder / _NOTE).write_text(json.dumps({"namespace": namespace, "variables": variables}))


def noted_discovery(namespace: str, environment: Mapping[str, str]) -> dict[str, str]:
    """How the variables of this user's run in this domain and namespace differ from these."""
    for path in Path(tempfile.gettempdir()).glob(f"{FOLDER_PREFIX}*/{_NOTE}"):
        with contextlib.suppress(OSError, ValueError, LookupError):  # the run may just have ended
            if path.stat().st_uid == os.getuid():
                note = json.loads(path.read_text())
                variables = note["variables"]
                same_domain = int(variables.pop("ROS_DOMAIN_ID")) == chosen_domain(environment)
                if same_domain and note["namespace"] == namespace:
                    return {k: v for k, v in variables.items() if environment.get(k) != v}
    return {}


def chosen_domain(environment: Mapping[str, str]) -> int:
    text = environment.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isascii() and text.isdigit() and int(text) <= 232):
        raise ScenarioError(f"ROS_DOMAIN_ID={text}: expected a whole number from 0 to 232")
    return int(text)


class DomainClaim:
    """A lock on a namespace of a ROS domain, which ends with this process at the latest.

    A simulated run with all its agents here is `alone`: it moves if the wanted domain is taken.
    Hardware runs and parts of runs must stay in their domain, and may share it with each other.
    """

    def __init__(self, wanted: int, alone: bool, namespace: str = "") -> None:
        team = namespace.replace("/", ".")
        mode = (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB
        for domain in [wanted, *(SPARE_DOMAINS if alone else [])]:
            path = Path(tempfile.gettempdir()) / f"distopt-ros-domain-{domain}{team}.lock"
            self._file = os.open(path, os.O_RDONLY | (0 if path.exists() else os.O_CREAT), 0o644)
            try:
                fcntl.flock(self._file, mode)
            except BlockingIOError:
                os.close(self._file)
                continue
            self.domain = domain
            return
        raise ScenarioError(
            f"a simulated run on this machine is using ROS domain {wanted}: "
            "end it, or set another ROS_DOMAIN_ID or namespace"
        )

    def release(self) -> None:
        os.close(self._file)
