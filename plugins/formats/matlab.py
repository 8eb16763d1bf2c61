"""Reads the data of a MATLAB case file without running it.

It knows assignments of numbers, text and matrices, and arithmetic on them and on their columns,
which is how case files convert their units, and an `if` on such numbers. Any other statement is
refused by its line.
"""

from __future__ import annotations

import operator as op
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from iegs_framework.reading import CELLS, NESTING, Source

from .matlab_scanner import NOT_DATA, SPACE, TEXT, Scanner

NAMES = "%column_names%"  # starts a comment that names the columns of the matrix below it
_DIGITS = r"(?:[0-9]++(?:\.(?![.*/^])[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
NUMBER = re.compile(rf"{_DIGITS}(?![\w'])(?!\.[0-9])")
PLAIN_ROW = re.compile(rf"(?:[+-]?{_DIGITS}(?:[ \t]++|(?=[;\n%\]])))++(?=[;\n%\]])")
NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+")
HEADING = re.compile(r"function\b[^\n]*")
KEYWORD = re.compile(r"(?:if|elseif|else|end|endif|endfunction|return)\b")
WHOLLY_BRACKETED = re.compile(r"\((?=[^()\n]*+\)[ \t]*+[;,%#\n])")
COMPARISON = re.compile(r"[=~!]=|[<>]=?")
COMPARISONS = {
    "==": op.eq,
    "~=": op.ne,
    "!=": op.ne,
    "<": op.lt,
    "<=": op.le,
    ">": op.gt,
    ">=": op.ge,
}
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
CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": 1.0,
    "false": 0.0,
}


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
    """The fields of `struct`, or all variables for "". `indices` are what `idx_bus` returns."""
    with np.errstate(all="ignore"):
        values = _Parser(source, indices or {}).statements()
    prefix = f"{struct}." if struct else ""
    return {name[len(prefix) :]: value for name, value in values.items() if name.startswith(prefix)}


class _Parser(Scanner):
    def __init__(self, source: Source, indices: Mapping[str, Mapping[str, int]]) -> None:
        super().__init__(source)
        self.indices = indices
        self.values: dict[str, Value] = {}
        self.depth = self.computed = 0

    def statements(self) -> dict[str, Value]:
        ended, open_ifs = False, 0
        while True:
            while self.take(";,\n"):
                pass
            if self.at >= len(self.text):
                if open_ifs:
                    raise self.error("an if is never closed")
                return self.values
            keyword = found[0] if (found := self.match(KEYWORD)) else ""
            if open_ifs and keyword == "return":
                return self.values
            if open_ifs and keyword.startswith("e"):
                while keyword in ("else", "elseif"):
                    keyword = self.skip_branch()
                open_ifs -= 1
            elif keyword in ("end", "endfunction", "return"):
                ended = True
            elif ended:
                raise self.error("this comes after the end of the function")
            elif keyword == "if":
                open_ifs += self.enter_branch()
            elif keyword:
                raise self.error("this belongs to no if")
            elif self.values or not self.match(HEADING):
                self.statement()
                self.expect(";,\n")

    def enter_branch(self) -> bool:
        """Go on to the branch of an `if` that would run, or past its end if none would."""
        while not self.condition():
            if (keyword := self.skip_branch()) != "elseif":
                return keyword == "else"
        return True

    def condition(self) -> bool:
        """A number, its negation, or a comparison of two."""
        self.match(SPACE)
        if self.match(WHOLLY_BRACKETED):
            holds = self.condition()
            self.expect(")")
        else:
            # A negation binds more tightly than any arithmetic that could follow it.
            value = float(not self.scalar(PRECEDENCE["^"])) if self.take("~!") else self.scalar()
            self.match(SPACE)
            sign = self.match(COMPARISON)
            holds = COMPARISONS[sign[0]](value, self.scalar()) if sign else value != 0
        self.match(SPACE)
        if self.text[self.at : self.at + 1] not in tuple(";,\n)"):
            raise self.error(NOT_DATA)
        return bool(holds)

    def scalar(self, weakest: int = 1) -> float:
        if not isinstance(value := self.expression(weakest), float) or np.isnan(value):
            raise self.error("expected one number")
        return value

    def statement(self) -> None:
        line = self.line
        if (call := self.match(OUTPUTS)) and call[2] in self.indices:
            numbers = map(float, self.indices[call[2]].values())
            self.values.update(zip(re.findall(r"\w+|~", call[1]), numbers, strict=False))
        elif call or not (name := self.match(NAME)):
            raise self.error(NOT_DATA)
        elif name[0] == "define_constants":
            for names in self.indices.values():
                self.values.update({key: float(number) for key, number in names.items()})
        elif self.take("("):
            self.assign_to_part(name[0])
        else:
            self.expect("=")
            value = self.ranged()
            above = [self.line_text(n) for n in range(max(line - 3, 1), line)]
            if isinstance(value, Matrix):
                value = replace(value, heading=next(filter(None, reversed(above)), ""))
            self.values[name[0]] = value

    def assign_to_part(self, name: str) -> None:
        whole = self.values.get(name)
        if not isinstance(whole, Matrix):
            raise self.error(NOT_DATA)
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
            outer, self.values["end"] = self.values.get("end"), float(size)
            chosen = np.arange(size) + 1 if self.take(":") else self.array(self.ranged()).ravel()
            if outer is None:
                del self.values["end"]
            else:
                self.values["end"] = outer
            if not np.isin(chosen, np.arange(size) + 1).all() or len(chosen) > size:
                raise self.error("an index is outside its matrix")
            axes.append(chosen.astype(int) - 1)
            self.expect(closer)
        return np.ix_(*axes)

    def ranged(self, *, in_row: bool = False) -> Value:
        """An expression, or whole numbers as first:last or first:step:last."""
        parts = [self.expression(in_row=in_row)]
        while len(parts) < 3 and self.take(":"):
            parts.append(self.expression(in_row=in_row))
        if len(parts) == 1:
            return parts[0]
        whole = [int(p) for p in parts if isinstance(p, float) and p.is_integer() and abs(p) < 1e9]
        step = whole[1] if len(whole) == 3 else 1
        if len(whole) < len(parts) or not step:
            raise self.error("a range needs whole numbers")
        numbers = range(whole[0], whole[-1] + (1 if step > 0 else -1), step)
        self.count(len(numbers))
        return Matrix([[*map(float, numbers)]], [self.line])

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
                continue
            if not isinstance(cell := self.ranged(in_row=True), Matrix):
                row.append(cell)
            elif len(cell.rows) == 1 and closer == "]":
                self.count(len(cell.rows[0]))
                row += cell.rows[0]
            else:
                raise self.error("a matrix inside a matrix is not read")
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
        self.count(sum(map(len, rows)))
        if len(set(map(len, rows))) != 1 or any(isinstance(c, str) for row in rows for c in row):
            raise self.error("arithmetic needs numbers, in rows of equal length")
        return np.array(rows, dtype=float)

    def count(self, cells: int) -> None:
        self.computed += cells
        if self.computed > CELLS:
            raise self.error(f"its arithmetic passes the limit of {CELLS:,} cells")

    def value(self, array: Any, *origins: Value) -> Value:
        if array.size == 1:
            return float(array.item())
        lines = [o.lines for o in origins if isinstance(o, Matrix) and len(o.lines) == len(array)]
        return Matrix(array.tolist(), lines[0] if lines else [self.line] * len(array))
