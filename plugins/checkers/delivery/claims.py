"""What a result that relies on a range of burn must show for it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.verification import TOLERANCE, Evidence, Residual

from .fixed_point import enclose
from .gas_network import GasNetwork, Leeway

MODELS = ("steady", "dynamic")  # whose equations are written out here
COMPONENTS = {"gas_storage", "gas_bids"}  # likewise


def check_delivery(
    plan: Evidence, least: Floats, most: Floats, leeway: Leeway | None = None
) -> Iterator[Residual]:
    """That gas has an exact state for any injections between these, as periods by nodes."""
    summary = plan.summary
    demand = plan.case.over_time(plan.case.table("gas_loads"), "flow_kg_s")
    size = np.abs(np.hstack([demand, least])).sum(axis=1).max()
    if (
        summary["worst_case"] != "proven"
        or (np.abs(most - least) <= TOLERANCE * max(size, 1)).all()
    ):
        return  # The ends are checked by themselves, and nothing lies between equal ones.
    known = summary["study"]["gas"]["name"] in MODELS
    own = summary["extensions"] or set(summary.get("components", ())) - COMPONENTS
    if summary.get("certificate") == "unchecked" and (own or not known):
        return
    stored = plan.scenario("certificate")
    present = known and stored.has("gas_nodes.pressure_bar.centre")
    yield Residual("delivery_certificate", ["certificate"], np.array([[float(not present)]]))
    if present:
        yield from enclose(GasNetwork(stored, least, most, leeway).system)
