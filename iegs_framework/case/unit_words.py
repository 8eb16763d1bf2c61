"""The words in which headers spell units."""

from __future__ import annotations

import re
import unicodedata

from .sheet import plain_name

_SIGNS = {
    "/": " per ",
    "%": " percent ",
    "°": " deg ",
    "$": " usd ",
    "€": " eur ",
    "£": " gbp ",
    "ω": "ohm",
    "μ": "u",
    "p.u.": "pu",
    "^": "",
}
_SYNONYMS = {
    other: word
    for word, others in {
        "s": "sec second",
        "h": "hr hrs hour hours",
        "d": "day days",
        "minute": "minutes",
        "t": "tonne tonnes",
        "therm": "therms",
        "in": "inch inches",
        "mi": "mile miles",
        "ohm": "ohms",
        "percent": "pct",
        "hhv": "gcv",
        "lhv": "ncv",
    }.items()
    for other in others.split()
}
CURRENCIES = frozenset({"usd", "eur", "gbp", "chf", "cny", "jpy", "inr", "cad", "aud", "dkk"})
# Whatever reads as a unit, whether or not it can be converted.
_UNIT = re.compile(
    r"""
    ([kmgt]?(w|wh|va|var|j|cal|toe)(th|el?|t)? | [kmh]?pa | m?bar[ag]? | psi[ag]? | atm | torr
    | (k|m|mm|b)?([sn]?m3|s?c[fm][dhm]?|btu|bbl|dth|therm) | ft3 | [kmc]?m | um | in | ft | mi | yd
    | [km]?[gt] | lbs? | k?mol | l | gal | [km]?ohm | k?v | k?a | [mu]?s | [nu]f | m?h | hp | d
    | pu | deg | rad | percent | per | hhv | lhv | ct | time | minute | week | month | year | yr
    | period | million | thousand | cubic | standard | normal | feet | foot | pence | siemens
    | (kilo|mega|giga|milli)?(met(er|re)|watt|joule|volt|amp|ampere|gram|lit(er|re))s?
    | (ton|barrel|gallon|pound|cent|dollar|euro|degree|radian)s?
    )2?
    """,
    re.VERBOSE,
)


def header_name(header: str) -> str:
    """`Flow (Sm³/h)` as `flow_sm3_h`."""
    spelt_out = unicodedata.normalize("NFKC", header)
    return plain_name(re.sub(r"[\[\]()/_]", " ", spelt_out))


def words(text: str) -> list[str]:
    """`Cost (€/MWh)` as cost, eur, per, mwh. A square is a 2 at the end of its word."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    spaced = " ".join(_SYNONYMS.get(word, word) for word in re.findall(r"[^\s_()\[\]·*,-]+", text))
    return re.sub(r" 2\b", "2", re.sub(r"\bper min\b", "per minute", spaced)).split()


def is_unit_word(word: str) -> bool:
    return word in CURRENCIES or _UNIT.fullmatch(word) is not None
