"""What `iegs init` writes."""

from __future__ import annotations

from pathlib import Path

from ..case import Case
from ..errors import InputError
from ..files import write_new_file, writing
from .describe import case_in_a_line

EXAMPLE = "pjm5_gas7"
STUDY = """\
# `iegs plugins` lists every choice and its options.
case = "."         # a case folder, relative to this file, or a built-in case's name
problem = "opgf"
gas = "dynamic"    # or "steady"; with options: { name = "dynamic", segment_km = 20 }
power = "dc"
method = "auto"
# rolling = { window = 48, keep = 24 }  # a long horizon, so many periods at a time

[limits]
gap = 1e-3         # optimal means within this share of a proven bound
# time_s = 600     # keep the best answer so far after this long
"""


def write_starter(folder: Path, case: str | None, existing: bool) -> str:
    """Write a study file, beside the folder's own case or beside a copy of `case`.

    Returns what to tell the user, which leaves no doubt whose case the study is of.
    """
    with writing(folder):
        has_own = (folder / "case.toml").exists()
    if existing and case is not None:
        raise InputError("--existing copies no case, so it takes no --case")
    if existing and not has_own:
        raise InputError(f"{folder} holds no case, as it has no case.toml; did iegs convert fail?")
    if has_own and case is None:
        origin = _about_own_case(folder)
    else:
        copied = Case.read(case or EXAMPLE)
        copied.write(folder)
        origin = f"Copied the case {case_in_a_line(copied)}."
        if case is None:
            origin = f"{folder} held no case, so it gets an example, not your own data.\n{origin}"
    study = folder / "study.toml"
    write_new_file(study, _study_for(folder).encode())
    return f"{origin}\nWrote {study}. Edit it and the tables beside it, then: iegs run {study}"


def _study_for(folder: Path) -> str:
    """A case with candidates asks what to build."""
    try:
        case = Case.read(folder)
    except InputError:
        return STUDY
    if not case._candidates:
        return STUDY
    weight = case.settings.operation_weight
    origin = "" if weight is None else ", as case.toml says"
    problem = f'"expansion"  # what to build; operation counts {1 if weight is None else weight:g}'
    return STUDY.replace('"opgf"', f"{problem} time(s){origin}")


def _about_own_case(folder: Path) -> str:
    try:
        return f"{folder} holds the case {case_in_a_line(Case.read(folder))}."
    except InputError:
        return f"{folder} holds a case with faults, which this lists: iegs check {folder}"
