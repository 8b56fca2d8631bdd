"""The names of things on ROS 2, below the team's namespace. Nothing here needs rclpy."""

import re
import unicodedata
from collections.abc import Iterable

from distopt_ros.errors import ScenarioError

STATION = "/distopt"  # the namespace of every node that is not a vehicle
TOPOLOGY = f"{STATION}/topology"
STATUS = f"{STATION}/status"
BODIES = f"{STATION}/bodies"
ESTOP = f"{STATION}/estop"
ARMED = f"{STATION}/armed"
MARKERS = f"{STATION}/markers"
START, ARM, STOP = (f"{STATION}/{service}" for service in ("start", "arm", "stop"))
TURTLESIM = "/turtlesim"
LONGEST = 100


def ros_name(name: str) -> str:
    """A name as ROS can use it: letters, digits and single underscores, a letter first."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelled = "".join(f"u{ord(c):x}" if c.isalnum() and not c.isascii() else c for c in bare)
    safe = re.sub(r"[^A-Za-z0-9]+", "_", spelled).rstrip("_")
    usable = safe[:1].isalpha() and f"/{safe}" not in (STATION, TURTLESIM)
    return safe if usable else f"robot_{safe.lstrip('_')}".rstrip("_")


def ros_names(names: Iterable[str], kind: str = "agent") -> dict[str, str]:
    """Each agent's ROS name. Refuses two that come out the same."""
    owners: dict[str, str] = {}
    for name in names:
        safe = ros_name(name)
        if owners.setdefault(safe, name) != name:
            raise ScenarioError(
                f"{kind}s '{owners[safe]}' and '{name}' would both be /{safe} on ROS 2: rename one"
            )
        if len(safe) > LONGEST:
            raise ScenarioError(f"{kind} '{name}' has too long a name for ROS 2: shorten it")
    return {name: safe for safe, name in owners.items()}


def is_topic(topic: str) -> bool:
    return bool(re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+", topic)) and len(topic) <= 240


def team_namespace(*parts: str) -> str:
    """Parts of a namespace joined as /a/b; empty for none."""
    namespace = "".join(f"/{word}" for part in parts for word in part.split("/") if word)
    if namespace and not (is_topic(namespace) and len(namespace) <= LONGEST):
        raise ScenarioError(
            f"namespace '{namespace}': use letters, digits and underscores, and no digit first"
        )
    return namespace


def topic_for(pattern: str, name: str, key: str, team: str) -> str:
    """A robot's topic from a `robot` key. A relative one lies in the robot's namespace.

    The robot's namespace, which a pattern writes as /{name}, moves with the `team`'s.
    """
    inside = pattern if pattern.startswith("/") else "/{name}/" + pattern
    above = team if inside.startswith("/{name}/") else ""
    topic = above + inside.replace("{name}", ros_name(name))
    if not is_topic(topic):
        raise ScenarioError(f"robot.{key} of {name}: '{topic}' is not a valid ROS 2 topic")
    return topic


def target_topics(name: str, topic: str | None, team: str) -> tuple[str, str]:
    """A live target's PoseStamped topic, and the one on which a page or a bridge passes moves on.

    A relative topic lies in the `team`'s namespace.
    """
    own = f"{team}{STATION}/targets/{ros_name(name)}"
    topic = own if topic is None else topic if topic.startswith("/") else f"{team}/{topic}"
    if not is_topic(topic):
        raise ScenarioError(f"targets.{name}.topic: '{topic}' is not a valid ROS 2 topic")
    return topic, f"{own}/relayed"


def frame_for(pattern: str, name: str) -> str:
    """A frame id from `robot.world_frame` or `robot.base_frame`."""
    return pattern.replace("{name}", ros_name(name))
