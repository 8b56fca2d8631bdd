"""A sweep that needs every kind of file: a scenario, maps, a plug-in, its module and its data."""

import os
from pathlib import Path

import numpy as np

from support.maps import FREE, OCCUPIED, save_map
from support.running import saved
from support.teams import points

PLUGIN = """
import os, signal, threading
from pathlib import Path
import distopt_ros as distopt

class Pull(distopt.Cost):
    def __init__(self, mode: str = "well"):
        import pull_helper
        self.mode, self.home = mode, pull_helper.HOME
        print("a plug-in may print")
        if mode == "crash" and "MAY_CRASH" in os.environ:
            os.kill(os.getpid(), signal.SIGKILL)
        if mode == "slow" and "HANG" in os.environ:
            Path(os.environ["HANG"]).write_text(str(os.getpid()))
            threading.Event().wait()

    def value(self, x):
        return ((x - self.home) ** 2).sum() / 2

    def gradient(self, x):
        return (x - self.home) / (1 if self.mode != "raise" else None)

distopt.register("pull", Pull)
"""
HELPER = """
from pathlib import Path
import numpy as np
HOME = np.loadtxt(Path(__file__).parent / "data" / "home.txt")
"""


def lab(modes):
    """Saves the files in lab/, and gives the arguments of a sweep over these modes of the cost."""
    Path("lab/data").mkdir(parents=True)
    Path("lab/pull.py").write_text(PLUGIN)
    Path("lab/pull_helper.py").write_text(HELPER)
    Path("lab/data/home.txt").write_text("3 1.5")
    pixels = np.full((60, 80), FREE)
    save_map("lab/open.yaml", pixels)
    pixels[:, 24:26] = OCCUPIED
    save_map("lab/wall.yaml", pixels)
    data = points([[0.6, 1], [3, 2]], duration=3, map="wall.yaml", law={"type": "continuous"})
    data["agents"][0]["start"] = {"uniform": [[0.5, 1], [0.7, 2]]}
    data["agents"][0]["cost"] = {"type": "pull"}
    saved(data, "lab/team.yaml")
    varied = ["--vary", f"agents.0.cost.mode={modes}"]
    return ["sweep", "lab/team.yaml", "--plugin", "lab/pull.py", *varied, "--json", "--no-report"]


def hanging():
    """The environment in which a run of the mode `slow` never ends."""
    return {"HANG": os.path.abspath("hung")}


def hung_process():
    """The id of the process that hangs, once there is one."""
    return int(Path("hung").read_text() or 0) if Path("hung").exists() else 0


def timeless(rows):
    return [{key: value for key, value in row.items() if key != "wall_time"} for row in rows]
