"""Everything that is public has a sentence in the reference."""

import inspect
import re
import runpy
from importlib import import_module

import pytest
from release.surface import python

from iegs_framework import Study
from iegs_framework.study import DEFAULTS

from support import ROOT

GENERATOR = runpy.run_path(str(ROOT / "docs" / "generate.py"))
sentences, study_keys = GENERATOR["sentences"], GENERATOR["study_keys"]


def blanks(page):
    """The rows without a meaning, and the commands, plugins and names without a paragraph."""
    rows = re.findall(r"^\| (`.*?`).*\|  \|$", page, re.M)
    headings = re.findall(
        r"^(?:### |## iegs )(.*)\n\n(?:`.*`\n\n)?(?:[\n#|.]| \(|None$|\Z)", page, re.M
    )
    return [*rows, *headings]


@pytest.mark.parametrize("file", GENERATOR["PAGES"])
def test_no_name_argument_option_or_column_is_without_a_meaning(file):
    assert blanks(GENERATOR["PAGES"][file]()) == []


def test_blanks_are_caught():
    page = "### a\n\n`a(x)`\n\n\n\n### b\n\nFine.\n\n| `c` | 1 |  |\n| `d` |  | Fine |\n\n### e\n\n"
    assert blanks(page) == ["`c`", "a", "e"]


def test_all_that_a_release_would_promise_is_in_the_reference():
    """The release tests find the names in their own way. A member may stand with a base class."""
    homes, missing = GENERATOR["homes"](), []
    page = GENERATOR["PAGES"]["api.md"]() + GENERATOR["PAGES"]["plugin-api.md"]()
    entries = dict(re.findall(r"^### (\w+)\n(.*?)(?=^#|\Z)", page, re.M | re.S))
    for path in python(GENERATOR["MODULES"]):
        owner, _, name = path.rpartition(".")
        if owner in GENERATOR["MODULES"]:
            is_there = name in entries and getattr(import_module(owner), name) is getattr(
                homes[name], name
            )
        else:
            module, _, label = owner.rpartition(".")
            cls = getattr(import_module(module), label)
            is_there = any(
                f"| `{GENERATOR['member_label'](base, name)}` |" in entries.get(base.__name__, "")
                for base in inspect.getmro(cls)
            )
        missing += [] if is_there else [path]
    assert missing == []


def test_an_attribute_takes_only_its_own_comment(tmp_path, monkeypatch):
    (tmp_path / "iegs_sample.py").write_text(
        "class Base:\n"
        "    beside: int  # in MW\n"
        "    bare: int = 0  # type: ignore\n"
        "    # Two lines\n"
        "    # above it.\n"
        "    above = '# no comment'\n"
        "    def __init__(self):\n"
        "        self.own = 1  # its own\n"
        "    def run(self):\n"
        "        '''Runs.'''\n"
        "class Child(Base):\n"
        "    def run(self): ...\n"
        "    def stop(self): ...\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    child = import_module("iegs_sample").Child
    names = "beside", "bare", "above", "own", "run", "stop"
    found = [sentences.of_member(child, name) for name in names]
    assert found == ["In MW.", "", "Two lines above it.", "Its own.", "Runs.", ""]


def test_the_keys_are_those_of_a_study_and_of_its_summary():
    assert list(study_keys.STUDY) == list(DEFAULTS)
    case = ROOT / "tests/release/ae792b4/cases/two_buses"
    assert set(Study(case=case).run().summary) == set(study_keys.SUMMARY)
