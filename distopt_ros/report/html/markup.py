"""Builds HTML in which every string is text unless it was made here."""

import html
from collections.abc import Iterable


class Html(str):
    """Markup, as opposed to text that is still to be escaped."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: object) -> Html:
    """An element. `tag("p.note", text, data_run=1)` has the class note and a data-run."""
    name, *classes = name.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    pairs = (f' {k.replace("_", "-")}="{html.escape(str(v))}"' for k, v in attributes.items())
    return Html(f"<{name}{''.join(pairs)}>{join(children)}</{name}>")


def swatch(colour: str) -> Html:
    return tag("i.swatch", style=f"background:{colour}")


def notes(texts: Iterable[str]) -> Html:
    """Small print, each remark once."""
    text = " ".join(dict.fromkeys(texts))
    return tag("p.note", text) if text else Html()
