"""Helpers for writing SDF, Gazebo's XML format."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np


def add(parent: Element, path: str, value: Any = None, **attributes: str) -> Element:
    """Add the last element of a path, below the others, which are made if need be."""
    *above, tag = path.split("/")
    for step in above:
        found = parent.find(step)
        parent = SubElement(parent, step) if found is None else found
    element = SubElement(parent, tag, attributes)
    if value is not None:
        numbers = not isinstance(value, str)
        element.text = " ".join(f"{v:.12g}" for v in np.ravel(value)) if numbers else value
    return element


def shape(link: Element, kind: str, name: str, pose: Any, geometry: dict[str, Any]) -> Element:
    part = add(link, kind, name=f"{name}_{kind}")
    add(part, "pose", pose)
    for path, value in geometry.items():
        add(part, f"geometry/{path}", value)
    return part


def paint(visual: Element, colour: Any) -> None:
    for light in ("ambient", "diffuse"):
        add(visual, f"material/{light}", [*colour, 1])
