"""What arming would do to the vehicles, as far as their statuses show."""

from collections.abc import Collection

from distopt_ros.errors import listing
from distopt_ros.safety.pose_monitor import REARM
from distopt_ros.station.status_collector import StatusCollector, describe, warnings_of

FREED_BY_ARMING: tuple[str, ...] = ("unarmed", "wrong_pose", "held_up")


def before_start(
    collector: StatusCollector, now: float, agents: Collection[str]
) -> tuple[bool, str]:
    """Whether to arm these agents' vehicles, and the answer for the operator."""
    missing = collector.missing(now, ["unarmed", "ready"])
    missing = {name: reason for name, reason in missing.items() if name in agents}
    if obstacle := collector.frame_conflict() or describe(missing):
        return False, f"not armed: waiting for {obstacle}"
    warnings = [text for status in collector.latest.values() for text in warnings_of(status)]
    return True, "; ".join(["armed", *warnings])


def in_mid_run(collector: StatusCollector, now: float, agents: Collection[str]) -> tuple[bool, str]:
    """The same once the run has started. The answer names whom it frees, and whom not."""
    absent = collector.absent(now)
    freed = {
        name: status
        for name, status in collector.latest.items()
        if name in agents and name not in absent and status.code in FREED_BY_ARMING
    }
    still = {
        name: reason
        for name, reason in collector.missing(now, ["ready", "running"]).items()
        if name in agents and name not in freed
    }
    if still and not freed:
        return False, f"not armed: arming does not free {describe(still)}"
    if not freed:
        return True, "armed already: no robot was waiting for that"
    news = [
        f"the pose of {name} is trusted again, after: {status.reason.removesuffix(REARM)}"
        for name, status in freed.items()
        if status.code == "wrong_pose"
    ]
    if others := [name for name, status in freed.items() if status.code != "wrong_pose"]:
        news.append(f"{listing(others)} may go on")
    if still:
        news.append(describe(still, "arming itself does not free "))
    return True, "; ".join(["armed", *news])
