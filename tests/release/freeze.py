"""Freeze a release: `python freeze.py CHECKOUT FOLDER`, with that release's own Python.

FOLDER must hold `cases/` and `studies/`. This adds the rest, and overwrites nothing.
"""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from surface import surface

import iegs_framework
from iegs_framework import Case, Study
from iegs_framework.cli.new_plugin import new_plugin
from iegs_framework.plugin.hooks import HOOK_OF_KIND
from iegs_plugins.formats.gaspowermodels import GasPowerModels

BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w*)[^\n]*\n(.*?)^```$", re.M | re.S)
EVALUATED = ("robust_dispatch", "resilience")


def freeze_surface(checkout, folder):
    described = runpy.run_path(checkout / "docs/generate.py")["MODULES"]
    modules = list(dict.fromkeys([*described, "iegs_framework.arrays"]))
    entries = surface(modules, HOOK_OF_KIND, folder / "cases/blanks")
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(e)}" for name, e in entries.items())
    head = f'"modules": {json.dumps(modules)},\n"hooks": {json.dumps(HOOK_OF_KIND)}'
    write(folder / "surface.json", f'{{\n{head},\n"entries": {{\n{lines}\n}}\n}}\n')


def freeze_manual(checkout, folder):
    for page in [checkout / "README.md", *(checkout / "docs").rglob("*.md")]:
        blocks = [
            block[0]
            for block in BLOCK.finditer(page.read_text("utf-8"))
            if (block[1] or "").startswith("file: ")
            or (block[2] in ("python", "console") and not block[1])
        ]
        if blocks:
            write(folder / f"manual/{page.stem}.txt", "\n\n".join(blocks) + "\n")
    # These stand for the reader's own power.m, gas.m and link.json.
    for name, text in GasPowerModels().known_answer()[0].items():
        write(folder / "manual/files" / name, text)


def freeze_plugins(checkout, folder, scratch):
    for kind in HOOK_OF_KIND:
        new_plugin(kind, f"my_{kind}", scratch / f"iegs-my-{kind}")
    for project in checkout.glob("examples/*/pyproject.toml"):
        names = subprocess.check_output(["git", "ls-files"], cwd=project.parent, text=True)
        for name in names.splitlines():
            write(scratch / project.parent.name / name, (project.parent / name).read_text("utf-8"))
    for file in scratch.rglob("*"):
        if file.suffix in (".py", ".toml"):
            write(folder / f"plugins/{file.relative_to(scratch)}.txt", file.read_text("utf-8"))


def freeze_results(folder, scratch):
    # Results name their files by absolute path, so these are made from a copy.
    for part in ("cases", "studies"):
        shutil.copytree(folder / part, scratch / part)
    for file in sorted(scratch.glob("studies/*.toml")):
        result, out = Study.read(file).run(), scratch / file.stem
        result.write(out)
        if result.summary["study"]["problem"]["name"] in EVALUATED:
            table = result.evaluate(samples=2, deviation=0.1)
            write(folder / f"results/{file.stem}.evaluation.csv", table.to_csv())
        summary = out / "summary.json"
        summary.write_text(summary.read_text("utf-8").replace(str(scratch), "/gone"), "utf-8")
        archive(out, folder / f"results/{file.stem}.zip")
    grid = {"gas": ["steady", "dynamic"]}
    Study.read(scratch / "studies/opgf.toml").sweep(grid, scratch / "sweep", workers=1)
    (scratch / "sweep/sweep.html").unlink()  # It holds all of plotly, and nothing reads it.
    archive(scratch / "sweep", folder / "sweeps/opgf.zip")
    Case.read(folder / "cases/equipment").write(folder / "cases/equipment.xlsx")


def archive(source, target):
    target.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(target, "x") as packed:
        for file in sorted(path for path in source.rglob("*") if path.is_file()):
            member = zipfile.ZipInfo(file.relative_to(source).as_posix())
            packed.writestr(member, file.read_bytes(), zipfile.ZIP_DEFLATED)


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("x", encoding="utf-8") as stream:
        stream.write(text)


def main(checkout, folder):
    if not Path(iegs_framework.__file__).is_relative_to(checkout):
        sys.exit(f"this Python runs {iegs_framework.__file__}, which is not in {checkout}")
    freeze_surface(checkout, folder)
    freeze_manual(checkout, folder)
    with tempfile.TemporaryDirectory() as scratch:
        freeze_plugins(checkout, folder, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        freeze_results(folder, Path(scratch))


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
