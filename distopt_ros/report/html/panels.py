"""The places on a page where the scripts draw, with their keys and captions."""

from collections.abc import Sequence

from distopt_ros.colours import DISTINCT
from distopt_ros.report.best_spot import Arrival
from distopt_ros.report.html.markup import Html, join, notes, swatch, tag
from distopt_ros.report.plots import Plot
from distopt_ros.report.scene import Scene

MOST_ARRIVALS = 100
_VIEWS = {"space": "Drag to turn", "profile": "Each estimate, across the coordinates"}


def stages(scene: Scene) -> Html:
    """Every view of one run."""
    figures = [
        tag("figure", _stage(0, index), tag("figcaption.note", _VIEWS.get(view.kind, "")))
        for index, view in enumerate(scene.views.each)
    ]
    layout = "div.stages.grid" if len(figures) > 1 else "div.stages"
    return join([tag(layout, *figures), _key([scene]), _agents(scene), notes(_notes(scene))])


def side_by_side(scenes: Sequence[Scene], labels: Sequence[str], colours: Sequence[str]) -> Html:
    """The first view of each run."""
    figures = [
        tag("figure", tag("figcaption", swatch(colour), label), _stage(run, 0))
        for run, (label, colour) in enumerate(zip(labels, colours))
    ]
    remarks = attributed([_notes(scene) for scene in scenes], labels)
    return join([tag("div.stages.row", *figures), _key(scenes), remarks])


def arrival_table(arrivals: Sequence[Arrival]) -> Html:
    """A column for each robot."""
    if not 0 < len(arrivals) <= MOST_ARRIVALS:
        return Html()

    def row(title: str, times: list[float | None]) -> Html:
        cells = (tag("td.number", "—" if time is None else f"{time:.1f}") for time in times)
        return tag("tr", tag("th", title), *cells)

    head = tag("tr", tag("th", "Arrival (s)"), *(tag("th.number", a.robot) for a in arrivals))
    predicted = row("Predicted", [arrival.predicted for arrival in arrivals])
    table = tag("table", head, predicted, row("Actual", [arrival.actual for arrival in arrivals]))
    note = "Predicted is the drive alone, at top speed: no agreeing, turning or giving way."
    return tag("div.card.scroll", table, notes([note]), id="arrivals")


def charts(plots: Sequence[Plot]) -> Html:
    figures = [
        tag(
            "figure.card",
            tag("figcaption", plot.title, f" ({plot.unit})" if plot.unit else "", tag("output")),
            _with_cursor(_canvas("chart", plot.title, data_plot=index)),
            tag("p.note", plot.about, *(f" Dotted: the {name}." for name, _ in plot.levels)),
            id=f"plot-{plot.key}",
        )
        for index, plot in enumerate(plots)
    ]
    layout = "div.charts.threes" if len(plots) in (5, 6, 9) else "div.charts"
    return tag(layout, *figures) if plots else tag("p.note", "Nothing was recorded.")


def graph_timeline(scene: Scene, run: int) -> Html:
    rows, pairs = len(scene.timeline.rows), scene.timeline.pairs
    if not rows:
        return tag("p.note", "The topology has no edges.")
    remarks = ["A bar for each edge while it is up, around the time of the playback."]
    if ((scene.timeline.up == 1) | (scene.timeline.up == 2)).any():
        remarks.append("Its upper half means that the first agent is heard; its lower, the second.")
    if rows < pairs:
        remarks.append(f"These are {rows} of the {pairs:,} pairs that ever talk.")
    height = f"height:{rows * 17 + 44}px"
    canvas = _canvas("timeline", "When each edge is up", data_run=run, style=height)
    return join([_with_cursor(canvas), notes(remarks)])


def legend(labels: Sequence[str], colours: Sequence[str]) -> Html:
    return tag("p.key", *(tag("span", swatch(c), label) for label, c in zip(labels, colours)))


def attributed(remarks: Sequence[Sequence[str]], labels: Sequence[str]) -> Html:
    """The notes that all runs share, and then each run's own."""
    shared = [text for text in remarks[0] if all(text in own for own in remarks)]
    rest = [[text for text in own if text not in shared] for own in remarks]
    lines = [notes([f"{label}:", *own]) for label, own in zip(labels, rest) if own]
    return join([notes(shared), *lines])


def _notes(scene: Scene) -> list[str]:
    return [*([scene.shading.note] if scene.shading else []), *scene.notes, *scene.timeline.notes]


def _canvas(kind: str, description: str, **attributes: object) -> Html:
    return tag(f"canvas.{kind}", role="img", aria_label=description, **attributes)


def _stage(run: int, view: int) -> Html:
    return _canvas("stage", "Playback of the robots", data_run=run, data_view=view)


def _with_cursor(canvas: Html) -> Html:
    return tag("div.timed", canvas, tag("i.cursor"))


def _key(scenes: Sequence[Scene]) -> Html:
    views = [view for scene in scenes for view in scene.views.each]
    present = {
        ("robot", "robot"): True,
        ("estimate", "estimate"): any(scene.estimates is not None for scene in scenes),
        ("optimum", "optimum"): any(scene.optimum is not None for scene in scenes),
        ("slot", "optimum + offset"): any(scene.slots is not None for scene in scenes),
        ("edge", "edge up (an arrow points at who hears)"): any(s.timeline.rows for s in scenes),
        ("region", "region"): any(view.regions for view in views),
        ("common", "intersection"): any(len(view.common) for view in views),
        ("obstacle", "obstacle"): any(scene.obstacles or len(scene.cells) for scene in scenes),
        ("target", "target"): any(scene.moving and scene.moving.names for scene in scenes),
        ("arena", "arena"): any(scene.arena is not None for scene in scenes),
    }
    items = [tag("span", tag(f"i.{mark}"), text) for (mark, text), on in present.items() if on]
    return tag("p.key", *items)


def _agents(scene: Scene) -> Html:
    """A button for each agent of a small team, which picks out its robot and region."""
    if len(scene.names) > 3 * len(DISTINCT):
        return Html()
    buttons = [
        tag("button", swatch(colour), name, data_agent=index, aria_pressed="false")
        for index, (name, colour) in enumerate(zip(scene.names, scene.colours))
    ]
    return tag("p.agents", *buttons)
