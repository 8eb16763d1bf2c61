"""Units that fail in real time, or that the operator lets trip."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .contracts import hourly_burn
from .couplings import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage


def add_trips(real: Stage, *, voluntary: bool) -> None:
    """A tripped unit makes and burns nothing; its contract counts any burn that it could have.

    Only a unit that is on can trip: on·(1 − available) ≤ tripped ≤ on, and unless trips are
    `voluntary`, the first of these is an equation.
    """
    units = real.case.table("generators")
    available, given = real.availability(units), partial(real.case.by_period, units)
    chosen = "generators.on" in real  # by the plan, and not by the case
    # A unit that can go to zero as it is gains nothing by tripping.
    ramped = np.isfinite(given("ramp_down_mw_h")) | np.isfinite(given("ramp_up_mw_h"))
    gains = ((given("p_min_mw") > 0) | ramped).any(axis=0) | (units["gas_node"] != "")
    may_run = given("in_service") if chosen else real.case.commitment
    may_trip = may_run * (gains if available is None else 1.0)
    tripped = real.variable("generators.tripped", units.ids, 0, may_trip, integer=voluntary)
    most_unburnt = np.where(units["gas_node"] != "", np.inf, 0)
    unburnt = real.variable(
        "generators.unburnt_kg_s", units.ids, 0, most_unburnt, scale=real.gas.scale
    )
    for unit, t in real.each(units):
        key = unit.id, t
        on = real["generators.on"][key] if chosen else 1
        if chosen and tripped[key].ub:
            real.constrain("generators.trips_if_on", *key, tripped[key] <= on)
        if available is not None and tripped[key].ub:
            real.constrain("generators.outage", *key, tripped[key] >= on - available[key])
            if not voluntary:
                real.constrain("generators.no_trip", *key, tripped[key] <= 1 - available[key])
        if unit.gas_node:
            least, most = (
                hourly_burn(unit, p) / SECONDS_PER_HOUR for p in (unit.p_min_mw, unit.p_max_mw)
            )
            real.constrain("generators.unburnt_min", *key, unburnt[key] >= least * tripped[key])
            real.constrain("generators.unburnt_max", *key, unburnt[key] <= most * tripped[key])
