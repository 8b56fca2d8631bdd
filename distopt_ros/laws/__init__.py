"""The distributed laws, a file each. A class that has a `name` of its own is found by it."""

from functools import cache

from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.resources import subclasses_in


@cache
def built_in_laws() -> dict[str, type[MessageLaw]]:
    """The laws that come with the package, by `law.type`."""
    return {law.name: law for law in subclasses_in(__name__, MessageLaw) if "name" in vars(law)}


def is_built_in(law: MessageLaw) -> bool:
    """Whether it is one of those, or a form of one, and not a user's subclass."""
    kind = type(law)
    return kind.name in built_in_laws() and kind.__module__.startswith(f"{__name__}.")
