"""From a file, a bundled name or Python data to a Scenario."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from distopt_ros.document.overrides import override
from distopt_ros.document.schema import defaults, schema, section, validate
from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.document.text import parse, read_text
from distopt_ros.errors import ScenarioError
from distopt_ros.laws.message_law import MessageLaw
from distopt_ros.laws.records import most_agents
from distopt_ros.laws.relay import Relay
from distopt_ros.resources import bundled_scenarios
from distopt_ros.robots.model import robot_models
from distopt_ros.scenario.best_spot import demand_of
from distopt_ros.scenario.law_section import make_law, on_floor, read_law
from distopt_ros.scenario.model import MOST_TICKS, Scenario
from distopt_ros.scenario.names import agent_names, dimension_of, size_of
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.scenario.parts import Parts
from distopt_ros.scenario.targets import read_targets
from distopt_ros.scenario.team import Team
from distopt_ros.scenario.topology import TopologyBuilder
from distopt_ros.world.room import Room, obstacle_sources

SizeCheck = Callable[[int, int], None]  # given the number of agents and the dimension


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


def name_clash(scenario: str) -> str | None:
    """What to tell a user whose word is both a bundled scenario and a run folder."""
    if scenario in bundled_scenarios() and Path(scenario, "scenario.yaml").is_file():
        taken = f"took the bundled scenario '{scenario}', not the run folder"
        return f"{taken}; for that, write ./{scenario}"
    return None


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario by path or bundled name. `overrides` maps dotted keys to values."""
    return load_within(scenario, overrides, None)


def load_within(
    scenario: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None,
    check_size: SizeCheck | None,
) -> Scenario:
    """As `load`, but `check_size` may refuse the team before it is built."""
    path = find(scenario)
    source = Source(str(path), read_text(path))
    return _assemble(parse(source), source, path, overrides, check_size=check_size)


def build(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Make a scenario from data shaped like a file's. A cost, region or law may be an object."""
    return _assemble(dict(data), Source("scenario"), Path("scenario"), overrides)


def load_for_viewing(path: Path) -> Scenario:
    """Read a run's scenario, with inert stand-ins for the user's code where it is missing."""
    source = Source(str(path), read_text(path))
    return _assemble(parse(source), source, path, None, viewing=True)


def _assemble(
    raw: Any,
    source: Source,
    path: Path,
    overrides: Mapping[str, Any] | None,
    viewing: bool = False,
    check_size: SizeCheck | None = None,
) -> Scenario:
    for key, value in (overrides or {}).items():
        raw = override(raw, key, value, source)
    _complete_schema()
    own = OwnParts(source, viewing)
    data = validate(own.take_out({**raw, "law": None}) if isinstance(raw, Mapping) else raw, source)
    own.put_back(data)
    document = _with_defaults(data | {"law": read_law(raw.get("law"), own)}, path.stem)
    if (
        document["duration"] is not None
        and not 0.5 < document["duration"] / document["tick"] <= MOST_TICKS
    ):
        span = f"{document['duration']:g} s at a tick of {document['tick']:g} s"
        raise source.error(("duration",), f"{span}; a run needs from 1 to {MOST_TICKS:,} ticks")

    if check_size:
        check_size(size_of(document), dimension_of(document))

    # The team takes longest to build, so it comes last.
    objective, demand = document.get("objective", "sum"), demand_of(document, own)
    law = make_law(document["law"], own, objective)
    _refuse_what_it_cannot_do(law, document, demand, source)
    topology = TopologyBuilder(document, agent_names(document, source), source)
    topology.check_network()
    room = Room.read(document, Parts(dimension_of(document), source), path.parent)
    document |= room.specs
    targets, presence = read_targets(document, dimension_of(document), source), topology.presence()
    schedule = None if document["topology"]["type"] == "range" else topology.schedule()
    team = Team(document, own, room, targets, bool(demand))
    return Scenario(
        document=document,
        agents=team.agents,
        law=on_floor(law, objective, team.floor_plan),
        schedule=schedule or topology.by_range(team.agents, presence),
        room=room,
        targets=targets,
        presence=presence,
        unavailable=own.unavailable,
        is_spot_free=bool(demand),
        floor_plan=team.floor_plan,
    )


def _refuse_what_it_cannot_do(
    law: MessageLaw, document: dict[str, Any], demand: KeyPath | None, source: Source
) -> None:
    """`demand` is the key that asks for a free spot, if one does."""
    if demand and not isinstance(law, Relay):
        cause = f"{law.name} cannot look for a spot where the formation fits, as `spot: free` and "
        raise source.error(demand, cause + "`travel` ask. Set law.type to relay")
    if law.to_team and (size := size_of(document)) > (most := most_agents(dimension_of(document))):
        cause = f"each agent holds a record of every other, so {law.name} takes at most {most:,}"
        needs_relay = demand or document.get("objective") == "max"
        remedy = "admm takes more, for the sum of convex costs" if needs_relay else "Use admm"
        raise source.error(("law", "type"), f"{cause} agents, and there are {size:,}. {remedy}")


def _complete_schema() -> None:
    """Add the keys that files of the package declare for themselves."""
    schema()["definitions"]["robot"]["properties"]["model"]["enum"] = list(robot_models())
    for key, kind in obstacle_sources().items():
        schema()["properties"].setdefault(key, kind.rule)


def _with_defaults(data: dict[str, Any], name: str) -> dict[str, Any]:
    top = schema()["properties"]
    document = defaults(top) | {"name": name, "robot": {}} | data
    for key in ("network", "safety", "topology"):
        given = data.get(key, {})
        properties = section(key, given.get("type"))
        filled = defaults(properties) | given
        document[key] = {k: filled[k] for k in ("type", *properties) if k in filled}
    return {
        key: document[key] for key in top if key in document and (key != "map" or document[key])
    }
