"""A short hash of what a scenario means, by which processes know that they run the same one.

A scenario that an earlier release could run must keep its fingerprint, or the two releases
would refuse each other on a broker.
"""

import hashlib
import json
from typing import Any


def fingerprint(document: dict[str, Any]) -> str:
    meaning = {key: value for key, value in document.items() if key not in ("name", "description")}
    if meaning["law"]["type"] in ("continuous", "discrete") and meaning["law"]["rho"] == "auto":
        meaning["law"] = meaning["law"] | {"rho": 1}  # they ignore rho, whose first default was 1
    all_floats = json.loads(json.dumps(meaning), parse_int=float)
    return hashlib.sha256(json.dumps(all_floats, sort_keys=True).encode()).hexdigest()[:12]
