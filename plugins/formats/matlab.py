"""Reads the data of a MATLAB case file without running it.

It knows assignments of numbers, text and matrices, and arithmetic on them and on their columns,
which is how case files convert their units. Any other statement is refused by its line.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from iegs_framework.reading import CELLS, NESTING, InputError, Source

_DIGITS = r"(?:[0-9]++(?:\.(?![.*/^])[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
NUMBER = re.compile(rf"{_DIGITS}(?![\w'])(?!\.[0-9])")
PLAIN_ROW = re.compile(rf"(?:[+-]?{_DIGITS}(?:[ \t]++|(?=[;\n%\]])))++(?=[;\n%\]])")
NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+")
TEXT = re.compile(r"'(?:[^'\n]|'')*+'|\"[^\"\n]*+\"")
SPACE = re.compile(r"(?:[ \t\xa0]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.M | re.S)
HEADING = re.compile(r"function\b[^\n]*")
ENDING = re.compile(r"(?:end|endfunction|return)\b")
OUTPUTS = re.compile(r"\[([\w\s,.~]*+)\][ \t]*=(?:\s|\.\.\.)*+(\w+)(?:\(\))?")
OPERATOR = re.compile(r"[+-]|\.?[*/^]")
OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "cos": np.cos,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
}
CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Matrix:
    """A matrix or cell array. `lines` has each row's line, and `heading` the comment above."""

    rows: list[list[Any]]
    lines: list[int] = field(default_factory=list)
    heading: str = ""


Value = float | str | Matrix


def read_struct(
    source: Source, struct: str, indices: Mapping[str, Mapping[str, int]] | None = None
) -> dict[str, Value]:
    """The fields of `struct`. `indices` are the outputs of functions such as `idx_bus`."""
    with np.errstate(all="ignore"):
        values = _Parser(source, indices or {}).statements()
    prefix = f"{struct}."
    return {name[len(prefix) :]: value for name, value in values.items() if name.startswith(prefix)}


class _Parser:
    def __init__(self, source: Source, indices: Mapping[str, Mapping[str, int]]) -> None:
        self.source, self.indices = source, indices
        self.text = BLOCK_COMMENT.sub(lambda m: "\n" * m[0].count("\n"), source.text) + "\n"
        self.starts = [0, *(match.end() for match in re.finditer("\n", self.text))]
        self.values: dict[str, Value] = {}
        self.at = self.depth = self.computed = 0

    @property
    def line(self) -> int:
        return min(bisect_right(self.starts, self.at), len(self.starts) - 1)

    def line_text(self, line: int) -> str:
        return self.text[self.starts[line - 1] : self.starts[line]].strip()

    def error(self, message: str) -> InputError:
        return self.source.error(f"{message}: {self.line_text(self.line)[:60]}", self.line)

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def take(self, characters: str) -> bool:
        """Pass over space, and then over one of the characters if it is next."""
        self.match(SPACE)
        if found := self.at < len(self.text) and self.text[self.at] in characters:
            self.at += 1
        return found

    def expect(self, characters: str) -> None:
        if not self.take(characters):
            raise self.error("only data and unit conversions are read, and this is neither")

    def statements(self) -> dict[str, Value]:
        ended = False
        while True:
            while self.take(";,\n"):
                pass
            if self.at >= len(self.text):
                return self.values
            if self.match(ENDING):
                ended = True
            elif ended:
                raise self.error("this comes after the end of the function")
            elif self.values or not self.match(HEADING):
                self.statement()
                self.expect(";,\n")

    def statement(self) -> None:
        line = self.line
        if (call := self.match(OUTPUTS)) and call[2] in self.indices:
            numbers = map(float, self.indices[call[2]].values())
            self.values.update(zip(re.findall(r"\w+|~", call[1]), numbers, strict=False))
        elif call or not (name := self.match(NAME)):
            raise self.error("only data and unit conversions are read, and this is neither")
        elif name[0] == "define_constants":
            for names in self.indices.values():
                self.values.update({key: float(number) for key, number in names.items()})
        elif self.take("("):
            self.assign_to_part(name[0])
        else:
            self.expect("=")
            value = self.expression()
            above = [self.line_text(n) for n in range(max(line - 3, 1), line)]
            if isinstance(value, Matrix):
                value = replace(value, heading=next(filter(None, reversed(above)), ""))
            self.values[name[0]] = value

    def assign_to_part(self, name: str) -> None:
        whole = self.values.get(name)
        if not isinstance(whole, Matrix):
            raise self.error("only data and unit conversions are read, and this is neither")
        array = self.array(whole)
        part = self.subscripts(array)
        self.expect("=")
        value = self.array(self.expression())
        if value.size != 1 and value.shape != array[part].shape:
            raise self.error("the two sides differ in size")
        array[part] = value
        self.values[name] = replace(whole, rows=array.tolist())

    def subscripts(self, array: Any) -> Any:
        axes = []
        for size, closer in zip(array.shape, ",)", strict=True):
            chosen = (
                np.arange(size) + 1 if self.take(":") else self.array(self.expression()).ravel()
            )
            if not np.isin(chosen, np.arange(size) + 1).all() or len(chosen) > size:
                raise self.error("an index is outside its matrix")
            axes.append(chosen.astype(int) - 1)
            self.expect(closer)
        return np.ix_(*axes)

    def expression(self, weakest: int = 1, *, in_row: bool = False) -> Value:
        if (depth := self.depth + 1) > NESTING:
            raise self.error(f"is nested more than the limit of {NESTING} levels deep")
        self.depth = depth
        left = self.operand(in_row=in_row)
        while True:
            before = self.at
            self.match(SPACE)
            spaced, operator = self.at > before, self.match(OPERATOR)
            # Within a row, "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
            is_sign = in_row and spaced and not self.text[self.at : self.at + 1].isspace()
            if (
                not operator
                or PRECEDENCE[operator[0][-1]] < weakest
                or (is_sign and operator[0] in "+-")
            ):
                self.at, self.depth = before, depth - 1
                return left
            right = self.expression(PRECEDENCE[operator[0][-1]] + 1, in_row=in_row)
            left = self.combine(left, operator[0], right)

    def operand(self, *, in_row: bool) -> Value:
        if self.take("+-"):
            sign = -1.0 if self.text[self.at - 1] == "-" else 1.0
            return self.combine(sign, "*", self.expression(PRECEDENCE["^"], in_row=in_row))
        if self.take("("):
            value = self.expression()
            self.expect(")")
            return value
        if self.take("[{"):
            return self.matrix("]" if self.text[self.at - 1] == "[" else "}")
        if number := self.match(NUMBER):
            return float(number[0])
        if text := self.match(TEXT):
            return text[0][1:-1].replace("''", "'")
        if name := self.match(NAME):
            return self.named(name[0])
        raise self.error("expected a number, text or a matrix")

    def named(self, name: str) -> Value:
        value = self.values.get(name, CONSTANTS.get(name))
        called = self.text.startswith("(", self.at)
        if value is None and called and name in FUNCTIONS:
            return self.value(FUNCTIONS[name](self.array(self.operand(in_row=False))))
        if value is None:
            raise self.error(f"'{name}' is not defined here, and no function is run")
        if not (called and self.take("(")):
            return value
        array = self.array(value)
        return self.value(array[self.subscripts(array)], value)

    def matrix(self, closer: str) -> Matrix:
        matrix, opened = Matrix([]), self.line
        row: list[Any] = []
        while not self.take(closer):
            if self.at >= len(self.text):
                raise self.source.error("the matrix that starts here is never closed", opened)
            if self.take(";\n"):
                row = []
                continue
            if not row:
                matrix.rows.append(row)
                matrix.lines.append(self.line)
            if plain := self.match(PLAIN_ROW):
                row += map(float, plain[0].split())
            elif isinstance(cell := self.expression(in_row=True), Matrix):
                raise self.error("a matrix inside a matrix is not read")
            else:
                row.append(cell)
                self.take(",")
        return matrix

    def combine(self, left: Value, operator: str, right: Value) -> Value:
        one, other = self.array(left), self.array(right)
        by_element = operator in "+-" or operator.startswith(".")
        scales = (other.size == 1 and (operator != "^" or one.size == 1)) or (
            one.size == 1 and (by_element or operator == "*")
        )
        if not (scales or (by_element and one.shape == other.shape)):
            raise self.error("matrix algebra is not read")
        return self.value(OPERATIONS[operator[-1]](one, other), left, right)

    def array(self, value: Value) -> Any:
        rows = value.rows if isinstance(value, Matrix) else [[value]]
        self.computed += sum(map(len, rows))
        if self.computed > CELLS:
            raise self.error(f"its arithmetic passes the limit of {CELLS:,} cells")
        if len(set(map(len, rows))) != 1 or any(isinstance(c, str) for row in rows for c in row):
            raise self.error("arithmetic needs numbers, in rows of equal length")
        return np.array(rows, dtype=float)

    def value(self, array: Any, *origins: Value) -> Value:
        if array.size == 1:
            return float(array.item())
        lines = [o.lines for o in origins if isinstance(o, Matrix) and len(o.lines) == len(array)]
        return Matrix(array.tolist(), lines[0] if lines else [self.line] * len(array))
