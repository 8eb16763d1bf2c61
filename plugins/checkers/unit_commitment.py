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
        import pandas as pd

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

        commitment = pd.DataFrame(on, pd.Index(case.periods, name="period"), list(units.ids))
        yield from super().check(evidence.on(case.replace(commitment=commitment)))
