"""Writes figures for papers and slides."""

import io
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from distopt_ros.errors import ScenarioError
from distopt_ros.record.files import replace_file
from distopt_ros.record.result import Result
from distopt_ros.report.exports.animation import gif
from distopt_ros.report.exports.figures import figures
from distopt_ros.report.exports.style import SETTINGS
from distopt_ros.report.fonts import fonts_for
from distopt_ros.report.known import before_overflow
from distopt_ros.report.labels import labels

SUFFIXES = (".png", ".pdf", ".gif")
DPI = 300


def export(results: Sequence[Result], path: Path) -> list[Path]:
    """Write a PDF of all figures, a PNG of each, or a GIF of the playback. Returns the files."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ScenarioError(f"{path}: cannot export that; the name must end in .png, .pdf or .gif")
    if not results:
        raise ScenarioError("an export needs at least one run")
    results = [before_overflow(result) for result in results]
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(SETTINGS)
        with fonts_for(_names(results)):
            if suffix == ".png":
                files = {path.with_stem(f"{path.stem}-{n}"): _png(f) for n, f in figures(results)}
            else:
                files = {path: gif(results) if suffix == ".gif" else _pdf(results)}
    for file, content in files.items():
        replace_file(file, content)
    return list(files)


def _names(results: Sequence[Result]) -> list[str]:
    """The user's own words that the figures may show."""
    own = ([r.scenario.name, r.summary["law"], *r.scenario.names] for r in results)
    return [*labels(results), *(name for names in own for name in names)]


def _png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=DPI)
    return file.getvalue()


def _pdf(results: Sequence[Result]) -> bytes:
    with PdfPages(file := io.BytesIO(), metadata={"CreationDate": None}) as pages:
        for _, figure in figures(results):
            pages.savefig(figure)
    return file.getvalue()
