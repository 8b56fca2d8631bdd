"""Recognises a name that a spreadsheet or MATLAB has changed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence


def _as_value(name: str) -> str:
    """The same for 007 and 7, for 1.50 and 1,5, and for true and TRUE."""
    text = unicodedata.normalize("NFKC", name).lstrip("'").casefold()
    if re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", text):
        return repr(float(text.replace(",", ".")))
    return text


def _as_variable(name: str) -> str:
    """The same for a name and the variable that MATLAB makes of it: robot_1 or x7."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", "", name.casefold()))


class NameFinder:
    """Finds a name's place in a list. A changed name counts only if it fits no other."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._by_form: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def find(self, label: str) -> int | None:
        forms: tuple[Callable[[str], str], ...] = (str, _as_value, _as_variable)
        for form in forms:
            if form not in self._by_form:
                self._by_form[form] = {}
                for place, name in enumerate(self._names):
                    self._by_form[form].setdefault(form(name), []).append(place)
            if form(label) and (places := self._by_form[form].get(form(label))):
                return places[0] if len(places) == 1 else None
        return None

    def places(self, labels: Iterable[str]) -> dict[str, int]:
        """The place of each label that is found."""
        return {label: place for label in labels if (place := self.find(label)) is not None}
