"""The comparison of surfaces catches each kind of break, and lets additions pass."""

import sys

import pytest
import typer

from iegs_framework import Case

from .compatibility import breaks
from .frozen import RELEASES
from .surface import commands, python, tables

LIBRARY = """
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Literal
from pydantic import BaseModel

__all__ = ["solve", "many", "Model", "Bound", "Options", "Refusal", "Outcome", "LIMIT"]
LIMIT = 1

def solve(case, /, gas, power="dc", *, gap=0.1, **keys): ...
def many(first, *rest): ...

class Base(ABC): ...
class Model(Base):
    name: ClassVar[str]
    def __init__(self, case):
        self.case = case
    @abstractmethod
    def build(self, gas): ...
    def prepare(self): ...
    def __iter__(self): ...
    @classmethod
    def example(cls): ...
    @property
    def size(self): ...

@dataclass
class Bound:
    low: float
    high: float = 1.0

class History(BaseModel):
    clusters: int = 5
class Options(BaseModel):
    rule: Literal["a", "b"] = "a"
    history: History | None = None

class Refusal(ValueError): ...
class Outcome(Enum):
    OPTIMAL = 1
    NOTHING = 2
"""

BREAKS = [
    (', "LIMIT"', "", "LIMIT: is gone"),
    ("def prepare", "def get_ready", "Model.prepare: is gone"),
    ("def __iter__", "def _iter", "Model.__iter__: is gone"),
    ("self.case =", "self._case =", "Model.case: is gone"),
    ("NOTHING", "NONE", "Outcome.NOTHING: is gone"),
    ("    @property\n", "", "Model.size: was of the kind 'attribute'"),
    ("    @classmethod\n", "", "Model.example: was of the kind 'class method'"),
    (', power="dc"', "", "solve: power is gone"),
    ("gap=", "tolerance=", "solve: gap is gone"),
    (", **keys", "", "solve: keys is gone"),
    ("first, *rest", "first", "many: rest is gone"),
    ("first, *rest", "first, second=0, *rest", "many: rest has lost its position"),
    ("gas, power=", "gas, method=0, power=", "solve: power has lost its position"),
    ('power="dc", *', '*, power="dc"', "solve: power has lost its position"),
    ("/, gas", "gas, /", "solve: gas cannot be given by name"),
    ("gap=0.1", "gap", "solve: gap has become required"),
    ("gap=0.1", "gap=0.2", "solve: gap had the default 0.1"),
    ("gap=0.1", "gap=0.1, seed", "solve: seed is new and required"),
    ("(self, case)", "(self, case, name)", "Model: name is new and required"),
    ("(self, gas)", "(self, gas, stage)", "Model.build: stage is new and required"),
    ("low: float\n    high: float = 1.0", "high: float\n    low: float", "Bound: low has lost"),
    ("low: float", "low: float\n    middle: float = 0", "Bound: high has lost its position"),
    ("high: float = 1.0", "high: float", "Bound: high has become required"),
    ("    def prepare", "    @abstractmethod\n    def prepare", "subclasses define prepare"),
    ("(ABC): ...", "(ABC):\n    @abstractmethod\n    def f(self): ...", "subclasses define f"),
    ("(ABC): ...", "(ABC):\n    tables: ClassVar[list]", "subclasses define tables"),
    ("(ValueError)", "(Exception)", "Refusal: is no longer a subclass of ValueError"),
    ('"a", "b"', '"a", "c"', "Options: rule no longer accepts 'b'"),
    ('] = "a"', "]", "Options: rule has become required"),
    ("clusters", "groups", "Options: history.clusters is gone"),
    ("int = 5", "int = 5\n    days: int", "Options: history.days is new and required"),
    ("    rule", "    radius: float\n    rule", "Options: radius is new and required"),
    ("    rule", "    name: ClassVar[str]\n    rule", "Options: makes subclasses define name"),
]

ADDITIONS = [
    (', "LIMIT"', ', "LIMIT", "History"'),
    ('power="dc"', 'power="dc", method=None'),
    ("*, gap=0.1", "*, seed=0, gap=0.1"),
    ("*, gap", "gap"),
    ("(case, /, gas", "(source, /, gas"),
    ("**keys", "**settings"),
    ("/, gas", "/, gas=None"),
    ("high: float = 1.0", "high: float = 1\n    proven: bool = False"),
    ("    @abstractmethod\n", ""),
    ("(ABC): ...", "(ABC):\n    tables: ClassVar[tuple] = ()\n    def f(self): ..."),
    ("    @property\n    def size(self): ...", "    size: int = 0"),
    ("class Model(Base):", "class Model(Base): ...\nclass Model(Model):"),
    ('"a", "b"', '"a", "b", "c"'),
    ("    rule", "    radius: float = 0\n    rule"),
    ("class Options(BaseModel):", "class Options(History):"),
]


@pytest.fixture
def breaks_of(tmp_path, monkeypatch):
    def described(source, folder):
        folder.mkdir()
        (folder / "library.py").write_text(source)
        monkeypatch.syspath_prepend(folder)
        try:
            return python(["library"])
        finally:
            sys.modules.pop("library", None)

    def compare(old, new):
        assert LIBRARY.count(old) == 1
        released = described(LIBRARY, tmp_path / "released")
        return breaks(released, described(LIBRARY.replace(old, new), tmp_path / "current"))

    return compare


@pytest.mark.parametrize(("old", "new", "complaint"), BREAKS)
def test_a_break_is_caught(breaks_of, old, new, complaint):
    assert complaint in "\n".join(breaks_of(old, new))


@pytest.mark.parametrize(("old", "new"), ADDITIONS)
def test_an_addition_passes(breaks_of, old, new):
    assert breaks_of(old, new) == []


def command_line(function, name="run"):
    app = typer.Typer(add_completion=False, callback=lambda: None)
    app.command(name)(function)
    return commands(app)


def test_changes_to_a_command():
    def released(study: str, out: str = "", quiet: bool = False, vary: list[str] = ()): ...
    def extended(
        file: str, more: int = 0, out: str = "", quiet: bool = False, vary: list[str] = ()
    ): ...
    def broken(study: str, case: str, folder: str = "", quiet: int = 0, vary: str = ()): ...

    assert breaks(command_line(released), command_line(extended)) == []
    assert breaks(command_line(released), command_line(released, "solve")) == ["iegs run: is gone"]
    assert {
        "iegs run: --out is gone",
        "iegs run: --quiet no longer accepts no value",
        "iegs run: --vary no longer accepts several values",
        "iegs run: case is new and required",
    } <= set(breaks(command_line(released), command_line(broken)))


def test_changes_to_the_tables():
    case = Case.read(RELEASES[0] / "cases/blanks")
    changed = case.with_values("lines", tap=2).replace(valves=None)
    found = breaks(tables(case), tables(changed))
    assert "column lines.tap: had the default 1, and has 2" in found
    assert "column valves.open: is gone" in found
