"""Finding what the releases left here, and running their plugins and manuals."""

import json
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

from support import iegs

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
BLOCK = re.compile(r"(?:^<!-- file: (\S+) -->\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each(pattern):
    """Gives a test each such `file` of each `release`."""
    found = [
        pytest.param(release, file, id=f"{release.name}-{file.name.split('.')[0]}")
        for release in RELEASES
        for file in sorted(release.glob(pattern))
    ]
    assert found, f"no release has {pattern}"
    return pytest.mark.parametrize(("release", "file"), found)


def surface_of(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


def register(site, name, entry_points):
    """The metadata by which Python knows that a package is installed in the folder `site`."""
    folder = site / f"{name.replace('-', '_')}-0.1.0.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 0.1.0\n")
    lines = "".join(f"{key} = {module}\n" for key, module in entry_points.items())
    (folder / "entry_points.txt").write_text(f"[iegs]\n{lines}")


def install(package, folder):
    """Put a frozen package in `folder`/site as pip would, and its tests in `folder`/NAME."""
    project = tomllib.loads((package / "pyproject.toml.txt").read_text("utf-8"))["project"]
    register(folder / "site", project["name"], project["entry-points"]["iegs"])
    for part, home in {"src": folder / "site", "tests": folder / package.name}.items():
        for file in (package / part).rglob("*.py.txt"):
            target = home / file.relative_to(package / part).with_suffix("")
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(file.read_bytes())


def follow(page, folder, monkeypatch):
    """Do as a page of the manual says, in `folder`."""
    monkeypatch.chdir(shutil.copytree(page.parent / "files", folder, dirs_exist_ok=True))
    module = ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", module)  # So that its classes can be pickled.
    text = page.read_text("utf-8")
    blocks = list(BLOCK.finditer(text))
    assert blocks
    for block in blocks:
        file, language, code = block.groups()
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(lines_before + code, str(page), "exec"), vars(module))
        else:
            for line in code.splitlines():
                outcome = iegs(*shlex.split(line.removeprefix("$ iegs ")))
                assert outcome.exit_code == 0, f"{line}\n{outcome.output}"
