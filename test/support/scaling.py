"""The same problem in other units of length and of cost."""

import numpy as np


def scaled(spec, length, weight=1.0):
    """A cost, region or agent with lengths times `length`, and costs times `weight`.

    The minimisers are the old ones times `length`.
    """
    if isinstance(spec, list):
        return [scaled(item, length, weight) for item in spec]
    if not isinstance(spec, dict):
        return spec
    result = {key: scaled(value, length, weight) for key, value in spec.items()}
    for key in {"start", "center", "min", "max", "bounds"} & set(spec):
        result[key] = [None if v is None else v * length for v in spec[key]]
    for key in {"radius", "bound", "delta", "vertices"} & set(spec):
        result[key] = (np.array(spec[key]) * length).tolist()
    if spec.get("type") == "ellipsoid":
        result["matrix"] = (np.array(spec["matrix"]) / length**2).tolist()
    if spec.get("type") in ("quadratic", "huber", "power"):
        result["weight"] = spec.get("weight", 1) * weight * length ** (2.0 - spec.get("p", 2))
    return result
