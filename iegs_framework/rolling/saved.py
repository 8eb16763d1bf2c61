"""Finished windows, and the folder in which they wait for a run that resumes."""

from __future__ import annotations

import copy
import io
import json
import shutil
import uuid
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import WINDOWS, replace_file
from ..fingerprint import fingerprint
from ..quantity import Quantity

if TYPE_CHECKING:
    from ..study import Study


@dataclass(frozen=True)
class Solved:
    """A window's answer, over all of its periods."""

    quantities: dict[str, Quantity]
    costs: dict[str, float]
    gap: float | None
    status: str | None
    details: dict[str, Any]
    notes: list[str]
    solvers: dict[str, int]
    components: list[str]
    seconds: float
    time_s: float | None  # the study's limit, if the answer may be the worse for it
    # A window that is solved again may end otherwise, so each names the answer that it follows.
    follows: str
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class Saved:
    """A file for each window, in a folder that is named after all on which the answer depends.

    The time limit is no part of that name, so that a run that it stopped can go on with another.
    """

    def __init__(self, out: Path, study: Study) -> None:
        unhurried = copy.copy(study)
        unhurried.limits = study.limits.model_copy(update={"time_s": None})
        self.folder = out / WINDOWS / fingerprint(unhurried)
        self._time_s = study.limits.time_s

    @property
    def has_others(self) -> bool:
        """Whether another study, or this one on other data, has left windows here."""
        return any(path != self.folder for path in self.folder.parent.glob("*"))

    def load(self, number: int, follows: str) -> Solved | None:
        """None if the window is absent or damaged, or would not be this run's."""
        try:
            with self._file(number).open("rb") as source, np.load(source) as file:
                fields = json.loads(file["fields"].tobytes())
                tables = enumerate(fields.pop("quantities").items())
                quantities = {name: Quantity(tuple(ids), file[str(k)]) for k, (name, ids) in tables}
            solved = Solved(quantities, **fields)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
        fits = solved.follows == follows and solved.time_s in (None, self._time_s)
        return solved if fits else None

    def save(self, number: int, solved: Solved) -> None:
        ids = {name: quantity.ids for name, quantity in solved.quantities.items()}
        text = json.dumps(vars(solved) | {"quantities": ids})
        arrays: dict[str, Any] = {
            str(k): q.values for k, q in enumerate(solved.quantities.values())
        }
        np.savez(data := io.BytesIO(), fields=np.frombuffer(text.encode(), np.uint8), **arrays)
        replace_file(self._file(number), data.getvalue())

    def clear(self) -> None:
        """Once the result is written. Those of other studies stay."""
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):
            self.folder.parent.rmdir()

    def _file(self, number: int) -> Path:
        return self.folder / f"{number}.npz"
