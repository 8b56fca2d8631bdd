"""The distributed laws, a file each. A class that is marked `@built_in` is found by its name."""

import importlib
import pkgutil
from functools import cache

from distopt_ros.laws.message_law import BUILT_IN, MessageLaw


@cache
def built_in_laws() -> dict[str, type[MessageLaw]]:
    """The laws that come with the package, by `law.type`."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return dict(sorted(BUILT_IN.items()))
