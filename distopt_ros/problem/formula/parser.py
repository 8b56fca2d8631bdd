"""Reads a formula's text, by recursive descent on this grammar:

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from functools import lru_cache, reduce
from typing import NamedTuple

from distopt_ros.document.source import suggestion
from distopt_ros.problem.formula.builder import Builder, FormulaError, Part
from distopt_ros.problem.formula.tape import LARGEST, Tape

MOST_CHARACTERS = 4_000
MOST_DEPTH = 40  # of brackets, signs and exponents within each other
OF_ONE = ("exp", "log", "sqrt", "abs")
OF_SEVERAL = ("max", "min", "norm")
CONSTANTS = {"pi": math.pi, "e": math.e}
_NUMBER, _NAME = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?", r"[a-z_][a-z_0-9]*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|\S", re.I)
# Signs as they are pasted from a paper: a minus, a dash, a cross and two dots.
_PASTED = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5", "--***")
_HINTS = {
    "|": "write abs(a), or norm(a, b)",
    "[": "use round brackets; the coordinates are x, y, z, or x1, x2, ...",
    "{": "use round brackets",
    ",": "if that is a decimal comma, write a point (1.5)",
    "=": "give only the right-hand side",
    ")": "no bracket is open",
    "\u00b2": "write ^2",
}


class Token(NamedTuple):
    text: str  # empty at the end of the formula
    column: int


@lru_cache(maxsize=1024)  # a cost is built again whenever a target that it follows moves
def parse(text: str, dimension: int) -> Tape:
    """Raises FormulaError."""
    if len(text) > MOST_CHARACTERS:
        cause = f"the limit is {MOST_CHARACTERS:,} characters, and there are {len(text):,}"
        raise FormulaError(MOST_CHARACTERS + 1, cause)
    return _Parser(text, dimension).whole()


class _Parser:
    def __init__(self, text: str, dimension: int) -> None:
        found = _TOKEN.finditer(text.translate(_PASTED))
        tokens = [Token(match[0].lower(), match.start() + 1) for match in found]
        self._tokens = [Token("", len(text.rstrip()) + 1), *reversed(tokens)]  # the next is last
        self._builder, self._depth, self._dimension = Builder(), 0, dimension
        self._coordinates = dict(zip("xyz", range(dimension)))
        self._coordinates |= {f"x{k + 1}": k for k in range(dimension)}

    def whole(self) -> Tape:
        part = self._sum()
        if self._tokens[-1].text:
            raise self._unexpected("an operator")
        return self._builder.tape(part)

    def _take(self, *texts: str) -> Token | None:
        """The next token, if it is one of these."""
        return self._tokens.pop() if self._tokens[-1].text in texts else None

    def _at(self, token: Token) -> Builder:
        self._builder.column = token.column
        return self._builder

    def _unexpected(self, wanted: str) -> FormulaError:
        text, column = self._tokens[-1]
        if not text:
            return FormulaError(column, f"expected {wanted}, but the formula ends")
        hint = _HINTS.get(text) if text not in "),(" or "operator" in wanted else None
        if "operator" in wanted and re.fullmatch(rf"{_NUMBER}|{_NAME}|\(", text):
            hint = "to multiply, write *"
        shown = f"'{text}'" if text.isprintable() else f"the character U+{ord(text[0]):04X}"
        return FormulaError(column, f"expected {wanted}, not {shown}{f'; {hint}' if hint else ''}")

    def _sum(self) -> Part:
        part = self._product()
        while sign := self._take("+", "-"):
            other, builder = self._product(), self._at(sign)
            part = builder.add(part, other if sign.text == "+" else builder.negate(other))
        return part

    def _product(self) -> Part:
        part = self._signed()
        while sign := self._take("*", "/"):
            other, builder = self._signed(), self._at(sign)
            other = other if sign.text == "*" else builder.power(other, builder.number(-1))
            part = builder.multiply(part, other)
        return part

    def _signed(self) -> Part:
        if self._depth > MOST_DEPTH:
            cause = f"nested deeper than the limit of {MOST_DEPTH} levels"
            raise FormulaError(self._tokens[-1].column, cause)
        self._depth += 1
        if sign := self._take("+", "-"):
            part = self._signed()
            part = part if sign.text == "+" else self._at(sign).negate(part)
        else:
            part = self._atom()
            if sign := self._take("^", "**"):
                exponent = self._signed()
                part = self._at(sign).power(part, exponent)
        self._depth -= 1
        return part

    def _atom(self) -> Part:
        if bracket := self._take("("):
            part = self._sum()
            self._close(bracket)
            return part
        text, column = self._tokens[-1]
        if re.fullmatch(_NAME, text):
            return self._named(self._tokens.pop())
        if not re.fullmatch(_NUMBER, text):
            raise self._unexpected("a number, a name or '('")
        if float(text) > LARGEST:
            raise FormulaError(column, f"not finite: a number must be within {LARGEST:g}")
        return self._builder.number(float(self._tokens.pop().text))

    def _close(self, bracket: Token) -> None:
        if not self._tokens[-1].text:
            raise FormulaError(bracket.column, "this bracket is never closed")
        if not self._take(")"):
            raise self._unexpected("an operator or ')'")

    def _named(self, token: Token) -> Part:
        name = "log" if token.text == "ln" else token.text
        if name in self._coordinates:
            return self._builder.coordinate(self._coordinates[name])
        if name in CONSTANTS:
            return self._builder.number(CONSTANTS[name])
        if name not in OF_ONE + OF_SEVERAL:
            raise FormulaError(token.column, self._unknown(name))
        if not (bracket := self._take("(")):
            raise self._unexpected(f"'(' after {name}")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(bracket)
        if name in OF_ONE and len(arguments) > 1:
            raise FormulaError(token.column, f"{name} takes one argument; {_HINTS[',']}")
        if name in OF_SEVERAL and len(arguments) == 1:
            cause = f"{name} takes two or more numbers, as in {name}(x - 1, y); x is a coordinate"
            raise FormulaError(token.column, cause)
        function = getattr(self._at(token), name)
        return function(*arguments) if name in OF_ONE else reduce(function, arguments)

    def _unknown(self, name: str) -> str:
        if self._tokens[-1].text == "(":
            return f"unknown function '{name}'; the functions are {', '.join(OF_ONE + OF_SEVERAL)}"
        if re.fullmatch(r"[yz]|x[0-9]+", name):
            known = "x, or x1" if self._dimension == 1 else f"x1 to x{self._dimension}"
            return f"there is no {name} in {self._dimension}-D; the coordinates are {known}"
        return f"unknown name '{name}'; {suggestion(name, [*self._coordinates, *CONSTANTS])}"
