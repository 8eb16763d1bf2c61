"""Checks of a commitment."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.verification import Evidence, Finding, Residual

from .opgf import OpgfChecker


class UnitCommitmentChecker(OpgfChecker):
    name = "unit_commitment"
    description = "Whole commitments and minimum times, then the schedule under that commitment"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        yield from check_commitment(evidence)
        yield from super().check(as_committed(evidence))


def check_commitment(evidence: Evidence) -> Iterator[Residual]:
    """Each unit is wholly on or off, is off while out of service, and keeps its minimum times."""
    case, units = evidence.case, evidence.case.table("generators")
    reported = evidence.values("generators.on")
    on, working = reported > 0.5, case.by_period(units, "in_service")
    yield Residual("commitment", units.ids, reported - on * working)

    too_soon = np.zeros(on.shape)
    initial = units["p_initial_mw"]
    state = np.where(np.isnan(initial), on[0], initial != 0)
    held = np.where(np.isnan(initial), np.inf, units["initial_hours"])
    for t, now in enumerate(on):
        needed = np.where(state, units["min_up_h"], units["min_down_h"])
        too_soon[t] = np.where((now != state) & working[t], np.maximum(needed - held, 0), 0)
        # A unit that an outage took off may start as soon as it is back.
        anew = np.where(working[t], 0, np.inf)
        held = np.where(now == state, held, anew) + case.settings.period_hours
        state = now
    yield Residual("minimum_times", units.ids, too_soon)


def as_committed(evidence: Evidence) -> Evidence:
    """The same tables, held against the case with the result's own commitment."""
    import pandas as pd

    case, on = evidence.case, evidence.values("generators.on") > 0.5
    periods, ids = pd.Index(case.periods, name="period"), list(case.table("generators").ids)
    return evidence.on(case.replace(commitment=pd.DataFrame(on, periods, ids)))
