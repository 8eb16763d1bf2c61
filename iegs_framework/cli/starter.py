"""What `iegs init` writes."""

from __future__ import annotations

from pathlib import Path

from ..case import Case
from ..files import write_new_file

STUDY = """\
# `iegs plugins` lists every choice and its options.
case = "."         # a case folder, relative to this file, or a built-in case's name
problem = "opgf"
gas = "dynamic"    # or "steady"; with options: { name = "dynamic", segment_km = 20 }
power = "dc"
method = "auto"

[limits]
gap = 1e-3         # optimal means within this share of a proven bound
# time_s = 600     # keep the best answer so far after this long
"""


def write_starter(folder: Path, case: str | None) -> Path:
    """Write a study file, beside the folder's own case or beside a copy of `case`."""
    if case is not None or not (folder / "case.toml").exists():
        Case.read(case or "pjm5_gas7").write(folder)
    study = folder / "study.toml"
    write_new_file(study, STUDY.encode())
    return study
