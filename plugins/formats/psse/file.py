"""A RAW file, cut into sections and records."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from iegs_framework.reading import Source

from ..record import Record
from .layout import HEADER, SECTIONS, SINCE_34, TEXT, VERSIONS, fields

# A quote closes only where its field ends, so a name may hold an apostrophe.
_FIELD = re.compile(r"""\s*(?:'((?>''|.)*?)'(?=[\s,/]|$)|"(.*?)"(?=[\s,/]|$)|([^\s,/]*))\s*(,?)""")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ED][+-]?\d+)?", re.I)
_END = re.compile(r"\s*0\s*(/.*|,[\s,]*)?$")
_QUIT = re.compile(r"\s*Q\s*(/.*)?$", re.I)
_SETTING = re.compile(r"\s*[A-Z]{2}", re.I)
_THRESHOLD = re.compile(rf"THRSHZ\s*=\s*({_NUMBER.pattern})", re.I)
FOLLOWERS = {"two-terminal dc line": "converter", "VSC dc line": "VSC converter"}


@dataclass(frozen=True)
class Entry(Record):
    """The first line of an element, with the `parts` on the lines after it."""

    parts: list[Record] = field(default_factory=list)


class RawFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        numbered = enumerate(source.text.split("\n"), start=1)
        lines = [(number, text) for number, text in numbered if not text.lstrip().startswith("@!")]
        self.header = self._record("the case", HEADER.split(), *lines[0])
        if (version := self.header.number("REV", VERSIONS[0])) not in VERSIONS:
            message = f"is in version {version:g}, and only 33, 34 and 35 are read"
            raise source.error(f"{message}; save it in one of those", lines[0][0])
        if self.header.number("IC", 0):
            raise self.header.error("IC is not 0, so the file only changes another case")
        self.version = int(version)
        self.title = " ".join(" ".join(text for _, text in lines[1:3]).split())
        self.zero_impedance = 1e-4  # PSS/E's THRSHZ
        self.sections: dict[str, list[Entry]] = {name: [] for name in SECTIONS}
        self._fields = fields(self.version)
        self._lines = deque(line for line in lines[3:] if line[1].strip())
        if self.version >= 34:
            self._read_settings()
        self._read_sections()

    def _read_settings(self) -> None:
        while self._lines and _SETTING.match(self._lines[0][1]):
            if given := _THRESHOLD.search(self._lines.popleft()[1]):
                self.zero_impedance = _to_number(given[1])
        if self._lines and _END.match(self._lines[0][1]):
            self._lines.popleft()

    def _read_sections(self) -> None:
        announced = None
        for name in SECTIONS:
            if name in SINCE_34 and (self.version < 34 or announced == "transformer"):
                continue
            if not self._lines and name in ("GNE device", "induction machine", "substation"):
                return
            while not _END.match(text := self._peek(name)):
                if _QUIT.match(text):
                    return
                if announced not in (None, name):
                    message = f"a comment announces {announced} data, where version {self.version}"
                    raise self.source.error(f"{message} has {name} data", self._lines[0][0])
                self.sections[name].append(self._entry(name))
                if name == "GNE device":
                    return  # Only its model knows where it ends.
            announced = _announced(self._lines.popleft()[1])

    def _entry(self, section: str) -> Entry:
        head = self._take(section)
        return Entry(self.source, head.what, head.cells, head.line, [*self._parts(section, head)])

    def _parts(self, section: str, head: Record) -> Iterator[Record]:
        kinds: list[str] = []
        if section == "transformer":
            kinds = ["impedances", *["winding"] * (3 if head.number("K", 0) else 2)]
        elif section in FOLLOWERS:
            kinds = [FOLLOWERS[section]] * 2
        elif section == "multi-terminal dc line":
            for _ in range(int(sum(head.number(n) for n in ("NCONV", "NDCBS", "NDCLN")))):
                self._take(section, head.what)
        elif section == "impedance correction":
            numbers = [*head.cells.values()][1:]
            while self.version >= 34 and not _is_whole_table(numbers):
                yield (more := self._take(section, head.what))
                numbers += more.cells.values()
        elif section == "substation":
            for kind in ("node", "station switch", "terminal"):
                while not _END.match(self._peek(section)):
                    yield self._take(kind, kind)
                self._lines.popleft()
        yield from (self._take(kind, head.what) for kind in kinds)

    def _peek(self, section: str) -> str:
        if not self._lines:
            raise self.source.error(f"ends within its {section} data, without the closing line Q")
        return self._lines[0][1]

    def _take(self, kind: str, what: str | None = None) -> Record:
        self._peek(kind)
        record = self._record(kind, self._fields.get(kind), *self._lines.popleft())
        keys = [name for name in ("I", "J", "K", "CKT", "ID") if record.cells.get(name)]
        names = keys if keys[:1] == ["I"] and "dc" not in kind else {"NAME"} & {*record.cells}
        what = what or " ".join([kind, *map(record.label, names)])
        return Record(self.source, what, record.cells, record.line)

    def _record(self, what: str, names: list[str] | None, line: int, text: str) -> Record:
        """Without names, the fields are counted."""
        values = _split(text)
        cells: dict[str, str | float] = {}
        counted = (f"field {place}" for place in range(1, len(values) + 1))
        for name, value in zip(names or counted, values, strict=False):
            if value and name != "-":
                is_number = name not in TEXT and _NUMBER.fullmatch(value)
                cells[name] = _to_number(value) if is_number else value
        return Record(self.source, what, cells, line)


def _split(text: str) -> list[str]:
    """Fields end at a comma or a blank, and a slash starts a comment."""
    values, place = [], 0
    while (found := _FIELD.match(text, place)) and found.end() > place:
        values.append((found[1] or found[2] or found[3] or "").replace("''", "'").strip())
        place = found.end()
    return values


def _to_number(text: str) -> float:
    return float(text.upper().replace("D", "E"))


def _announced(end_of_section: str) -> str | None:
    _, _, words = end_of_section.upper().partition("BEGIN ")
    return next((name for name, pattern in SECTIONS.items() if re.match(pattern, words)), None)


def _is_whole_table(numbers: list[object]) -> bool:
    """From version 34, a point whose complex factor is 0 ends a table."""
    return (0, 0) in [*pairwise(numbers)][1::3]
