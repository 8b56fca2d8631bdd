"""report.html in a headless browser."""

import pytest
from support.browser import errors, run_script

import distopt_ros
from distopt_ros.report.html.page import write_report

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
WebDriverWait = pytest.importorskip("selenium.webdriver.support.ui").WebDriverWait

RING = {"topology": {"type": "split", "base": "ring", "parts": 2, "dwell": 0.2}}
HOSTILE = [
    "</script><script>window.hit=1</script>",
    '<img src=x onerror="window.hit=1">',
    "$x$ $data",
    "\"'&amp;<!--",
]
COLOURS = """
    const canvas = arguments[0], pen = canvas.getContext("2d");
    const bytes = pen.getImageData(0, 0, canvas.width, canvas.height).data;
    let coloured = 0;
    for (let i = 0; i < bytes.length; i += 4) coloured += bytes[i + 2] - bytes[i] > 100;
    return coloured;
"""


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.all(selector)[0]

    def picture(self, selector="canvas.stage"):
        return self.browser.execute_script("return arguments[0].toDataURL()", self.one(selector))

    def blue(self, selector):
        """For each canvas, the pixels in the colour of the first agent or run."""
        return [self.browser.execute_script(COLOURS, canvas) for canvas in self.all(selector)]

    def wait(self, condition):
        return WebDriverWait(self.browser, 20, 0.05).until(lambda _: condition())


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. Anything in the console, such as a blocked request, fails the test."""

    def open_report(*results):
        write_report(results, tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        return Page(browser)

    yield open_report
    assert errors(browser) == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def paper(out=None, **overrides):
    return distopt_ros.simulate(distopt_ros.load("paper", {"duration": 5, **overrides}), out=out)


def team(names, dimension=2, **rest):
    agents = [
        {
            "name": name,
            "start": {"uniform": [[-3] * dimension, [3] * dimension]},
            "cost": {"type": "quadratic", "center": [number] * dimension},
            "region": {"type": "halfspace", "normal": [1] * dimension, "bound": number},
        }
        for number, name in enumerate(names)
    ]
    return distopt_ros.simulate(distopt_ros.build(RING | {"duration": 2, "agents": agents, **rest}))


def test_the_slider_moves_the_picture_the_clock_and_the_readings(show):
    result = paper()
    page = show(result)
    assert page.one("#plot-error output").text == f"{result.summary['max_error']:.3g}"
    last = page.picture()
    page.one("#time").send_keys(webdriver.Keys.HOME)
    assert page.one("#clock").text == "0.00 s"
    assert page.one("#plot-error output").text == "4.92"  # r4, from (4, 3) to (-0.5, 1)
    assert page.picture() != last
    page.one("#time").send_keys(webdriver.Keys.END)
    assert page.picture() == last


def test_play_runs_from_the_start_and_stops_at_the_end(show):
    page = show(paper(duration=100))
    last = page.picture()
    page.one("#play").click()
    first = page.picture()
    assert page.one("#play").text == "Pause" and first != last
    page.wait(lambda: page.picture() != first)
    page.one("#speed option[value='100']").click()
    page.wait(lambda: page.one("#play").text == "Play")
    assert page.one("#clock").text == "100.0 s"
    assert page.picture() == last


@pytest.mark.parametrize(
    ("control", "canvas"),
    [
        ("#follow", "canvas.stage"),
        ("[data-agent='1']", "canvas.stage"),
        ("#log-time", "canvas.chart"),
        ("canvas.chart", "canvas.stage"),
        ("canvas.timeline", "canvas.stage"),
    ],
)
def test_each_control_changes_its_picture(show, control, canvas):
    page = show(paper())
    before = page.picture(canvas)
    page.one(control).click()
    assert page.picture(canvas) != before


def test_dragging_turns_the_view_of_three_dimensions(show):
    page, space = show(team("abc", 3)), "canvas[data-view='3']"
    before = page.picture(space)
    webdriver.ActionChains(page.browser, 20).drag_and_drop_by_offset(
        page.one(space), 60, 10
    ).perform()
    assert page.picture(space) != before


def test_hostile_names_stay_text(show):
    runs = [team(HOSTILE, name=name, law={"type": "discrete"}) for name in HOSTILE]
    page = show(runs[0])
    assert page.one("h1").text == HOSTILE[0]
    assert page.browser.title.startswith(HOSTILE[0])
    assert [button.text for button in page.all("[data-agent]")] == HOSTILE
    assert len(page.all("script, img")) == 2
    page = show(*runs)
    assert [cell.text for cell in page.all("#verdict tr + tr th")] == HOSTILE
    assert len(page.all("script, img")) == 2
    assert page.browser.execute_script("return window.hit") is None


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_every_view_and_plot_is_drawn_in_each_dimension(show, dimension):
    arena = {"min": [-4] * dimension, "max": [4] * dimension}
    page = show(team("abc", dimension, arena=arena, robot={"radius": 0.1}))
    assert min(page.blue("canvas.stage, canvas.timeline, #plot-error canvas")) > 20


def test_unlike_runs_are_compared_side_by_side(show):
    page = show(paper(**{"robot.preset": "turtlebot3_burger"}), team("a", 1), team("abc", 3))
    assert len(page.all("#verdict .badge")) == len(page.all("canvas.stage")) == 3
    assert min(page.blue("canvas.stage")) > 20
    page.one("summary").click()
    assert page.wait(lambda: page.blue("canvas.timeline")[0]) > 20


def test_a_diverged_run_shows_how_it_began(show, tmp_path):
    with pytest.raises(distopt_ros.RunError):
        paper(tmp_path / "run", **{"robot.max_speed": None})
    result = distopt_ros.read_run(tmp_path / "run")
    result.positions[-1, :2] = [float("inf"), float("nan")]
    page = show(result)
    page.one("#follow").click()
    assert page.one("#verdict").text.startswith("Failed")
    assert min(page.blue("canvas.stage, #plot-error canvas")) > 20


@pytest.mark.parametrize("frames", [0, 1])
def test_a_run_killed_at_once_shows_its_starts(show, tmp_path, frames):
    folder = paper(tmp_path / "run").folder
    lines = (folder / "trajectory.csv").read_text().splitlines(keepends=True)
    (folder / "trajectory.csv").write_text("".join(lines[: 1 + 8 * frames]) + "0.1,r1,1.")
    (folder / "summary.json").unlink()
    page = show(distopt_ros.read_run(folder))
    assert page.one("#verdict").text.startswith("Cut short")
    assert not page.one("#play").is_enabled()
    assert page.blue("canvas.stage")[0] > 20


def test_the_floor_is_shaded_where_the_formation_fits_and_arrivals_are_listed(show):
    green_over_red = """
        const [point] = arguments, {origin} = DATA.scenes[0];
        const canvas = document.querySelector("canvas.stage");
        const at = canvas.camera.flat(point[0] - origin[0], point[1] - origin[1]);
        const [x, y] = at.map((value) => value * devicePixelRatio);
        const pixel = canvas.getContext("2d").getImageData(x, y, 1, 1).data;
        return pixel[1] > pixel[0] + 50 ? pixel[3] : 0;
    """
    page = show(distopt_ros.simulate(distopt_ros.load("earliest", {"duration": 20})))
    near, far, aisle = (
        run_script(page.browser, green_over_red, point)
        for point in ([9.6, 3.7], [8.5, 6.5], [2.5, 2.3])
    )
    assert near > 2 * far > 0 == aisle
    names, predicted, actual = (row.text.split()[-4:] for row in page.all("#arrivals tr"))
    assert names == ["hare", "tortoise", "ash", "birch"] and float(predicted[1]) > 20
    assert float(actual[0]) < 20 and actual[1] == "—"
