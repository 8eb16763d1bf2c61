"""A second header row, which holds units."""

from __future__ import annotations

from collections.abc import Collection

from ..errors import Fault
from .cells import is_blank
from .sheet import Sheet
from .unit_words import is_unit_word, words

IN_NAMES = "put each unit in its column's name, as in p_max_kw"
_NO_UNIT = {"", "-", "–", "—", "unit", "units", "text", "factor", "share", "multiplier"}


def unit_row(sheet: Sheet, key: int, numeric: Collection[int], advice: str) -> Fault | None:
    """A complaint if the first row has units, and no numbers, in the columns `numeric`."""
    if not sheet.rows:
        return None
    number, cells = sheet.rows[0]
    texts = ["" if is_blank(cell) else str(cell).strip(" ()[]").casefold() for cell in cells]
    unnamed = key >= len(texts) or texts[key] in _NO_UNIT
    # Without a key the row is at fault anyway, so the user's own columns may speak too.
    looked_at = range(len(texts)) if key < len(cells) and is_blank(cells[key]) else numeric
    typed = [texts[k] for k in looked_at if k < len(texts) and k != key and not is_blank(cells[k])]
    if any(text[:1].isdigit() and "/" not in text for text in typed):
        return None
    units = [t for t in typed if words(t) and all(map(is_unit_word, words(t)))]
    if units or (unnamed and typed and set(typed) <= _NO_UNIT):
        return Fault(f"is a row of units; remove it, and {advice}", sheet.source, number)
    return None
