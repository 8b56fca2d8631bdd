"""Keeps a simulated run on this machine, and away from other runs."""

import fcntl
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from distopt_ros.errors import ScenarioError

SPARE_DOMAINS = range(101, 60, -1)
# Sourcing a ROS installation sets these values, so they do not count as the user's choice.
_STOCK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}


def localhost_only(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that keep discovery on localhost; none if the user has chosen a range."""
    sourced = "ROS_VERSION" in environment
    for key, stock in _STOCK.items():
        if environment.get(key) and not (sourced and environment[key] == stock):
            return {}
    if environment.get("ROS_DISCOVERY_SERVER"):
        return {}
    if environment.get("ROS_DISTRO") != "humble":
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # On localhost, Humble's Cyclone DDS has room for only ten processes unless told otherwise.
    room = "<Discovery><MaxAutoParticipantIndex>100</MaxAutoParticipantIndex></Discovery>"
    settings = ",".join(filter(None, [environment.get("CYCLONEDDS_URI"), room]))
    return {"ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": settings}


def reaches_other_hosts(environment: Mapping[str, str]) -> bool:
    confined = environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    confined = confined or environment.get("ROS_LOCALHOST_ONLY") == "1"
    return not confined or any(map(environment.get, ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")))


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
