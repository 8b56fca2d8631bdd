"""A scenario's `law` section. Its keys come from the laws themselves.

A law ignores the keys of the built-in laws, so that `type` alone switches it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

from distopt_ros.laws import built_in_laws
from distopt_ros.laws.message_law import MessageLaw, Rule
from distopt_ros.laws.pull_law import Law, PullLaw
from distopt_ros.laws.validation import declaration_error
from distopt_ros.scenario.keywords import keywords, section_rule
from distopt_ros.scenario.schema import defaults, validate_section
from distopt_ros.scenario.source import Source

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


def read_law(raw: Any, source: Source) -> dict[str, Any]:
    """The validated section, with its defaults filled in."""
    given = validate_section({} if raw is None else raw, law_rule(), ("law",), source)
    name, known = given.get("type", DEFAULT_LAW), defaults(law_rule()["properties"])
    own = defaults(section_rule(built_in_laws()[name])["properties"])
    return {"type": name} | {key: known[key] for key in ALWAYS_FILLED} | own | given


def make_law(section: Mapping[str, Any], source: Source) -> MessageLaw:
    """The law that a validated section describes."""
    kind = built_in_laws()[section["type"]]
    return kind(**keywords(kind, section))


def adopt_law(law: Law | MessageLaw, source: Source) -> MessageLaw:
    """A user's law, in the form that the runtimes take."""
    if isinstance(law, Law):
        return PullLaw(law)
    if cause := declaration_error(law):
        raise source.error(("law",), f"{type(law).__qualname__}: {cause}")
    return law
