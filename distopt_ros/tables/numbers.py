"""Numbers with a decimal point or a decimal comma, and perhaps with their thousands set apart."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<gap>[., '])\d{3}(?:(?P=gap)\d{3})*(?P<rest>[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand or a little over one
_TYPESET = str.maketrans("\u2212\u2013\u2019\u202f\u2009", "--'  ")
_TYPESET |= {0xFEE0 + ord(sign): ord(sign) for sign in "+,-.0123456789"}  # East Asian full width


def is_number(text: str) -> bool:
    text = text.translate(_TYPESET)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


class Numbers:
    """Reads the numbers of one table. Where a cell has two readings, the other cells decide.

    If they do not, the separator does: semicolons go with decimal commas. `stated` is the
    decimal mark that the user has named.
    """

    def __init__(
        self, cells: Callable[[], Iterable[str]], separator: str, stated: str | None = None
    ) -> None:
        self._cells, self._stated = cells, stated
        self._usual = "," if separator == ";" else "."

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that this table is seen to use for decimals, and for thousands."""
        if self._stated:
            return {self._stated}, {_OTHER[self._stated]}
        decimal, thousands = set(), set()
        for text in self._cells():
            if "." not in text and "," not in text:
                continue
            if _PLAIN.fullmatch(text := text.translate(_TYPESET)):
                if not _EITHER.fullmatch(text):
                    decimal.add("." if "." in text else ",")
            elif (grouped := _GROUPED.fullmatch(text)) and grouped["rest"]:
                decimal.add(grouped["rest"][0])
                thousands.add(grouped["gap"])
        return decimal or {self._usual}, thousands

    def read(self, text: str) -> float:
        """A cell's value, which may be NaN or infinite. Raises ValueError with the cause."""
        if text[-4:-3] != "." and "_" not in text:
            try:
                return float(text)
            except ValueError:
                pass
        plain = text.translate(_TYPESET)
        if _EITHER.fullmatch(plain):
            (decimal, thousands), mark = self._marks, plain[-4]
            whole, small = plain.replace(mark, ""), plain.replace(",", ".")
            if decimal == {mark}:
                return float(small)
            if mark in thousands and mark not in decimal:
                return float(whole)
            raise TwoReadings(f"'{text}' may mean {whole} or {small}")
        if _PLAIN.fullmatch(plain):
            return float(plain.replace(",", "."))
        if (grouped := _GROUPED.fullmatch(plain)) and grouped["gap"] != (grouped["rest"] or "-")[0]:
            gap = grouped["gap"]
            if grouped["rest"] or gap not in _OTHER or gap in self._marks[1]:
                return float(plain.replace(gap, "").replace(",", "."))
            raise ValueError(
                f"'{text}' is no number, or one whose decimal mark a spreadsheet took for a "
                "thousands separator. Import the original again, with the right decimal mark"
            )
        raise ValueError(f"expected a number, not '{text[:60]}'" if text else "the cell is empty")


class TwoReadings(ValueError):
    """A mark that may set apart decimals or thousands."""
