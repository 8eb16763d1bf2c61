"""Some of a program's constraints, chosen by the columns that they touch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Flags, Ints, Sparse
from .extension import Extension
from .program import Program


def select(
    program: Program, touching: Flags | None = None, avoiding: Flags | None = None
) -> Program:
    """The constraints with a column in `touching` and none in `avoiding`. Columns all stay."""

    def chosen(count: Callable[[Flags], Any]) -> Flags:
        """`count` gives how many of some columns each constraint has."""
        keep: Flags = count(np.zeros(program.size, bool) if avoiding is None else avoiding) == 0
        return keep if touching is None else keep & (count(touching) > 0)

    def by_pattern(pattern: Sparse, columns: Any = slice(None)) -> Flags:
        return chosen(lambda flags: abs(pattern) @ flags[columns])

    def by_columns(columns: Ints) -> Flags:
        return chosen(lambda flags: flags[columns].sum(axis=1))

    rows, cones = by_pattern(program.matrix), program.cones
    laws = [law.where(by_columns(law.columns)) for law in program.laws]
    smooth = [(part, by_pattern(part.pattern, part.columns)) for part in program.smooth]
    return program.with_rows(rows).replace(
        cones=cones and cones.where(by_pattern(cones.pattern)),
        laws=tuple(law for law in laws if len(law)),
        smooth=tuple(
            part if keep.all() else part.where(keep) for part, keep in smooth if keep.any()
        ),
    )


def columns_used(program: Program) -> Flags:
    """The columns that some constraint touches."""
    used = nonlinear_columns(program)
    used[program.matrix.indices] = True
    return used


def tagged(program: Program, tag: str) -> Flags:
    flags, columns = np.zeros(program.size, bool), program.tags.get(tag, np.zeros(0, np.intp))
    flags[columns[columns < program.size]] = True
    return flags


def nonlinear_columns(program: Program) -> Flags:
    """The columns that some cone, law or smooth constraint touches."""
    used = np.zeros(program.size, bool)
    if program.cones:
        used[program.cones.pattern.indices] = True
    for columns in (*(law.columns for law in program.laws), *(s.columns for s in program.smooth)):
        used[columns] = True
    return used


def compacted(program: Program, columns: Ints) -> Program:
    """The constraints and bounds over just these columns, which must include all that are used."""
    extension, at = Extension(), np.full(program.size, -1)
    at[columns] = extension.add_columns(
        len(columns), program.lower[columns], program.upper[columns]
    )
    extension.include(program, at)
    return extension.build()
