"""MATLAB's arithmetic on single numbers, such as `12/sqrt(3)`."""

import math
import re
from collections.abc import Callable

MAX_LENGTH = 200
"""Characters in one expression, which also bounds its nesting."""

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|[A-Za-z][\w.]*|\S", re.ASCII)
_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "abs": abs,
    **{name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "acos", "exp")},
}

LookUp = Callable[[str, list[float]], float]


def split_cells(row: str) -> list[str]:
    """The cells of a matrix row. As in MATLAB, `1 -2` is two cells and `1 - 2` is one."""
    row = re.sub(r" ?([*/^,]) ?", r"\1", " ".join(row.split()))
    row = re.sub(r" ?([+-]) ", r"\1", row)
    cells, depth, start = [], 0, 0
    for mark in re.finditer(r"[(), ]", row):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth == 0 and mark[0] in ", ":
            cells.append(row[start : mark.start()])
            start = mark.end()
    return [*cells, row[start:]] if row[start:] else cells


def evaluate(text: str, look_up: LookUp, product_only: bool = False) -> float:
    """The value of an expression. Raises ValueError with the cause."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression is longer than {MAX_LENGTH} characters")
    parser = _Parser(_TOKEN.findall(text), look_up)
    try:
        value = parser.product() if product_only else parser.sum()
    except (ArithmeticError, RecursionError) as error:
        raise ValueError(f"the arithmetic fails ({error})") from error
    if parser.tokens:
        raise ValueError(f"{parser.tokens[-1]!r} is not expected here")
    return value


class _Parser:
    def __init__(self, tokens: list[str], look_up: LookUp) -> None:
        self.tokens, self.look_up = tokens[::-1], look_up

    def _take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def sum(self) -> float:
        value = self.product()
        while sign := self._take("+", "-"):
            value += self.product() * (1 if sign == "+" else -1)
        return value

    def product(self) -> float:
        value = self._signed(self._power)
        while operator := self._take("*", "/"):
            other = self._signed(self._power)
            value = value * other if operator == "*" else value / other
        return value

    def _signed(self, operand: Callable[[], float]) -> float:
        sign = 1
        while mark := self._take("+", "-"):
            sign *= 1 if mark == "+" else -1
        return sign * operand()

    def _power(self) -> float:
        value = self._atom()
        while self._take("^"):
            value = math.pow(value, self._signed(self._atom))
        return value

    def _atom(self) -> float:
        token = self.tokens.pop() if self.tokens else ""
        if token == "(" and len(inner := self._arguments()) == 1:
            return inner[0]
        if re.match(r"\.?[0-9]", token):
            return float(token.lower().replace("d", "e"))
        if not token[:1].isalpha():
            raise ValueError("a number is missing")
        arguments = self._arguments() if self._take("(") else []
        if token in _FUNCTIONS and len(arguments) == 1:
            return _FUNCTIONS[token](arguments[0])
        if token in _CONSTANTS and not arguments:
            return _CONSTANTS[token]
        return self.look_up(token, arguments)

    def _arguments(self) -> list[float]:
        values = [self.sum()]
        while self._take(","):
            values.append(self.sum())
        if not self._take(")"):
            raise ValueError("a closing bracket is missing")
        return values
