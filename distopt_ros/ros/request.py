"""The options of a launch, from `ros2 launch` or from the command line."""

from collections.abc import Sequence
from dataclasses import dataclass

from distopt_ros.live.options import LiveOptions


@dataclass(frozen=True)
class Request:
    """What the user asked for. `agents` is None for all, and may be empty."""

    backend: str = "sim"
    agents: Sequence[str] | None = None
    station: bool | None = None  # run the manager and monitor here; None: with the first agent
    namespace: str = ""  # empty, or as /a/b
    out: str | None = None
    every: int | None = None  # the ticks between recorded frames
    report: bool = True
    force: bool = False
    rviz: bool = False
    use_sim_time: bool = False
    headless: bool = False  # whether a simulator runs without its window
    real_time_factor: float = 1.0  # how fast a simulated clock runs
    keep_discovery: bool = False
    vehicles_per_process: int | None = None
    bridged: bool = False  # the other agents, and the manager, are beyond a bridge
    announce: bool = True  # whether the monitor prints the verdict
    live: LiveOptions | None = None  # where the monitor serves the live page
    dry_run: str | None = None  # a folder for the files; nothing need be installed
