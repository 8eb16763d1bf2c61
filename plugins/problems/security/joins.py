"""Security across the joins of a rolling horizon."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Period
    from iegs_framework.modelling import Window


class Course:
    """Which states of one element's losses a window must find, and what they open with.

    A loss that began before the window goes on in it. One that outlasts the window is the next
    one's to finish, or, without `rolling`, goes on with the first periods.
    """

    def __init__(self, window: Window, scenarios: list[str], cut: Flags) -> None:
        self._window, self.scenarios, self._count = window, scenarios, len(cut)
        steps = len(scenarios)
        self.needed: Flags = np.zeros((steps, len(cut)), bool)  # steps by periods
        for step, t in np.ndindex(self.needed.shape):
            lasts = np.arange(steps) + t - step
            if window.is_whole:
                self.needed[step, t] = not cut[lasts % len(cut)].any()
            elif t >= step or self._was_under_way(step - t - 1):
                self.needed[step, t] = not cut[lasts[(lasts >= 0) & (lasts < len(cut))]].any()

    @property
    def is_cyclic(self) -> bool:
        return self._window.is_whole

    @property
    def starts(self) -> Flags:
        """Losses that began before the window count with those that begin as far before its end."""
        flags: Flags = np.any([np.roll(own, -k) for k, own in enumerate(self.needed)], axis=0)
        return flags

    def began(self, start: int, step: int) -> Period:
        """The period in which the loss began whose step this is."""
        place = start if self.is_cyclic else (start + step) % self._count - step
        return self._window.horizon.periods[self._window.start + place]

    def stored(self, step: int, ids: Sequence[str]) -> Floats:
        """What the stores held at the join, after this step of a loss."""
        return self._at_the_join(step, "gas_storage.level_kg", ids)

    def packed(self, step: int, segments: Sequence[str], lost: str) -> Floats:
        """The same for the segments of pipes. A lost pipe's own gas is of no use."""
        held, known = np.zeros(len(segments)), set(segments)
        for k, segment in enumerate(segments):
            if f"pipes.{(pipe := segment.rpartition('#')[0])}" != lost:
                table, id = ("pipe_segments", segment) if f"{pipe}#2" in known else ("pipes", pipe)
                [held[k]] = self._at_the_join(step, f"{table}.linepack_kg", [id])
        return held

    def _was_under_way(self, step: int) -> bool:
        nodes = self._window.horizon.table("gas_nodes").ids
        try:
            pressures = self._at_the_join(step, "gas_nodes.pressure_bar", nodes)
        except InputError:  # This loss was left out in all earlier windows.
            return False
        return bool(np.isfinite(pressures).any())

    def _at_the_join(self, step: int, name: str, ids: Sequence[str]) -> Floats:
        return self._window.past(f"{self.scenarios[step]}/{name}", ids)[-1:].ravel()


def joined_findings(
    windows: Sequence[tuple[Sequence[Period], Mapping[str, Any]]],
) -> dict[str, Any]:
    """The outages that bind, and those left out, without the periods that were solved again."""
    so_far: set[Period] = set()
    left_out: dict[str, list[Period]] = defaultdict(list)
    binding, more = [], dict[str, Any]()
    for kept, found in windows:
        so_far.update(kept)
        binding += [one for one in found["binding"] if one["period"] in so_far]
        for name, periods in found["left_out"].items():
            left_out[name] += [period for period in periods if period in so_far]
        if "scenarios" in found:
            more.setdefault("scenarios", {}).update(found["scenarios"])
    ever = {name: periods for name, periods in left_out.items() if periods}
    return {"binding": binding, "left_out": ever, **more}
