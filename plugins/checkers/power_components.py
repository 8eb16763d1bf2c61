"""Checks of stores and direct-current links."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .timed import opening_levels


class StorageUnitsChecker(Checker):
    checks = "component"
    name = "storage_units"
    description = "Each store's rates, levels and balance, its one direction, and what it ends with"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, stores = evidence.case, evidence.case.table("storage_units")
        given, hours = partial(case.by_period, stores), case.settings.period_hours
        charge, discharge, spill, level = (
            evidence.values(f"storage_units.{name}")
            for name in ("charge_mw", "discharge_mw", "spill_mw", "level_mwh")
        )
        inflow, size = case.over_time(stores, "inflow_mw", outages=False), peak_mw(evidence)
        for rate, most in (
            (charge, given("charge_max_mw") * given("in_service")),
            (discharge, given("discharge_max_mw") * given("in_service")),
            (spill, inflow),
        ):
            yield Residual("store_rates", stores.ids, outside(rate, 0, most, floor=size))
        both = np.minimum(charge, discharge) * ~stores["simultaneous"]
        yield Residual("store_direction", stores.ids, both / size)

        stored = charge * stores["charge_efficiency"] - discharge / stores["discharge_efficiency"]
        start = opening_levels(evidence, "storage_units.level_mwh", "initial_mwh")
        kept = np.vstack([start, level[:-1]]) * (1 - stores["loss_per_h"]) ** hours
        error = (level - kept) / hours - stored - inflow + spill
        yield Residual("store_balance", stores.ids, error / size)
        lowest = given("min_mwh")
        final = stores["final_mwh"]
        final = np.fmax(final, np.where(np.isnan(stores["initial_mwh"] + final), start, np.nan))
        planned = evidence.plan.values("storage_units.level_mwh", stores.ids)[-1]
        lowest[-1] = np.fmax(np.fmax(lowest[-1], final), planned)
        beyond = outside(level, lowest, given("capacity_mwh"), floor=size * hours)
        yield Residual("store_level", stores.ids, beyond)
        yield evidence.cost("discharge", given("cost_per_mwh") * discharge)


class DcLinksChecker(Checker):
    checks = "component"
    name = "dc_links"
    description = "Each link's limits and losses, and the cost of what it sends"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        links, size = evidence.case.table("dc_links"), peak_mw(evidence)
        given = partial(evidence.case.by_period, links)
        at_from, at_to = evidence.values("dc_links.p_mw"), evidence.values("dc_links.p_to_mw")
        working, most = given("in_service"), given("max_mw")
        least = np.where(np.isnan(given("min_mw")), -most, given("min_mw"))
        backwards = (least < 0) & ((most <= 0) | (at_to > at_from))
        sent = np.where(backwards, at_to, at_from)
        lost = links["loss_fraction"] * sent + links["loss_mw"] * working
        yield Residual("link_losses", links.ids, (at_from + at_to - lost) / size)
        yield Residual(
            "link_losses", links.ids, (evidence.values("dc_links.sent_mw") - sent) / size
        )
        flow = np.where(backwards, -sent, sent)
        beyond = outside(flow, least * working, most * working, floor=size)
        yield Residual("link_limits", links.ids, beyond)
        yield evidence.cost("transfer", given("cost_per_mwh") * sent)


def peak_mw(evidence: Evidence) -> float:
    """The demand for power at its peak, including what the gas network and components exchange."""
    loads: Floats = evidence.case.over_time(evidence.case.table("loads"), "p_mw")
    peak = np.abs(np.nan_to_num(np.hstack([loads, evidence.injection]))).sum(axis=1).max()
    return float(peak) if peak > 1e-3 else 1.0
