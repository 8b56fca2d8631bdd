"""Checks what a user's law declares and gives, so that a slip is named and goes no further."""

import copy
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError
from distopt_ros.laws.assumptions import ASSUMPTIONS
from distopt_ros.laws.message_law import RANKS, MessageLaw, field_shapes, overrides
from distopt_ros.laws.records import KINDS, LARGEST


def declaration_error(law: MessageLaw) -> str | None:
    """What is wrong with a law's fields or `assumes`, or why it cannot be copied."""
    for attribute, kinds in (("to_all", [*RANKS]), ("to_each", [*RANKS]), ("to_team", [*KINDS])):
        fields = getattr(law, attribute)
        if not isinstance(fields, Mapping) or not all(
            isinstance(name, str) and kind in kinds for name, kind in fields.items()
        ):
            return f"`{attribute}` must map each field's name to one of {', '.join(kinds)}"
    if not (law.to_all or law.to_each or law.to_team):
        return "it sends nothing: name its fields in `to_all`, `to_each` or `to_team`"
    if (law.to_all or law.to_each) and not overrides(law, "message"):
        return "the class lacks the method message"
    if both := set(law.to_all) & set(law.to_each):
        return f"the field '{min(both)}' is in both `to_all` and `to_each`"
    names = law.assumes
    if not isinstance(names, list | tuple) or not all(n in list(ASSUMPTIONS) for n in names):
        return f"`assumes` must be a list or tuple of: {', '.join(ASSUMPTIONS)}"
    try:
        copy.deepcopy(law)
    except Exception as error:
        return f"each run needs a copy of it, which failed ({error}). Open any file in `reset`"
    return None


def checked_message(law: MessageLaw, fields: object, x: Array, edges: int) -> dict[str, Array]:
    """A copy of the fields that `message` gave, so that the law cannot change them later."""
    shapes = field_shapes(law, x.shape[1])
    if not isinstance(fields, Mapping) or set(fields) != set(shapes):
        raise RunError(f"the law {law.name}: `message` must give the fields {', '.join(shapes)}")
    copies = {}
    for name, shape in shapes.items():
        rows, per = (len(x), "agent") if name in law.to_all else (edges, "edge")
        what = f"the field '{name}', with a row for each {per},"
        copies[name] = checked_array(law, what, fields[name], (rows, *shape))
        if not np.abs(copies[name]).max(initial=0.0) <= LARGEST:
            raise RunError(
                f"the law {law.name}: the field '{name}' has diverged, or is not finite. A message "
                f"can carry numbers up to {LARGEST:g}"
            )
    return copies


def checked_array(law: MessageLaw, what: str, value: object, shape: tuple[int, ...]) -> Array:
    """A copy of an array that the law gave."""
    found = type(value).__name__
    if isinstance(value, np.ndarray):
        if value.shape == shape and value.dtype.kind in "fiub":
            return value.astype(float)
        found = f"{value.dtype} of shape {value.shape}"
    raise RunError(f"the law {law.name}: {what} must be an array of shape {shape}, not {found}")
