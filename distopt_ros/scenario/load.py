"""From a file, a bundled name or Python data to a Scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distopt_ros.errors import ScenarioError
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.laws.pull_law import Law
from distopt_ros.problem.costs import Cost
from distopt_ros.problem.regions import Region
from distopt_ros.resources import bundled_scenarios
from distopt_ros.scenario.law_section import adopt_law, make_law, read_law
from distopt_ros.scenario.model import Scenario
from distopt_ros.scenario.overrides import override
from distopt_ros.scenario.schema import defaults, schema, section, validate
from distopt_ros.scenario.source import KeyPath, Source, suggestion
from distopt_ros.scenario.team import Team
from distopt_ros.scenario.text import parse, read_text
from distopt_ros.scenario.topology import TopologyBuilder

OWN = "python"  # the `type` that a saved scenario gives to a user's object
_BASES: dict[str, Any] = {"cost": Cost, "region": Region, "law": (Law, MessageLaw)}
MOST_TICKS = 10**10


def find(scenario: str | os.PathLike[str]) -> Path:
    """The file for a path, a bundled name, or a run folder."""
    path, bundled = Path(scenario).expanduser(), bundled_scenarios()
    if os.path.exists(path) and not path.is_dir():
        return path
    if str(scenario) in bundled:
        return bundled[str(scenario)]
    if os.path.isfile(path / "scenario.yaml"):
        return path / "scenario.yaml"
    hint = suggestion(str(scenario), bundled, "the bundled ones are")
    if os.path.isfile(f"{path}.yaml"):
        hint = f"did you mean '{scenario}.yaml'?"
    raise ScenarioError(f"{scenario}: no such scenario file or bundled scenario; {hint}")


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario by path or bundled name. `overrides` maps dotted keys to values."""
    path = find(scenario)
    source = Source(str(path), read_text(path))
    return _assemble(parse(source), source, path.stem, overrides)


def build(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Make a scenario from data shaped like a file's. A cost, region or law may be an object."""
    return _assemble(dict(data), Source("scenario"), "scenario", overrides)


def load_for_viewing(path: Path) -> Scenario:
    """Read a run's scenario, with inert stand-ins for objects that only Python had."""
    source = Source(str(path), read_text(path))
    return _assemble(parse(source), source, path.stem, None, viewing=True)


def _assemble(
    raw: Any, source: Source, name: str, overrides: Mapping[str, Any] | None, viewing: bool = False
) -> Scenario:
    for key, value in (overrides or {}).items():
        raw = override(raw, key, value, source)
    raw, objects, labels = _lift_objects(raw, source, viewing)
    data = validate({**raw, "law": None} if isinstance(raw, Mapping) else raw, source)
    document = _with_defaults(data | {"law": read_law(raw.get("law"), source)}, name)
    if not 0.5 < document["duration"] / document["tick"] <= MOST_TICKS:
        span = f"{document['duration']:g} s at a tick of {document['tick']:g} s"
        raise source.error(("duration",), f"{span}; a run needs from 1 to {MOST_TICKS:,} ticks")

    team = Team(document, source, objects)
    topology = TopologyBuilder(document, [agent.name for agent in team.agents], source)
    topology.check_network()
    law = (
        adopt_law(objects["law",], source)
        if ("law",) in objects
        else make_law(document["law"], source)
    )
    for path, label in labels.items():
        holder: Any = document if len(path) == 1 else document["agents"][path[1]]
        holder[path[-1]] = {"type": OWN, "class": label}
    return Scenario(document, team.agents, law, topology.schedule(), team.clearance)


def _lift_objects(
    raw: Any, source: Source, viewing: bool
) -> tuple[Any, dict[KeyPath, Any], dict[KeyPath, str]]:
    """Take users' objects out of the data, leaving what the schema accepts in their place.

    Also gives the class of each, and of each that a saved scenario only names.
    """
    objects: dict[KeyPath, Any] = {}
    labels: dict[KeyPath, str] = {}

    def lift(holder: Any, path: KeyPath, keys: tuple[str, ...]) -> Any:
        for key in keys if isinstance(holder, Mapping) else ():
            value = holder.get(key)
            if isinstance(value, _BASES[key]):
                objects[(*path, key)] = value
            elif not (isinstance(value, Mapping) and value.get("type") == OWN):
                if not isinstance(value, Mapping | list | str | int | float | None):
                    cause = f"expected a mapping, or an instance of distopt_ros.{key.title()}"
                    raise source.error((*path, key), cause)
                continue
            elif not viewing:
                cause = f"this was a Python object ({value.get('class')}); rerun it from Python"
                raise source.error((*path, key), cause)
            saved = isinstance(value, Mapping) and value.get("class")
            labels[(*path, key)] = str(saved or type(value).__qualname__)
            blank = {"type": "quadratic", "center": holder.get("start"), "weight": 0}
            holder = {**holder, key: blank if key == "cost" else None}
        return holder

    raw = lift(raw, (), ("law",))
    if isinstance(raw, Mapping) and isinstance(raw.get("agents"), list | tuple):
        entries = enumerate(raw["agents"])
        raw = {**raw, "agents": [lift(e, ("agents", i), ("cost", "region")) for i, e in entries]}
    return raw, objects, labels


def _with_defaults(data: dict[str, Any], name: str) -> dict[str, Any]:
    top = schema()["properties"]
    document = defaults(top) | {"name": name, "robot": {}} | data
    for key in ("network", "safety", "topology"):
        given = data.get(key, {})
        properties = section(key, given.get("type"))
        filled = defaults(properties) | given
        document[key] = {k: filled[k] for k in ("type", *properties) if k in filled}
    return {key: document[key] for key in top if key in document}
