"""Checks of compressors, valves, regulators and resistors.

A result does not say in which mode a branch runs, so each is held to the mode that fits it best.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from iegs_framework.arrays import Flags, Floats
from iegs_framework.verification import TOLERANCE, Finding, Residual, outside

from .timed import Timed

if TYPE_CHECKING:
    from .gas_equipment import GasAudit


class Fit(NamedTuple):
    """One mode: which branches may run so, and by how much each law is then missed."""

    allowed: Any
    laws: Mapping[str, Floats]
    falls: tuple[Any, Any] = (-np.inf, np.inf)  # the range of log(p_from / p_to)

    @property
    def miss(self) -> Floats:
        worst = np.nan_to_num(np.abs([*self.laws.values()]).max(axis=0), nan=1e300)
        return np.where(self.allowed, worst, np.inf)


def check_branches(audit: GasAudit) -> Iterator[Finding]:
    yield from _compressors(audit)
    yield from _valves(audit)
    yield from _regulators(audit)
    yield from _resistors(audit)


def flow_limits(table: Timed) -> tuple[Floats, Floats]:
    highest = table["max_kg_s"]
    return np.where(np.isnan(table["min_kg_s"]), -highest, table["min_kg_s"]), highest


def _or_out(
    audit: GasAudit, table: Timed, fits: list[Fit], flow: Floats, **also: Floats
) -> list[Fit]:
    """While a branch is out of service, its one mode passes nothing, whatever the pressures."""
    working = table["in_service"]
    fits = [fit._replace(allowed=fit.allowed & working) for fit in fits]
    return [*fits, Fit(~working, {"flow": flow / audit.total, **also})]


def _best(fits: Sequence[Fit]) -> Any:
    return np.argmin([fit.miss for fit in fits], axis=0)


def _residuals(
    audit: GasAudit, kind: str, table: Timed, fits: Sequence[Fit], limited: Flags | bool = True
) -> Iterator[Residual]:
    best = _best(fits)
    for law in fits[0].laws:
        values = np.choose(best, [fit.laws.get(law, 0.0) for fit in fits])
        yield Residual(f"{kind}_{law}", table.ids, values)
    # A loop may use any mode that passes.
    passing = [(fit.miss <= TOLERANCE, *fit.falls) for fit in fits]
    least = np.min([np.where(passes, low, np.inf) for passes, low, _ in passing], axis=0)
    most = np.max([np.where(passes, high, -np.inf) for passes, _, high in passing], axis=0)
    audit.loops.add(table, least, most, limited)


def _by_ratio(table: Timed, *, backward: bool = False) -> tuple[Floats, Floats]:
    least, most = np.log(table["ratio_min"]), np.log(table["ratio_max"])
    return (least, most) if backward else (-most, -least)


def _by_drop(outlet: Floats, least: Any, most: Any) -> tuple[Floats, Floats]:
    """A drop in bar is a fall that depends on the pressure, and so shares its tolerance."""
    low, high = (np.log1p((drop / outlet).clip(min=-1)) for drop in (least, most))
    return low - TOLERANCE * np.abs(low), high + TOLERANCE * np.abs(high)


def _beyond(audit: GasAudit, flow: Floats, low: Any, high: Any) -> Floats:
    """With crossed limits, as for a direction that is ruled out, every flow is beyond one."""
    return np.maximum(
        outside(flow, low, np.inf, floor=audit.total),
        outside(flow, -np.inf, high, floor=audit.total),
    )


def _apart(one: Floats, other: Floats, least: Any, most: Any) -> Floats:
    """How far `one` − `other` is from its range, relative to the pressure."""
    return outside(one, other + least, other + most, floor=1.0)


def _working(table: Timed, inlet: Floats, outlet: Floats) -> dict[str, Floats]:
    too_low = outside(inlet, table["inlet_min_bar"], np.inf, floor=1.0)
    too_high = outside(outlet, 0, table["outlet_max_bar"], floor=1.0)
    return {
        "ratio": outside(outlet, table["ratio_min"] * inlet, table["ratio_max"] * inlet, floor=1.0),
        "pressure": np.maximum(too_low, too_high),
    }


def _idle(audit: GasAudit, table: Timed, flow: Floats, **also: Floats) -> list[Fit]:
    level = _apart(*audit.ends(table), 0, 0)
    passing = _beyond(audit, flow, *flow_limits(table))
    return [
        Fit(table["bypass"], {"flow": passing, "pressure": level, **also}, (0, 0)),
        Fit(table["switchable"], {"flow": flow / audit.total, **also}),
    ]


def _passed(audit: GasAudit, name: str) -> tuple[Timed, Floats]:
    table, flow = Timed(audit.case, name), audit.evidence.values(f"{name}.flow_kg_s")
    audit.put(table["from_node"], -flow)
    audit.put(table["to_node"], flow)
    return table, flow


def _compressors(audit: GasAudit) -> Iterator[Finding]:
    table, values = Timed(audit.case, "compressors"), audit.evidence.values
    inflow, outflow = values("compressors.inflow_kg_s"), values("compressors.outflow_kg_s")
    audit.put(table["from_node"], -inflow)
    audit.put(table["to_node"], outflow)
    nonlinear = audit.evidence.options.get("compressors") == "nonlinear"
    burnt, drawn, electric = inflow - outflow, values("compressors.p_mw"), table["bus"] != ""
    (start, end), (low, high) = audit.ends(table), flow_limits(table)
    fits: list[Fit] = []
    shafts = []
    for backward, allowed, intake, inlet, outlet, least, most in (
        (False, True, inflow, start, end, low, high),
        (True, table["two_way"], -outflow, end, start, -high, -low),
    ):
        shaft = _shaft_mw(audit, table, intake, outlet / inlet, everywhere=nonlinear)
        fuel, needed = table["fuel_fraction"] * intake, table["drive_mw_per_kg_s"] * intake
        if nonlinear:
            curve = (table["fuel_quadratic"] * shaft + table["fuel_kg_per_mwh"]) * shaft
            fuel, needed = np.where(electric, 0, (curve + table["fuel_kg_per_h"]) / 3600), shaft
        needed = np.where(electric, needed, 0)
        weakest = np.where(table["power_min_mw"] > 0, table["power_min_mw"], -np.inf)
        laws = {
            "flow": _beyond(audit, intake, np.maximum(least, np.maximum(fuel, 0)), most),
            "fuel": (burnt - fuel) / audit.total,
            "power": outside(drawn, needed, needed, floor=1.0),
            "power_limits": outside(shaft, weakest, table["power_max_mw"], floor=1.0),
        }
        laws |= _working(table, inlet, outlet)
        fits.append(Fit(allowed, laws, _by_ratio(table, backward=backward)))
        shafts.append(shaft)
    fits += _idle(audit, table, inflow, fuel=burnt / audit.total, power=drawn)
    fits = _or_out(audit, table, fits, inflow, fuel=burnt / audit.total, power=drawn)
    yield from _residuals(audit, "compressor", table, fits)
    shaft = np.choose(_best(fits), [*shafts, 0.0, 0.0, 0.0])
    if nonlinear:
        reported = values("compressors.shaft_mw")
        yield Residual("compressor_shaft", table.ids, outside(reported, shaft, shaft, floor=1.0))
    if table["power_cost_per_mwh"].any():
        yield audit.evidence.cost("compression", table["power_cost_per_mwh"] * shaft)


def _shaft_mw(
    audit: GasAudit, table: Timed, intake: Floats, ratio: Floats, *, everywhere: bool
) -> Floats:
    """0 where nothing depends on it."""
    limited = np.isfinite(table["power_max_mw"]) | (table["power_min_mw"] > 0)
    matters = limited | (table["power_cost_per_mwh"] > 0) | everywhere
    joules, exponent = 1e3 * table["work_kj_per_kg"], table["work_exponent"]
    if (ideal := matters & np.isnan(joules)).any():
        joules[ideal] = audit.case.sound_speed_m_s**2 / exponent[ideal]
    watts = joules * intake * (np.exp(exponent * np.log(ratio)) - table["work_offset"])
    return np.where(matters & (intake != 0), watts / 1e6, 0.0)


def _valves(audit: GasAudit) -> Iterator[Finding]:
    table, flow = _passed(audit, "valves")
    ends, held = audit.ends(table), table["drop_max_bar"]
    opened = {"flow": _beyond(audit, flow, *flow_limits(table)), "pressure": _apart(*ends, 0, 0)}
    closed = {"flow": flow / audit.total, "pressure": _apart(*ends, -held, held)}
    free = table["switchable"]
    fits = [
        Fit(free | table["open"], opened, (0, 0)),
        Fit(free | ~table["open"], closed, _by_drop(ends[1], -held, held)),
    ]
    limited = audit.loops.near_limits(flow, *flow_limits(table))
    yield from _residuals(audit, "valve", table, _or_out(audit, table, fits, flow), limited)


def _regulators(audit: GasAudit) -> Iterator[Finding]:
    table, flow = _passed(audit, "regulators")
    (inlet, outlet), (low, high) = audit.ends(table), flow_limits(table)
    laws = _working(table, inlet, outlet) | {
        "flow": _beyond(audit, flow, low.clip(min=0), high),
        "drop": _apart(inlet, outlet, table["drop_min_bar"], table["drop_max_bar"]),
    }
    least, most = zip(
        _by_ratio(table),
        _by_drop(outlet, table["drop_min_bar"], table["drop_max_bar"]),
        strict=True,
    )
    working = Fit(True, laws, (np.maximum(*least), np.minimum(*most)))
    fits = _or_out(audit, table, [working, *_idle(audit, table, flow)], flow)
    yield from _residuals(audit, "regulator", table, fits)


def _resistors(audit: GasAudit) -> Iterator[Finding]:
    table, flow = _passed(audit, "resistors")
    if not table:
        return
    (start, end), (low, high) = audit.ends(table), flow_limits(table)
    drop, fixed = table["drop_bar"], np.isfinite(table["drop_bar"])
    loss = np.zeros_like(flow)
    if not fixed.all():
        density = 1e5 * (start + end) / 2 / audit.case.sound_speed_m_s**2
        speed = flow / (density * np.pi * table["diameter_m"] ** 2 / 4)
        loss = table["drag"] * density / 2 * speed * np.abs(speed) / 1e5
        # Times the sum of the pressures, that loss is a difference of their squares.
        area = np.pi * table["diameter_m"] ** 2 / 4
        resistance = table["drag"] * (audit.case.sound_speed_m_s / area / 1e5) ** 2
        falls = audit.loops.friction(flow, resistance, start**2 + end**2)
        falls[:, ~table["in_service"]] = np.nan
        audit.loops.add_friction(table, falls, audit.loops.near_limits(flow, low, high))
    fits = [
        Fit(
            allowed,
            {"flow": _beyond(audit, flow, *flows), "drop": _apart(start, end, *drops)},
            _by_drop(end, np.where(fixed, drops[0], -np.inf), np.where(fixed, drops[1], np.inf)),
        )
        for allowed, flows, drops in (
            (~fixed, (low, high), (loss, loss)),
            (fixed, (low.clip(min=0), high), (drop, drop)),
            (fixed, (low, high.clip(max=0)), (-drop, -drop)),
            (fixed, (low.clip(min=0), high.clip(max=0)), (-drop, drop)),
        )
    ]
    yield from _residuals(audit, "resistor", table, _or_out(audit, table, fits, flow))
