"""The manual's commands and snippets run, its links lead somewhere, and its reference is current.

docs/plugins.md says how to mark a block as a file, or as not to be run.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

from iegs_plugins.formats.gaspowermodels import GasPowerModels

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w*)[^\n]*\n(.*?)^```$", re.M | re.S)
GENERATED = runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"]


def by_name(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def run_blocks(page):
    """In the working directory. The Python blocks of a page share their names."""
    text, module = page.read_text("utf-8"), ModuleType("manual")
    sys.modules["manual"] = module  # So that a snippet's classes can be pickled.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    for block in BLOCK.finditer(text):
        mark, language, code = block[1] or "", block[2], block[3]
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif mark.startswith("not run: "):
            continue
        elif language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(lines_before + code, str(page), "exec"), vars(module))
        elif language == "console":
            script = "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", code, re.M))
            assert script, f"a console block has no line that starts with '$ ':\n{code}"
            shell = ["bash", "-e", "-o", "pipefail", "-x", "-c", script]
            done = subprocess.run(
                shell, env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr


def broken_links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        if re.match(r"\w+:", target):
            continue
        file, _, anchor = target.partition("#")
        found = page.parent / file if file else page
        if not found.exists() or (anchor and anchor not in anchors(found)):
            yield target


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@by_name([page for page in PAGES if BLOCK.search(page.read_text("utf-8"))])
def test_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    # These stand for the reader's own power.m, gas.m and link.json.
    for name, text in GasPowerModels().known_answer()[0].items():
        Path(name).write_text(text)
    run_blocks(page)


@by_name(PAGES)
def test_links_resolve(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize("file", GENERATED)
def test_the_reference_is_current(file):
    stored = (ROOT / "docs" / "reference" / file).read_text("utf-8")
    assert stored == GENERATED[file](), "run make docs"


@pytest.mark.parametrize("block", ["```console\n$ false\n$ true\n```", "```python\nassert 0\n```"])
def test_a_faulty_page_is_caught(tmp_path, block):
    page = tmp_path / "page.md"
    page.write_text(f"# A title\n[a](#a-title) [b](#none) [c](none.md)\n{block}\n")
    assert list(broken_links(page)) == ["#none", "none.md"]
    with pytest.raises(AssertionError):
        run_blocks(page)
    page.write_text(f"<!-- not run: it fails -->\n{block}\n")
    run_blocks(page)


def test_the_picture_of_the_floors_is_the_contract():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    [floors] = [one["layers"] for one in contracts["contracts"] if one["type"] == "layers"]
    assert "```text\n" + "\n".join(floors) + "\n```" in (ROOT / "docs/architecture.md").read_text(
        "utf-8"
    )
