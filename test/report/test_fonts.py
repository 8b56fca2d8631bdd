"""Names that matplotlib's own font cannot draw."""

from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from support.running import ROOT

from distopt_ros.report import fonts

FILE = ROOT / "test" / "data" / "faults" / "cjk-names.yaml"
pytestmark = pytest.mark.filterwarnings("error:Glyph")


@pytest.fixture
def installed(monkeypatch):
    """The machine's font files, as a list that starts empty."""
    files = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    fonts._warn_once.cache_clear()
    return files


def font_of_bars(letters, path):
    """A font that draws each letter as a bar of another height."""
    glyphs = {}
    for height, name in enumerate([".notdef", *(f"uni{ord(c):04X}" for c in letters)], 1):
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0))
        for corner in ((0, 150 * height), (800, 150 * height), (800, 0)):
            pen.lineTo(corner)
        pen.closePath()
        glyphs[name] = pen.glyph()
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(c): f"uni{ord(c):04X}" for c in letters})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Bars", "styleName": "Regular", "psName": "Bars"})
    font.setupOS2(usWeightClass=400)
    font.setupPost()
    font.save(path)
    return str(Path(path).resolve())


def test_an_export_uses_a_font_that_has_the_names_or_else_warns_once(distopt, installed):
    distopt("sim", FILE, "--out", "R", "--no-report")
    without = distopt("report", "R", "--export", "f.png", "--export", "boxes.pdf")
    (warning,) = without.stderr.splitlines()
    assert "no installed font has the letters of 机器人一, 机器人二" in warning

    fonts._warn_once.cache_clear()
    Path("broken.ttf").write_text("not a font")
    installed += ["broken.ttf", font_of_bars("机器人一二", "bars.ttf")]
    done = distopt("report", "R", "--export", "f.pdf")
    assert done.returncode == 0 and not done.stderr
    assert b"Bars" in Path("f.pdf").read_bytes() and b"Bars" not in Path("boxes.pdf").read_bytes()


def test_a_sweeps_plot_warns_too(distopt, installed):
    done = distopt("sweep", FILE, "--vary", "name=甲,b", "--jobs", 1)
    assert (
        done.returncode == 0 and done.stderr.count("no installed font has the letters of 甲,") == 1
    )
