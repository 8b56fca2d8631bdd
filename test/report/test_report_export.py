"""PNG, PDF and GIF exports."""

import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence

import distopt_ros
from distopt_ros.report.exports.export import export
from distopt_ros.report.exports.figures import figures

# The last is between an old matplotlib and a new pyparsing.
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "ignore:.*deprecated.* use "
)

RING = {"topology": {"type": "split", "base": "ring", "parts": 2, "dwell": 0.2}}


def paper(**overrides):
    return distopt_ros.simulate(distopt_ros.load("paper", {"duration": 1, **overrides}))


def team(names, dimension, **rest):
    cost = {"type": "quadratic", "center": [1] * dimension}
    start = {"uniform": [[-3] * dimension, [3] * dimension]}
    agents = [{"name": name, "start": start, "cost": cost} for name in names]
    return distopt_ros.simulate(
        distopt_ros.build(RING | {"duration": 0.5, "agents": agents, **rest})
    )


def test_png_gives_a_file_for_each_figure(tmp_path):
    settings = matplotlib.rcParams.copy()
    files = export([paper()], tmp_path / "fig.png")
    names = ["trajectories", "metrics", "state-x", "state-y", "steps"]
    assert files == [tmp_path / f"fig-{name}.png" for name in names]
    assert sorted(tmp_path.iterdir()) == sorted(files)
    for file in files:
        with Image.open(file) as image:
            assert image.width > 1400 and np.array(image.convert("L")).std() > 5
    assert matplotlib.rcParams.copy() == settings


def test_pdf_gives_a_page_for_each_figure_without_type_3_fonts(tmp_path):
    result = paper(**{"law.type": "admm", "robot.preset": "turtlebot3_burger"})
    (file,) = export([result], tmp_path / "fig.PDF")
    assert len(re.findall(rb"/Type /Page\b", file.read_bytes())) == 4
    assert b"/Type3" not in file.read_bytes()


def test_gif_plays_unlike_runs_side_by_side(tmp_path):
    arrows = {"type": "random", "base": "complete", "parts": 2, "dwell": 0.2, "directed": True}
    runs = [paper(), team("abc", 1), team("abcd", 3, topology=arrows)]
    (file,) = export(runs, tmp_path / "film.gif")
    with Image.open(file) as image:
        pictures = [np.array(picture.convert("RGB")) for picture in ImageSequence.Iterator(image)]
    assert len(pictures) == 11
    assert (pictures[0][0, 0] == 255).all()
    moved = (pictures[0] != pictures[-1]).any(axis=2)
    assert all(third.sum() > 50 for third in np.array_split(moved, 3, axis=1))


def test_the_state_figures_hold_each_coordinate_of_each_agent():
    result = paper()
    drawn = {name: figure.axes[0].lines[:8] for name, figure in figures([result])}
    assert np.array_equal(
        [line.get_ydata() for line in drawn["state-y"]], result.estimates[..., 1].T
    )
    assert np.allclose([line.get_ydata() for line in drawn["steps"]], result.q.T**-0.5)


def test_names_are_not_read_as_mathematics():
    names = [r"$\nonsense{$", "_first"]
    runs = [team(names, 1, name=name, law={"type": "admm"}) for name in names]
    for name, figure in figures(runs):
        figure.canvas.draw()  # raises if a name is parsed
        if name != "trajectories":
            shown = [text.get_text() for text in figure.legends[0].get_texts()]
            assert shown[:2] == [r"\$\nonsense{\$", "_first"]


def test_runs_that_overflowed_or_recorded_nothing_still_export(tmp_path):
    result = team("ab", 2, law={"type": "admm"})
    result.positions[-2:, 0] = result.estimates[-2:, 0] = [[1e200, np.inf], [np.nan, -np.inf]]
    arrays = ("times", "positions", "headings", "estimates")
    empty = replace(result, **{name: getattr(result, name)[:0] for name in arrays})
    assert export([result, empty], tmp_path / "both.pdf")[0].stat().st_size > 10_000
    assert export([empty], tmp_path / "none.png") == [tmp_path / "none-trajectories.png"]
    with Image.open(export([empty], tmp_path / "none.gif")[0]) as image:
        assert image.n_frames == 1


def test_another_suffix_is_refused_with_the_choices(tmp_path):
    with pytest.raises(distopt_ros.ScenarioError, match=r"fig\.svg.*\.png, \.pdf or \.gif"):
        export([paper()], tmp_path / "fig.svg")
    assert not list(tmp_path.iterdir())
