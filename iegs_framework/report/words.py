"""Numbers, times and names as a sentence gives them. All of it is text, and none is markup."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..arrays import Flags, Period
    from ..case import Case

Element = tuple[str, str]  # a table and an id

MOST_SPANS, LONGEST_SPANS = 3, 32  # in a sentence, and in the letters of a table's cell
_NOUNS = {
    "buses": "bus",
    "generators": "unit",
    "wind_farms": "farm",
    "p2g": "power-to-gas plant",
    "gas_storage": "gas store",
    "storage_units": "store",
    "dc_links": "DC link",
}


def number(value: float, figures: int = 3) -> str:
    """To so many figures, or whole if it has more."""
    if abs(value) >= 10 ** (figures - 1) or abs(value) < 5e-7 or not math.isfinite(value):
        return f"{round(value, 0) + 0.0:,.0f}"
    decimals = figures - 1 - math.floor(math.log10(abs(value)))
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    if 0 < share < 1e-4:
        return "under 0.01\N{NO-BREAK SPACE}%"
    return f"{number(float(f'{100 * share:.{3 if share > 0.99 else 2}g}'))}\N{NO-BREAK SPACE}%"


def money(case: Case, value: float) -> str:
    figure = f"{round(value, 2) + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"
    return f"{figure} {case.settings.currency or ''}".strip()


def horizon(case: Case) -> str:
    hours = len(case.periods) * case.settings.period_hours
    return counted(hours / 24, "day") if hours > 48 and not hours % 24 else counted(hours, "hour")


def counted(count: float, thing: str) -> str:
    return f"{count:,.10g} {thing if count == 1 else plural(thing)}"


def plural(thing: str) -> str:
    return thing + ("es" if thing.endswith("s") else "s")


def noun(table: str) -> str:
    """What one row of a table is called."""
    return _NOUNS.get(table) or spaced(table).removesuffix("s")


def called(table: str, id: str) -> str:
    return f"{noun(table)} {id}"


def elements(found: Sequence[Element], most: int = 6) -> str:
    """Such as "lines a and b, and pipe c"."""
    groups: dict[str, list[str]] = {}
    for table, id in found[:most]:
        groups.setdefault(noun(table), []).append(id)
    parts = [f"{plural(n) if len(ids) > 1 else n} {listed(ids)}" for n, ids in groups.items()]
    parts += [f"{len(found) - most:,} more"] * (len(found) > most)
    return ", and ".join(parts) if len(parts) == 2 and len(found) > 2 else listed(parts)


def listed(parts: Iterable[str], word: str = "and") -> str:
    *others, last = [*parts] or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def spaced(name: str) -> str:
    return name.replace("_", " ")


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('. ')}." if text else ""


def prose(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


@lru_cache(maxsize=8)
def labels(periods: tuple[Period, ...]) -> tuple[str, ...]:
    """The periods' own labels, with ISO dates shortened unless two would then read alike."""
    own = tuple(map(str, periods))
    if not all(re.match(r"\d{4}-\d\d-\d\d", label) for label in own):
        return own
    try:
        times = [datetime.fromisoformat(label) for label in own]
    except ValueError:
        return own
    form = "%b %H:%M" if any(one.time() != time() for one in times) else "%b"
    short = tuple(f"{one.day} {one:{form}}" for one in times)
    return short if len(set(short)) == len(short) else own


def spans(periods: Sequence[Period], chosen: Flags) -> str:
    """Such as "1–3, 7"."""
    if chosen.all():
        return "all"
    if len(text := ", ".join(_runs(periods, chosen, LONGEST_SPANS))) <= LONGEST_SPANS:
        return text
    return f"{chosen.sum():,} in all, from {labels(tuple(periods))[chosen.argmax()]} on"


def when(case: Case, chosen: Flags) -> str:
    """Such as " in periods 1–3 and 7". With one period there is nothing to say."""
    if chosen.all():
        return " in every period" * (len(chosen) > 1)
    runs = _runs(case.periods, chosen, MOST_SPANS + 1)
    if len(runs) > MOST_SPANS:
        first = labels(case.periods)[chosen.argmax()]
        return f" in {chosen.sum():,} of the {len(chosen):,} periods, from {period(first)} on"
    return f" in {period(listed(runs), several=bool(chosen.sum() > 1))}"


def period(label: str, *, several: bool = False) -> str:
    """A date is set off, or "period 1 Feb" would read as the first period."""
    word = "period" + "s" * several
    return f"the {word} of {label}" if re.match(r"\d+ [A-Z]", label) else f"{word} {label}"


def _runs(periods: Sequence[Period], chosen: Flags, most: int) -> list[str]:
    names = labels(tuple(periods))
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)[:most]
    dash = "–" if names[0].isdigit() else " to "
    return [dash.join(dict.fromkeys((names[first], names[end - 1]))) for first, end in edges]
