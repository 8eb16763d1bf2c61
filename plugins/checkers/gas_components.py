"""Checks of stores and buyers of gas."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .timed import Timed, opening_levels


class GasStorageChecker(Checker):
    checks = "component"
    name = "gas_storage"
    description = "Each store's rates, levels and balance, and what it ends with"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        stores, values = Timed(evidence.case, "gas_storage"), evidence.values
        seconds, total = 3600 * evidence.case.settings.period_hours, peak_demand(evidence)
        level = values("gas_storage.level_kg")
        filling, emptying = (values(f"gas_storage.{w}_kg_s") for w in ("injection", "withdrawal"))
        for rate, limit in ((filling, "injection_max_kg_s"), (emptying, "withdrawal_max_kg_s")):
            most = np.where(stores["in_service"], stores[limit], 0)
            yield Residual("storage_rate", stores.ids, outside(rate, 0, most, floor=total))
        planned = evidence.plan.values("gas_storage.level_kg", stores.ids)
        start = opening_levels(evidence, "gas_storage.level_kg", "initial_kg")
        gain = np.diff(level, axis=0, prepend=[start]) / seconds
        yield Residual("storage_balance", stores.ids, (gain - filling + emptying) / total)
        lowest = stores["min_kg"]
        lowest[-1] = np.fmax(np.fmax(lowest[-1], start), planned[-1])
        beyond = outside(level, lowest, stores["capacity_kg"], floor=total * seconds)
        yield Residual("storage_level", stores.ids, beyond)
        yield evidence.cost("storage", 3600 * stores["cost_per_kg"] * emptying)


class GasBidsChecker(Checker):
    checks = "component"
    name = "gas_bids"
    description = "Each buyer's limits, and what it pays"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        bids, over_time = evidence.case.table("gas_bids"), evidence.case.over_time
        flow = evidence.values("gas_bids.flow_kg_s")
        least, most = over_time(bids, "min_kg_s"), over_time(bids, "max_kg_s")
        beyond = outside(flow, least, most, floor=peak_demand(evidence))
        yield Residual("bid_limits", bids.ids, beyond)
        price = over_time(bids, "price_per_kg", "price_profile")
        yield evidence.cost("gas_sales", -3600 * price * flow)


def peak_demand(evidence: Evidence, otherwise: float = 1.0) -> float:
    """In kg/s, including what the power network and components take."""
    loads: Floats = evidence.case.over_time(evidence.case.table("gas_loads"), "flow_kg_s")
    peak = np.abs(np.nan_to_num(np.hstack([loads, evidence.injection]))).sum(axis=1).max()
    return float(peak) if peak > 1e-6 else otherwise
