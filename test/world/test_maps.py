"""Obstacles and Nav2 maps are read as they were meant, and travel with a run."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.maps import FREE, OCCUPIED, UNKNOWN, save_map
from support.running import ROOT
from support.teams import points

from distopt_ros import ScenarioError, build, load, read_run, simulate
from distopt_ros.report.labels import labels
from distopt_ros.world.map_file import read_map

SHADES = [[255, 254, 210, UNKNOWN, 180, 100, 80, 60, 0]]


@pytest.mark.parametrize("suffix", [".pgm", ".png", ".bmp"])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "...######"),
        ({"free_thresh": 0.1}, "..#######"),
        ({"free_thresh": 0.4}, ".....####"),
        ({"negate": 1}, "#######.."),
        ({"negate": True}, "#######.."),
        ({"mode": "scale"}, "......###"),
        ({"mode": "Raw"}, "#######.."),
        ({"free_thresh": 0}, ".########"),
        ({"free_thresh": 0, "negate": 1}, "########."),
        ({"free_thresh": 1, "occupied_thresh": 1}, "........#"),
        ({"mode": "scale", "occupied_thresh": 1}, "........#"),
        ({"mode": "scale", "occupied_thresh": 1, "free_thresh": 1}, "........#"),
        ({"mode": "scale", "occupied_thresh": 1, "negate": 1}, "#........"),
        ({"mode": "scale", "occupied_thresh": 0, "free_thresh": 0}, ".########"),
        ({"mode": "raw", "occupied_thresh": 1}, "######..."),
        ({"mode": "raw", "occupied_thresh": 0.8}, "######..."),
    ],
    ids=str,
)
def test_thresholds_negate_and_modes(keys, expected, suffix):
    blocked = read_map(Path(save_map("m.yaml", SHADES, suffix, **keys))).blocked
    assert "".join(".#"[int(cell)] for cell in blocked[0]) == expected


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "LA", "P", "I;16"])
def test_any_kind_of_png_reads_alike(mode):
    image = Image.fromarray(np.uint8(SHADES)).convert(mode if mode != "I;16" else "L")
    if mode == "I;16":
        image = Image.fromarray(np.uint16(SHADES) * np.uint16(257))
    assert read_map(Path(save_map("m.yaml", image, ".png"))).blocked.sum() == 6


@pytest.mark.parametrize("suffix", [".png", ".bmp"])
def test_a_painted_cell_is_blocked_if_its_average_or_its_grey_is(suffix):
    pink, yellow, cream = [255, 150, 255], [255, 255, 0], [255, 250, 220]
    grid = read_map(Path(save_map("m.yaml", [[pink, yellow, cream]], suffix, free_thresh=0.196)))
    assert grid.blocked.tolist() == [[True, True, False]]


@pytest.mark.parametrize("floor", [[200, 200, 200], [255, 150, 255]])
def test_a_floor_that_is_all_grey_or_painted_stays_free_with_a_warning(floor):
    pixels = np.full((9, 9, 3), floor)
    pixels[0], pixels[1] = OCCUPIED, UNKNOWN
    grid = read_map(Path(save_map("m.yaml", pixels, ".png")))
    assert grid.blocked.sum() == 18 and grid.doubts


def test_unknown_cells_whose_grey_an_editor_has_darkened_are_driven_round():
    result = simulate(load(ROOT / "test/data/faults/edited-grey.yaml"))
    x, y = result.positions.reshape(-1, 2).T
    assert result.summary["converged"] and not ((x > 2) & (x < 3) & (y < 2.25)).any()


def test_a_transparent_cell_is_unknown():
    pixels = [[[255, 255, 255, 255], [255, 255, 255, 0]]]
    grid = read_map(Path(save_map("m.yaml", pixels, ".png", mode="scale")))
    assert grid.blocked.tolist() == [[False, True]]


def test_the_origin_is_the_bottom_left_corner_and_the_map_turns_about_it():
    pixels = [[OCCUPIED, FREE, FREE], [FREE, FREE, FREE]]
    path = save_map("m.yaml", pixels, resolution=1, origin=[10, 20, np.pi / 2])
    room = build(points([[9.5, 21]], map=path)).room
    places = np.array([[8.5, 20.5], [9.5, 20.5], [8.5, 22.2], [10.25, 21]])
    np.testing.assert_allclose(room.clearance(places), [-0.5, 0.5, 0.5, -0.25])


def test_rectangles_cover_exactly_the_blocked_cells():
    pixels = np.where(np.random.default_rng(0).random((20, 30)) < 0.6, OCCUPIED, FREE)
    grid, covered = read_map(Path(save_map("m.yaml", pixels, resolution=1))), np.zeros((20, 30))
    for (left, bottom), _, (right, top), _ in grid.rectangles().astype(int):
        covered[bottom:top, left:right] += 1
    assert (covered == grid.blocked).all()


def test_a_map_is_found_beside_its_scenario_and_a_run_carries_it(tmp_path):
    pixels = np.full((40, 40), FREE)
    pixels[:10, :10] = OCCUPIED
    save_map("lab/maps/floor.yaml", pixels, image="/home/elsewhere/floor.pgm")
    Path("lab/s.yaml").write_text(str(points([[1, 1]], map="maps/floor.yaml", duration=1)))
    scenario = load("lab/s.yaml")
    assert build(scenario.to_dict()).fingerprint == scenario.fingerprint
    simulate(scenario, out="run")
    save_map("lab/maps/floor.yaml", pixels.T[::-1])
    assert load("lab/s.yaml").fingerprint != scenario.fingerprint
    shutil.rmtree("lab")
    simulate(load("run", {"seed": 1}), out="other")
    assert labels([read_run("run"), read_run("other")]) == ["seed=0", "seed=1"]
    Path("run").rename("moved")
    assert (
        read_run("moved").scenario.fingerprint == load("moved").fingerprint == scenario.fingerprint
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"image": "gone.pgm"}, r"m.yaml:2: image: cannot read gone.pgm: No such file"),
        ({"image": "m.yaml"}, "not a PGM, PNG"),
        ({"image": "short.pgm"}, "cannot read short.pgm"),
        ({"image": "huge.pgm"}, "more than the limit"),
        ({"resolution": 0}, "resolution: 0 must be at least"),
        ({"origin": [0, 0]}, "origin: has 2 entries"),
        ({"mode": "binary"}, "mode: unknown value 'binary'"),
        ({"free_thresh": 25}, "free_thresh: 25 must be at most 1"),
        ({"free_thresh": 0.9}, "must not be above occupied_thresh"),
        ({"negate": 1}, "no cell of the map is free"),
    ],
    ids=str,
)
def test_a_bad_map_is_refused_with_its_cause(keys, cause):
    Path("short.pgm").write_bytes(b"P5 40 40 255 \xfe\xfe")
    Path("huge.pgm").write_bytes(b"P5 99999 99999 255 ")
    with pytest.raises(ScenarioError, match=cause):
        build(points([[1, 1]], map=save_map("m.yaml", np.full((40, 40), FREE), **keys)))


BOX = {"type": "box", "min": [1, -1], "max": [2, 1]}
BOW_TIE = {"type": "polygon", "vertices": [[3, 3], [4, 4], [4, 3], [3, 4]]}
CUP = {"type": "polygon", "vertices": [[-1, 1], [-1, -1], [1, -1], [1, 1], [0, -0.5]]}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"agents.r1.start": [1.5, 0]}, r"r1 starts inside an obstacle.*obstacles\[0\]"),
        ({"agents.r1.start": [0.95, 0]}, "r1 starts inside an obstacle, or touching"),
        ({"obstacles": [BOX, CUP], "agents.r1.start": [0.7, -0.4]}, r"obstacles\[1\]"),
        ({"obstacles": [{"type": "ball", "center": [1, 0], "radius": 2}]}, "starts inside"),
        ({"obstacles": [BOW_TIE]}, "cross: list the corners in order"),
        ({"obstacles.0.max": [0, 1]}, "min must be below max"),
        ({"obstacles.0.max": [2, 1, 1]}, "mixed dimensions"),
        ({"agents.r1.start": [0, 0, 0]}, "obstacles: needs two dimensions"),
        ({"robot": {"max_speed": None}}, "among obstacles needs a max_speed"),
        ({"map": "floor.pgm"}, "give the map's YAML file"),
        ({"map": "floor.yaml"}, "map: floor.yaml: No such file"),
    ],
    ids=str,
)
def test_a_bad_room_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        build(points([[0, 0]], obstacles=[BOX], robot={"radius": 0.1}), changes)


def test_random_starts_are_drawn_on_free_floor_even_in_a_hollow():
    data = points([[0, 0.5]], obstacles=[CUP], robot={"radius": 0.05})
    data["agents"].append(data["agents"][0] | {"name": "n", "count": 40})
    data["agents"][1]["start"] = {"uniform": [[-1.5, -1.5], [1.5, 1.5]]}
    x, y = build(data).starts.T
    assert not ((abs(x) < 1.05) & (y > -1) & (y < np.minimum(1.5 * abs(x) - 0.5, 0.9))).any()
