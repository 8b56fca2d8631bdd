"""Everything that a playback of one run shows, whoever draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.colours import palette
from distopt_ros.record.folder import axis_names
from distopt_ros.record.result import Result
from distopt_ros.report.best_spot import Shading, shading
from distopt_ros.report.known import optimum_of, target_rows
from distopt_ros.report.sampling import early, evenly
from distopt_ros.report.timeline import Timeline, timeline
from distopt_ros.report.views import Views, views_of
from distopt_ros.world.room import Room

MOST_AGENTS = 1_000
MOST_COORDINATES = 12
MOST_FRAMES = 1_500
MOST_NUMBERS = 520_000  # on a page, where each takes 5.3 bytes
MOST_RECTANGLES = 12_000  # of a map; a more ragged one is drawn with larger cells
MOST_TRAILS = 40


@dataclass
class Moving:
    """By frame: `optima` (frames, r), `targets` (frames, targets, r), `present` (frames, agents).

    `starts` are the targets' places for which the regions' outlines were made.
    """

    optima: Array
    names: list[str]
    is_live: list[bool]
    targets: Array
    starts: Array
    present: Array


@dataclass
class Scene:
    """The shown agents, frames and coordinates of a run, in the shapes of a Result.

    `estimates` is None if they are the positions. `headings` is None if no robot steers, and
    NaN for other robots. `slots` are the robots' final places in a formation. `origin` is the
    optimum, or else the middle of the starts.
    """

    names: list[str]
    colours: list[str]
    axes: list[str]
    tick: float
    times: Array
    positions: Array
    estimates: Array | None
    headings: Array | None
    radii: Array
    trails: Array
    origin: Array
    optimum: Array | None
    slots: Array | None
    arena: Array | None
    obstacles: list[Array]  # polygons
    cells: Array  # the map's blocked cells, as the corners of rectangles
    shading: Shading | None
    moving: Moving | None
    views: Views
    timeline: Timeline
    notes: list[str]

    def shift_at(self, frame: int) -> Array | float:
        """How far the optimum of a frame is from `optimum`, which is that of the last."""
        return self.moving.optima[frame] - self.origin if self.moving else 0.0

    def frame_at(self, time: float) -> int:
        """The last frame that is not after `time`."""
        return max(int(np.searchsorted(self.times, time + 1e-9, "right")) - 1, 0)


def scene_of(result: Result, share: float = 1.0) -> Scene:
    """The scene of a run that has that `share` of a page's room. With no frames, its starts."""
    scenario, optimum = result.scenario, optimum_of(result)
    count, width = len(scenario.agents), min(scenario.dimension, MOST_COORDINATES)
    times, positions, estimates = result.times, result.positions, result.estimates
    headings = result.headings
    if not len(times):
        times, headings = np.zeros(1), scenario.headings[None]
        positions, estimates = scenario.starts[None], (scenario.starts - scenario.offsets)[None]

    shown = evenly(count, max(min(MOST_AGENTS, int(MOST_NUMBERS * share / (50 * width))), 2))
    wheeled = np.array([scenario.agents[index].robot.steers for index in shown])
    apart = not np.array_equal(positions, estimates, equal_nan=True)
    each = len(shown) * (width * (1 + apart) + wheeled.any())
    frames = early(len(times), int(min(MOST_FRAMES, MOST_NUMBERS * share / each)))
    cut = np.ix_(frames, shown)
    positions, estimates = positions[cut][..., :width], estimates[cut][..., :width]

    origin = (scenario.starts - scenario.offsets).mean(axis=0) if optimum is None else optimum
    offsets = result.offsets[-1] if len(result.times) else scenario.offsets
    places = (origin + offsets[shown])[:, :width]
    core = np.concatenate([scenario.starts[shown, :width], places, origin[None, :width]])
    if moving := _moving(result, frames, shown, width):
        visited = np.concatenate([moving.optima, *moving.targets.swapaxes(0, 1)])
        core = np.concatenate([core, visited[np.isfinite(visited).all(axis=1)]])
    low, high = _box(core, np.concatenate([positions, estimates]), result)
    views = views_of(scenario, shown, origin, low, high)
    edges = timeline(result, round(times[-1] / scenario.tick), shown, share)
    formation, shade = bool(scenario.offsets.any()), shading(result)
    return Scene(
        names=[scenario.names[index] for index in shown],
        colours=palette(len(shown)),
        axes=axis_names(scenario.dimension)[:width],
        tick=scenario.tick,
        times=times[frames],
        positions=positions,
        estimates=estimates if apart else None,
        headings=np.where(wheeled, headings[cut], np.nan) if wheeled.any() else None,
        radii=scenario.radii[shown],
        trails=evenly(len(shown), MOST_TRAILS),
        origin=origin[:width],
        optimum=None if optimum is None else optimum[:width],
        slots=places if formation and optimum is not None else None,
        arena=np.array(walls)[:, :width] if (walls := scenario.room.enclosure) else None,
        obstacles=_solids(scenario.room)[0],
        cells=_solids(scenario.room)[1],
        shading=shade,
        moving=moving,
        views=views,
        timeline=edges,
        notes=[*_notes(result, len(shown), len(frames)), *views.notes],
    )


def easing(scenes: Sequence[Scene]) -> float:
    """The power p for a playback at time end * u^p, whose first half shows most of the motion."""
    end, busy = max(float(scene.times[-1]) for scene in scenes), 0.0
    for scene in scenes:
        with np.errstate(all="ignore"):
            left = norm(scene.positions - scene.positions[-1]).mean(axis=1)
            busy = max(busy, float(scene.times[np.argmax(left <= 0.1 * left.max())]))
    return min(max(math.log2(end / busy), 1.0), 4.0) if busy else 1.0


def _moving(result: Result, frames: Array, shown: Array, width: int) -> Moving | None:
    scenario = result.scenario
    if not scenario.changes:
        return None
    starts = scenario.target_places(0, {})
    optima, targets = np.full((1, scenario.dimension), np.nan), starts[None]
    present = np.ones((1, len(scenario.names)), dtype=bool)
    if len(result.times) and result.optima is not None and result.present is not None:
        optima, present = result.optima[frames], result.present[frames]
        targets = target_rows(result)[frames]
    is_live = [target.is_live for target in scenario.targets.values()]
    cut = optima[:, :width], list(scenario.targets), is_live, targets[..., :width]
    return Moving(*cut, starts[:, :width], present[:, shown])


@lru_cache(maxsize=4)
def _solids(room: Room) -> tuple[list[Array], Array]:
    """The obstacles' polygons, and the map's rectangles."""
    return room.shapes(MOST_RECTANGLES)


def _box(core: Array, points: Array, result: Result) -> tuple[Array, Array]:
    """Bounds on the starts and goals, and on the points that have not run away from them."""
    low, high = core.min(axis=0), core.max(axis=0)
    span = float(np.max(high - low)) or 1.0
    reach = span * (1 if result.summary["status"] == "failed" else 100)
    points = points.reshape(-1, len(low))
    near = ((points > low - reach) & (points < high + reach)).all(axis=1)
    points = np.concatenate([core, points[near]])
    low, high = points.min(axis=0), points.max(axis=0)
    span = float(np.max(high - low)) or 1.0
    margin = np.maximum(0.1 * span - (high - low), 0) / 2 + result.scenario.radii.max()
    return low - margin, high + margin


def _notes(result: Result, agents: int, frames: int) -> list[str]:
    scenario, notes = result.scenario, []
    if not len(result.times):
        notes.append("No frame was recorded: these are the starts.")
    if result.present is not None and not result.present.all():
        notes.append("A pale robot is not in the team, and does not count in the plots' metrics.")
    if scenario.offsets.any():
        notes.append(
            "In a formation, a region constrains a robot's position minus its offset, so robots "
            "may stand outside it. Each robot's place is the optimum plus its offset."
        )
    if scenario.dimension > 2:
        point = "the optimum" if result.summary["optimum"] else "the middle of the starts"
        notes.append(f"Robots are projected on each plane; regions are cut through {point}.")
    if scenario.dimension > MOST_COORDINATES:
        notes.append(f"The first {MOST_COORDINATES} of {scenario.dimension} coordinates are kept.")
    if agents < len(scenario.agents):
        notes.append(
            f"A sample of {agents:,} of the {len(scenario.agents):,} agents is drawn, with the "
            "edges among them. The metrics and the intersection cover everyone."
        )
    if agents > MOST_TRAILS:
        notes.append(f"{MOST_TRAILS} robots leave trails.")
    if frames < min(len(result.times), MOST_FRAMES):
        notes.append(f"{frames:,} of the {len(result.times):,} recorded frames are used.")
    return notes
