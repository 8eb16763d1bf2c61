"""Tells a slip in a header from a column of the user's own."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from itertools import takewhile

from ..errors import nearest
from .columns import Column
from .sheet import plain_name
from .unit_words import header_name, is_unit_word, words
from .units import read_unit, stem_of

MISSPELT = 0.75  # how closely an unknown name must resemble a known one to count as a slip
_SHORT_WORDS = {"id", "no", "ref", "min", "max", "avg", "old", "new", "low", "end", "to"}
_HINTS = {
    "m3": "say sm3 for 15 °C, or nm3 for 0 °C",
    "msm3|mnm3|mm3|mcm|mscm": "say million_sm3 or million_nm3, or ksm3 or knm3 for thousands",
    "mbtu": "say mmbtu for millions",
    "tons?": "say t for 1000 kg",
}

Slip = tuple[str, str]  # the column that was meant, and the complaint


def resembled(header: str, absent: Mapping[str, Column]) -> str | None:
    """The absent column that a header is like, or is with no unit or with any other ending.

    Cases rely on all other headers being kept and not read, so this must never find more.
    """
    if meant := nearest(plain_name(header), absent, MISSPELT):
        return meant
    plain = header_name(header)
    for known, column in absent.items():
        stem = known.removesuffix(header_name(column.unit))
        if known.startswith(f"{plain}_") or (stem != known and plain.startswith(stem)):
            return known
    return None


def slip_in(
    header: str, absent: Sequence[Column], given: Sequence[Column], *, has_numbers: bool
) -> Slip | None:
    """What is wrong with a header that is not ours, unless it is the user's own."""
    if not (typed := words(header)):
        return None
    namesakes = [c for c in absent if words(c.name)[: len(typed)] == typed]
    if any(len(typed) <= len(stem_of(column)) for column in namesakes):
        covered = any(words(c.name)[: len(typed)] == typed for c in given)
        matters = any(c.required for c in namesakes) or (has_numbers and not covered)
        # `fuel` names the kind of fuel far more often than an amount.
        return _without_unit(typed, namesakes) if matters and typed != ["fuel"] else None
    for column in (c for c in absent if not c.unit):
        ours = words(column.name)
        if typed[: len(ours)] == ours and {"no", "nr", "number", "year", "date"} >= {
            *typed[len(ours) :]
        }:
            return None  # Such as `in_service_year`.
    stems = [stem_of(c) for c in (*absent, *given) if c.unit]
    stem = max((s for s in stems if tuple(typed[: len(s)]) == s), key=len, default=())
    if stem and _is_unit(rest := typed[len(stem) :], header):
        wanted = [c for c in absent if c.unit and stem_of(c) == stem]
        siblings = [c for c in given if c.unit and stem_of(c) == stem]
        return _with_unit(rest, wanted, siblings) if wanted and has_numbers else None
    return _misspelt(typed, absent)


def _is_unit(rest: list[str], header: str) -> bool:
    def could_be(word: str) -> bool:
        return is_unit_word(word) or (
            len(word) <= 3 and word.isalpha() and word not in _SHORT_WORDS
        )

    bracketed = re.search(r"[(\[].*", header)
    if not rest or (bracketed and words(bracketed[0]) == rest):
        return bool(rest)
    return could_be(rest[0]) and ("per" in rest or all(map(could_be, rest)))


def _without_unit(typed: list[str], namesakes: list[Column]) -> Slip:
    exact = [c for c in namesakes if [*stem_of(c)] == typed]
    cause = "names no unit" if exact else "unknown column"
    choices = " or ".join(map(_with_its_unit, exact or namesakes[:2]))
    return (exact or namesakes)[0].name, f"{cause}; did you mean {choices}?"


def _with_unit(unit: list[str], wanted: list[Column], siblings: Sequence[Column] = ()) -> Slip:
    """For columns that share a stem, which the header has or nearly has."""
    for column in wanted:
        stem = stem_of(column)
        for spelt in (unit, ["per", *unit]):
            if read_unit(spelt, column.unit):
                name = column.name if [*stem, *spelt] == words(column.name) else ""
                name = name or "_".join([*stem, *spelt])
                return column.name, f"unknown column; did you mean '{name}'?"
    for column in () if all(map(is_unit_word, unit)) else wanted:
        ours, typed = "_".join(words(column.name)[len(stem_of(column)) :]), "_".join(unit)
        slips = sum(a != b for a, b in zip(ours, typed, strict=False))
        if len(ours) == len(typed) and (slips == 1 or sorted(ours) == sorted(typed)):
            return column.name, f"unknown column; did you mean {_with_its_unit(column)}?"
    targets = " or ".join(column.unit for column in (*wanted, *siblings))
    hints = (hint for key, hint in _HINTS.items() if any(re.fullmatch(key, w) for w in unit))
    advice = next(hints, "convert the values, or rename the column if it is your own")
    cause = f"is in '{' '.join(unit)}', a unit that cannot be converted to {targets}"
    return wanted[0].name, f"{cause}; {advice}"


def _misspelt(typed: list[str], absent: Sequence[Column]) -> Slip | None:
    unit = [*takewhile(is_unit_word, reversed(typed[1:]))][::-1]
    head = typed[: len(typed) - len(unit)]
    by_stem = {"_".join(stem_of(c)): c for c in absent}
    by_name = {c.name: c for c in absent}
    column = by_stem.get(nearest("_".join(head), by_stem, MISSPELT) or "") or by_name.get(
        nearest("_".join(typed), by_name, MISSPELT) or ""
    )
    if column is None or _has_other_words(head, column):
        return None
    stem = stem_of(column)
    if unit and column.unit:
        wanted = [c for c in absent if stem_of(c) == stem]
        converts = any(read_unit(unit, c.unit) for c in wanted)
        alike = converts or "per" in unit or len(head) == len(stem) or _is_slip(head, stem)
        return _with_unit(unit, wanted) if alike else None
    if unit and column.kind == "number":
        cause = f"is in '{' '.join(unit)}', a unit that cannot be converted"
        return (column.name, f"{cause}: {column.name} takes none") if "time" not in unit else None
    return column.name, f"unknown column; did you mean {_with_its_unit(column)}?"


def _has_other_words(typed: list[str], column: Column) -> bool:
    """Whether a word, such as `centre` in `cost_centre`, is nothing like any of the column's."""
    ours = words(column.name)
    if _is_slip(typed, ours) or _is_slip(typed, stem_of(column)):
        return False
    return not all(
        nearest(word, ours) or any(len(w) > 2 and word.startswith(w) for w in ours)
        for word in typed
    )


def _is_slip(typed: Sequence[str], ours: Sequence[str]) -> bool:
    return SequenceMatcher(None, "".join(typed), "".join(ours)).ratio() >= 0.85


def _with_its_unit(column: Column) -> str:
    has_unit = column.unit not in ("", "share")
    return f"'{column.name}' ({column.unit})" if has_unit else f"'{column.name}'"
