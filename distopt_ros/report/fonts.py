"""Finds installed fonts for names that matplotlib's own font cannot draw."""

import contextlib
import functools
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager, ft2font

from distopt_ros.errors import listing


class Font(NamedTuple):
    file: str
    family: str
    letters: frozenset[str]  # of those wanted
    true_type: bool
    plain: bool  # neither bold nor italic


@contextlib.contextmanager
def fonts_for(texts: Iterable[str]) -> Iterator[None]:
    """Figures made and saved in this block can draw the texts; if not, one warning says so."""
    texts = list(texts)
    wanted = {c for text in texts for c in text if not unicodedata.category(c).startswith("C")}
    usual = ft2font.FT2Font(font_manager.findfont(font_manager.FontProperties()))
    missing = {letter for letter in wanted if not usual.get_char_index(ord(letter))}
    fonts = list(_installed(missing)) if missing else []
    families = list(matplotlib.rcParams["font.family"])
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        while fonts := [font for font in fonts if font.letters & missing]:
            best = max(fonts, key=lambda f: (len(f.letters & missing), f.plain, f.true_type))
            font_manager.fontManager.addfont(best.file)  # it may be newer than matplotlib's list
            missing -= best.letters
            if not best.true_type:  # other outlines do not fit into a PDF as Type 42
                matplotlib.rcParams["pdf.fonttype"] = 3
            if matplotlib.__version_info__ < (3, 6):  # it draws a text with one font only
                families = [best.family]
                break
            families.append(best.family)
        matplotlib.rcParams["font.family"] = families
        if missing:
            _warn_once(listing(list(dict.fromkeys(t for t in texts if missing & set(t))), 4))
        yield


def _installed(wanted: set[str]) -> Iterator[Font]:
    for file in sorted(font_manager.findSystemFonts()):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
            font = ft2font.FT2Font(file)
            if font.scalable and not font.family_name.replace(" ", "").count("LastResort"):
                letters = frozenset(c for c in wanted if font.get_char_index(ord(c)))
                limits = font.get_sfnt_table("maxp")
                true_type = limits is not None and limits["version"][0] == 1
                plain = font.style_name in ("Regular", "Book", "Normal", "Roman")
                yield Font(file, font.family_name, letters, true_type, plain)


@functools.cache
def _warn_once(names: str) -> None:
    print(
        f"warning: no installed font has the letters of {names}, so the figures show boxes. "
        "Install one that does, such as fonts-noto-cjk or fonts-noto-core, and run this again",
        file=sys.stderr,
    )
