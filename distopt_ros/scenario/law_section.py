"""A scenario's `law` section. Its keys come from the laws themselves.

A law ignores the other laws' keys, so that `type` alone switches it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NoReturn

from distopt_ros.arrays import Array
from distopt_ros.document.keywords import keywords, section_rule
from distopt_ros.document.schema import defaults, validate_section
from distopt_ros.errors import RunError
from distopt_ros.laws import built_in_laws
from distopt_ros.laws.message_law import MessageLaw, Rule
from distopt_ros.laws.neighbours import LocalGraph
from distopt_ros.laws.pull_law import Law, PullLaw
from distopt_ros.laws.relay import Relay
from distopt_ros.laws.relay.on_floor import RelayOnFloor
from distopt_ros.laws.validation import declaration_error
from distopt_ros.plugins import OBJECT, load_installed, registered
from distopt_ros.scenario.own_parts import OwnParts
from distopt_ros.spot.floor import FloorPlan

DEFAULT_LAW = "continuous"
# `Scenario.to_dict` gives these whichever built-in law is chosen, and programs may read them.
ALWAYS_FILLED = ("consensus_gain", "projection_gain", "gradient_gain", "q0", "gamma", "rho")


@cache
def agent_keys() -> dict[str, Rule]:
    """The keys of `law` that an agent may set for itself."""
    laws = built_in_laws().values()
    return {key: rule for law in laws for key, rule in law.agent_keys.items()}


@cache
def law_rule() -> Rule:
    """The JSON Schema of the section, for the built-in laws."""
    laws = built_in_laws()
    about = "The law that every agent runs."
    keys = {"type": {"description": about, "enum": list(laws), "default": DEFAULT_LAW}}
    for law in laws.values():
        keys |= section_rule(law)["properties"]
    return {
        "description": "The law and its settings.",
        "type": "object",
        "additionalProperties": False,
        "properties": keys | agent_keys(),
    }


def read_law(raw: Any, own: OwnParts) -> dict[str, Any]:
    """The validated section, with its defaults filled in."""
    known = {key: rule for key, rule in law_rule()["properties"].items() if key != "type"}
    if isinstance(raw, Mapping) and not set(raw) <= {"type", *known}:
        raw = _without_other_plugins_keys(raw, known)
    if (section := own.read("law", raw, ("law",), ignored=known)) is not None:
        return section
    given = validate_section({} if raw is None else raw, law_rule(), ("law",), own.source)
    name, usual = given.get("type", DEFAULT_LAW), defaults(known)
    chosen = defaults(section_rule(built_in_laws()[name])["properties"])
    return {"type": name} | {key: usual[key] for key in ALWAYS_FILLED} | chosen | given


def _without_other_plugins_keys(raw: Mapping[str, Any], known: Rule) -> dict[str, Any]:
    load_installed()
    rules = {name: section_rule(cls) for name, cls in registered("law").items()}
    chosen = rules.pop(str(raw.get("type")).strip().lower(), None)
    if chosen and chosen["additionalProperties"]:
        return dict(raw)
    others = {key for rule in rules.values() for key in rule["properties"]}
    others -= {"type", *known, *(chosen["properties"] if chosen else ())}
    return {key: value for key, value in raw.items() if key not in others}


def shared_agent_keys(section: Mapping[str, Any]) -> dict[str, float]:
    """The values of `agent_keys` for the agents that do not set their own."""
    usual = defaults(agent_keys())  # a user's law may have another use for the same word
    return {k: section[k] if type(section.get(k)) in (int, float) else v for k, v in usual.items()}


def make_law(section: Mapping[str, Any], own: OwnParts, objective: str = "sum") -> MessageLaw:
    """The law that a validated section describes, for the scenario's `objective`."""
    law = _law_of(section, own)
    if objective == "sum":
        return law
    if (worst := law.for_worst_cost()) is None:
        cause = f"{law.name} minimises only the sum of the costs. Set law.type to relay"
        raise own.source.error(("objective",), cause)
    return worst


def on_floor(law: MessageLaw, objective: str, plan: FloorPlan | None) -> MessageLaw:
    """The form of a law that searches the floor, if there is a plan to."""
    if plan is None:
        return law
    assert isinstance(law, Relay)
    return RelayOnFloor(law, objective, plan.has_travel)


def _law_of(section: Mapping[str, Any], own: OwnParts) -> MessageLaw:
    name = section["type"]
    if not own.is_own("law", name, ("law",)):
        built_in = built_in_laws()[name]
        return built_in(**keywords(built_in, section))
    if (law := own.make("law", section, ("law",))) is None:
        return UnavailableLaw(str(section.get("class", name)))
    label, law = type(law).__qualname__, PullLaw(law) if isinstance(law, Law) else law
    if cause := declaration_error(law):
        raise own.source.error(("law",), f"{label}: {cause}")
    if name != OBJECT:
        law.name = name
    return law


class UnavailableLaw(MessageLaw):
    """Stands for a user's law in a saved run that is viewed without its code."""

    def __init__(self, name: str) -> None:
        self.name = name

    def update(self, x: Array, neighbours: LocalGraph) -> NoReturn:
        raise RunError(f"the code of the law {self.name} is not loaded")
