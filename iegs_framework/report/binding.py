"""The limits that a schedule reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..arrays import Flags, Floats, Period
from .schedule import Schedule

NEAR = 1e-4  # as a share of the limit

# A limit's name and unit, its quantity, its column, and 1 for a ceiling or −1 for a floor.
LIMITS = (
    ("lowest pressure", "bar", "gas_nodes.pressure_bar", "p_min_bar", -1),
    ("highest pressure", "bar", "gas_nodes.pressure_bar", "p_max_bar", 1),
    ("lowest voltage", "pu", "buses.v_pu", "v_min_pu", -1),
    ("highest voltage", "pu", "buses.v_pu", "v_max_pu", 1),
    ("compressor flow", "kg/s", "compressors.inflow_kg_s", "max_kg_s", 1),
    ("storage capacity", "kg", "gas_storage.level_kg", "capacity_kg", 1),
    ("store capacity", "MWh", "storage_units.level_mwh", "capacity_mwh", 1),
    ("unit capacity", "MW", "generators.p_mw", "p_max_mw", 1),
    ("power-to-gas capacity", "MW", "p2g.p_mw", "p_max_mw", 1),
)


@dataclass(frozen=True)
class Reached:
    limit: str
    id: str
    value: str
    periods: str
    count: int


def limits_reached(schedule: Schedule) -> list[Reached]:
    """The networks' limits first, and within a kind the most often reached first."""
    reached = []
    for name, unit, table, values, limits, sign in _comparisons(schedule):
        limits = np.broadcast_to(limits, values.shape)
        real = np.where(np.isfinite(limits) & (limits != 0), limits, np.nan)
        at = sign * (values - real) >= -NEAR * np.abs(real)
        ids, shown = schedule.case.table(table).ids, schedule.unit(unit)
        for k in sorted(np.flatnonzero(at.any(axis=0)), key=lambda k: -at[:, k].sum()):
            own = shown(limits[at[:, k], k])
            ends = dict.fromkeys(f"{end:,.6g}" for end in (own.min(), own.max()))
            value = f"{' to '.join(ends)} {shown.label}".strip()
            periods = spans(schedule.case.periods, at[:, k])
            reached.append(Reached(name, ids[k], value, periods, int(at[:, k].sum())))
    return reached


def spans(periods: Sequence[Period], chosen: Flags) -> str:
    """Such as "1–3, 7"."""
    if chosen.all():
        return "all"
    pairs = zip(periods, chosen, strict=True)
    runs = ([p for p, _ in run] for on, run in groupby(pairs, lambda pair: pair[1]) if on)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _comparisons(schedule: Schedule) -> Iterator[tuple[str, str, str, Floats, Floats, int]]:
    case, values, given = schedule.case, schedule.values, schedule.given
    rating = given("lines", "limit_mw")
    flow = schedule.line_loading * np.where(np.isfinite(rating), rating, np.nan)
    yield "line rating", "MVA" if schedule.has("lines.q_mvar") else "MW", "lines", flow, rating, 1
    yield "pipe flow", "kg/s", "pipes", abs(schedule.pipe_flow), given("pipes", "max_kg_s"), 1
    machines, pressure = case.table("compressors"), values("gas_nodes.pressure_bar")
    inlet, outlet = (
        pressure[:, case.table("gas_nodes").positions(machines[end])]
        for end in ("from_node", "to_node")
    )
    ratio = np.where(given("compressors", "in_service"), outlet / inlet.clip(1e-9), np.nan)
    yield "compressor ratio", "", "compressors", ratio, given("compressors", "ratio_max"), 1
    most = case.over_time(case.table("wells"), "max_kg_s")
    yield "well capacity", "kg/s", "wells", values("wells.flow_kg_s"), most, 1
    for name, unit, quantity, column, sign in LIMITS:
        table = quantity.partition(".")[0]
        yield name, unit, table, values(quantity), given(table, column), sign
    most, least = given("dc_links", "max_mw"), given("dc_links", "min_mw")
    backwards = values("dc_links.p_to_mw") > values("dc_links.p_mw")
    sent = values("dc_links.sent_mw")
    yield (
        "link rating",
        "MW",
        "dc_links",
        sent,
        np.where(backwards & np.isfinite(least), -least, most),
        1,
    )
    used = values("generators.backup_mw").cumsum(axis=0) * case.settings.period_hours
    yield "second fuel", "MWh", "generators", used, given("generators", "backup_max_mwh"), 1
    units, output = case.table("generators"), values("generators.p_mw")
    before = np.vstack([units["p_initial_mw"], output[:-1]])
    rise = (output - before) / case.settings.period_hours * given("generators", "in_service")
    yield "ramp up", "MW/h", "generators", rise, given("generators", "ramp_up_mw_h"), 1
    yield "ramp down", "MW/h", "generators", -rise, given("generators", "ramp_down_mw_h"), 1
