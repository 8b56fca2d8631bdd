"""The parts of a scenario that are the user's own code: plug-ins by name, and Python objects."""

import copy
from collections.abc import Mapping
from typing import Any

from distopt_ros import plugins
from distopt_ros.document.keywords import keywords, section_rule
from distopt_ros.document.schema import defaults, guess_types, schema, validate_section
from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.document.text import MOST_DEPTH
from distopt_ros.errors import ScenarioError

Spec = dict[str, Any]
_BLANKS: dict[str, Spec] = {"cost": {"type": "quadratic", "center": [0]}, "region": {"type": "box"}}
_INNER = {"cost": "terms", "region": "regions"}  # where a `sum` or an `intersection` has its parts


def _was_a_plugin(kind: str, name: str, given: Spec, law_keys: Spec | None) -> bool:
    """Whether a section of a saved run does not have the keys of the built-in of its name."""
    if (kind, name) not in plugins.ONCE_FREE:
        return False
    if law_keys is not None:
        return not set(given) <= set(law_keys)
    (rule,) = (
        case["then"]
        for case in schema()["definitions"][kind]["allOf"]
        if case["if"]["properties"]["type"]["const"] == name
    )
    return not set(rule.get("required", ())) <= set(given) <= set(rule["properties"])


class OwnParts:
    """Reads and builds such parts.

    With `viewing`, a saved run is only to be looked at, so a part that cannot be had is no
    error: its kind goes into `unavailable`.
    """

    def __init__(self, source: Source, viewing: bool = False) -> None:
        self.source, self.viewing = source, viewing
        self.unavailable: set[str] = set()
        self._objects: dict[KeyPath, Any] = {}
        self._sections: dict[KeyPath, Spec] = {}
        self._plugins_of_old: set[KeyPath] = set()  # whose names the package has since taken

    def is_own(self, kind: str, name: str, path: KeyPath) -> bool:
        return path in self._plugins_of_old or not plugins.is_built_in(kind, name)

    @property
    def is_irreplaceable(self) -> bool:
        """Whether the registry alone could not make these parts again."""
        return self.viewing or bool(self._objects)

    def take_out(self, raw: Any) -> Any:
        """A scenario's data with blanks for own costs and regions, which the schema lacks."""

        def blanked(kind: str, value: Any, path: KeyPath) -> Any:
            if (section := self.read(kind, value, path)) is not None:
                self._sections[path] = section
                return _BLANKS[kind]
            inner = value.get(key := _INNER[kind]) if isinstance(value, Mapping) else None
            if not isinstance(inner, list | tuple) or len(path) > MOST_DEPTH:
                return value
            return {**value, key: [blanked(kind, v, (*path, key, i)) for i, v in enumerate(inner)]}

        def agent(entry: Any, path: KeyPath) -> Any:
            if not isinstance(entry, Mapping):
                return entry
            return {k: blanked(k, v, (*path, k)) if k in _BLANKS else v for k, v in entry.items()}

        if not (isinstance(raw, Mapping) and isinstance(raw.get("agents"), list | tuple)):
            return raw
        return {**raw, "agents": [agent(e, ("agents", i)) for i, e in enumerate(raw["agents"])]}

    def put_back(self, document: Spec) -> None:
        """Replace the blanks in the validated data with the sections that they stood for."""
        for (*above, last), section in self._sections.items():
            holder: Any = document
            for key in above:
                holder = holder[key]
            holder[last] = section

    def read(
        self, kind: str, value: Any, path: KeyPath, ignored: Spec | None = None
    ) -> Spec | None:
        """The validated section of an own law, cost or region; None for any other value.

        `ignored` has the rules of further keys that may stand in the section.
        """
        if isinstance(value, plugins.BASES[kind]):
            self._objects[path] = value
            return {"type": plugins.OBJECT, "class": type(value).__qualname__}
        if not isinstance(value, Mapping | list | str | int | float | None):
            cause = f"expected a mapping, or an instance of distopt_ros.{kind.title()}"
            raise self.source.error(path, cause)
        if not (isinstance(value, Mapping) and isinstance(value.get("type"), str)):
            return None
        name, given = value["type"].strip().lower(), {k: v for k, v in value.items() if k != "type"}
        if plugins.is_built_in(kind, name):
            if not (self.viewing and _was_a_plugin(kind, name, given, ignored)):
                return None
            self._plugins_of_old.add(path)
        try:
            own = section_rule(self._find(kind, {**value, "type": name}, path))
            rule = own | {"properties": (ignored or {}) | own["properties"]}
            return {"type": name} | defaults(own["properties"]) | self._validate(given, rule, path)
        except ScenarioError:
            if not self.viewing:
                raise
            return {"type": name} | guess_types(given, path, self.source)

    def _validate(self, given: Spec, rule: Spec, path: KeyPath) -> Spec:
        """A key whose type the class does not state gets the one that its value looks like."""
        known = rule["properties"]
        for key in [key for key in given if not {"type", "enum", "if"} & set(known.get(key, {}))]:
            given[key] = guess_types(given[key], (*path, key), self.source)
            takes_number = type(known.get(key, {}).get("default")) in (int, float)
            if takes_number and isinstance(given[key], str):
                cause = f"expected a number, not '{given[key]}'"
                raise self.source.error((*path, key), cause + self.source.comma_hint((*path, key)))
        if "uniform" in given:
            raise self.source.error((*path, "uniform"), "this word is reserved for random vectors")
        return validate_section(given, rule, path, self.source)

    def _find(self, kind: str, section: Mapping[str, Any], path: KeyPath) -> type:
        if (name := section["type"]) == plugins.OBJECT:
            cause = f"this was a Python object ({section.get('class')}); rerun it from Python"
            raise self.source.error(path, cause)
        if found := plugins.find(kind, name):
            return found
        known = [*plugins.built_in_types(kind), *plugins.registered(kind)]
        hint = suggestion(name, known, "choose from")
        remedy = f"For a {kind} of your own, give its file with --plugin (in a launch, plugins:=)"
        words = f"unknown {kind} '{name}'; {hint}{'' if hint.endswith('?') else '.'} {remedy}"
        raise self.source.error((*path, "type"), "; ".join([words, *plugins.load_installed()]))

    def make(self, kind: str, section: Mapping[str, Any], path: KeyPath) -> Any:
        """The user's object for a section that `read` gave; None if it is unavailable."""
        if path in self._objects:
            return self._objects[path]
        try:
            cls = self._find(kind, section, path)
            try:
                return cls(**copy.deepcopy(keywords(cls, section)))
            except Exception as error:
                cause = (
                    f"'{section['type']}' failed at {plugins.describe(error, plugins.file_of(cls))}"
                )
                raise self.source.error(path, cause) from error
        except ScenarioError:
            if not self.viewing:
                raise
            self.unavailable.add(kind)
            return None
