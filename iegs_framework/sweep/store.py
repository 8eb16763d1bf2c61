"""The sweep folder: `sweep.json`, a result folder for each point, a table and a plot."""

from __future__ import annotations

import json
from pathlib import Path

from ..errors import Fault, InputError
from ..files import (
    read_text,
    replace_file,
    require_vacant,
    require_writable,
    write_new_file,
    write_or_rescue,
)
from ..registry import Registry
from ..report.page import write_page
from ..result import Result
from ..result.folder import require_replaceable
from .outcome import Sweep

FORMAT = 1


class Store:
    """Points are kept by fingerprint, so those of an earlier grid serve a later one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        require_writable(folder)
        marker = folder / "sweep.json"
        if marker.is_file():
            _require_our_format(marker)
        else:
            require_vacant(folder)
            write_new_file(marker, json.dumps({"format": FORMAT}).encode() + b"\n")
        require_writable(folder / "points")

    @staticmethod
    def place(fingerprint: str) -> str:
        return f"points/{fingerprint}"

    def load(self, fingerprint: str, registry: Registry) -> Result | None:
        """None if the point is absent, or damaged and safe to write again."""
        folder = self.folder / self.place(fingerprint)
        try:
            return Result.read(folder, registry=registry)
        except InputError as damage:
            try:
                require_replaceable(folder)
            except InputError:
                raise InputError(f"{folder} is damaged ({damage}); move it away") from None
            return None

    def save(self, fingerprint: str, result: Result) -> None:
        write_or_rescue(result.write, self.folder / self.place(fingerprint))

    def summarise(self, sweep: Sweep) -> None:
        from .plot import page_of

        replace_file(self.folder / "sweep.csv", sweep.table.to_csv(index=False))
        write_page(self.folder / "sweep.html", "Sweep", page_of(sweep.table, sweep.keys))


def _require_our_format(marker: Path) -> None:
    try:
        version = json.loads(read_text(marker))["format"]
    except (json.JSONDecodeError, KeyError, TypeError):
        version = None
    if type(version) is int and version > FORMAT:
        message = f"is in format {version}, and this version reads up to {FORMAT}; upgrade"
        raise InputError(Fault(message, str(marker)))
    if version != FORMAT:
        raise InputError(Fault("does not mark a sweep; choose another folder", str(marker)))
