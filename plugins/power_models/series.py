"""A line by the power and the current in its series impedance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.program import BranchFlow

from .angles import direction
from .reactive import LINE_FLOWS, highest_voltages, is_coupler, limit_angle, opposed_current

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Floats, Period
    from iegs_framework.modelling import Network

    from .supply import Places

# The drop and the cone imply the bound on a current. At more than so many typical currents, stating
# it only costs solvers their accuracy.
FAR = 1e3


class SeriesFlows:
    """In pu, for the flow p + j·q into the series impedance and the squared current i through it:

    p² + q² = v·i and v_to = v − 2·(r·p + x·q) + (r² + x²)·i, where v = v_from / tap².

    Nothing is divided by the impedance, so it may be as small as it likes.
    """

    def __init__(self, power: Network, ids: list[str]) -> None:
        self._power, self._base = power, power.case.settings.base_mva
        typical, own = power.scale / self._base, power.case.table("lines").positions(ids)
        self._built = power.built(power.case.table("lines"))
        self._p, self._q = (
            power.variable(f"lines.series_{part}", ids, scale=typical, report=False)
            for part in "pq"
        )
        most = _largest_current(power.case)[own]
        most = np.where(most < FAR * typical, most**2, np.inf)
        self._current = power.variable(
            "lines.current_squared", ids, 0, most, scale=typical**2, report=False
        )

    def end_flows(self, line: Any, t: Period) -> list[Any]:
        """MW and Mvar into the from end, and into the to end."""
        p, q, current = self._variables(line, t)
        sending, receiving = self._voltages(line, t)
        flows = (
            p,
            q - line.b_pu / 2 * sending,
            line.r_pu * current - p,
            line.x_pu * current - q - line.b_pu / 2 * receiving,
        )
        return [self._base * flow for flow in flows]

    def product(self, line: Any, t: Period) -> tuple[Any, Any]:
        """The two parts of V·conj(V_to), where V is the voltage behind the tap and the shift."""
        p, q, _ = self._variables(line, t)
        sending, _ = self._voltages(line, t)
        return sending - line.r_pu * p - line.x_pu * q, line.x_pu * p - line.r_pu * q

    def through_tap(self, line: Any, t: Period) -> tuple[Any, Any]:
        """The two parts of V_from·conj(V_to)."""
        (real, imaginary), tap = self.product(line, t), line.tap * direction(line.shift_deg)
        return tap.real * real - tap.imag * imaginary, tap.imag * real + tap.real * imaginary

    def add_drop(self, line: Any, t: Period) -> None:
        (p, q, current), r, x = self._variables(line, t), line.r_pu, line.x_pu
        sending, receiving = self._voltages(line, t)
        drop = 2 * (r * p + x * q) - (r**2 + x**2) * current
        self._power.constrain("lines.voltage_drop", line.id, t, receiving == sending - drop)

    def add_current(self, line: Any, t: Period) -> None:
        p, q, current = self._variables(line, t)
        if is_coupler(line):
            current.bounds = 0, 0  # It enters no equation.
            return
        voltage = self._end(line, line.from_bus, t)
        self._power.declare(
            BranchFlow, p=p, q=q, voltage=voltage, current=current, p_gain=line.tap, q_gain=line.tap
        )

    def switch_off(self, line: Any, t: Period) -> None:
        for variable in self._variables(line, t):
            variable.bounds = 0, 0

    def _variables(self, line: Any, t: Period) -> tuple[Any, Any, Any]:
        return self._p[line.id, t], self._q[line.id, t], self._current[line.id, t]

    def _voltages(self, line: Any, t: Period) -> tuple[Any, Any]:
        return self._end(line, line.from_bus, t) / line.tap**2, self._end(line, line.to_bus, t)

    def _end(self, line: Any, bus: str, t: Period) -> Any:
        """A line that is not built has no voltage, so it obeys its equations with no flow."""
        power, built = self._power, self._built[line.id]
        squared = power["buses.v_squared"][bus, t]
        if isinstance(built, int):
            return squared
        end = "from" if bus == line.from_bus else "to"
        return power.if_built(f"lines.{end}_squared", (line.id, t), squared, built)


def add_series_lines(power: Network, dead: Places) -> SeriesFlows:
    """Every line in this form, which says nothing of the angles around a loop."""
    lines = power.case.table("lines")
    series = SeriesFlows(power, list(lines.ids))
    flows = [power.quantity(name, lines.ids) for name in LINE_FLOWS]
    for line, t in power.each(lines):
        for flow, expression in zip(flows, series.end_flows(line, t), strict=True):
            flow[line.id, t] = expression if line.in_service else 0
        if (line.from_bus, t) in dead or not line.in_service:
            series.switch_off(line, t)
        else:
            series.add_drop(line, t)
            series.add_current(line, t)
            limit_angle(power, line, t, *series.product(line, t), shift=line.shift_deg)
    return series


def _largest_current(case: Case) -> Floats:
    """What the line's limit allows at the lowest voltage, or else opposed voltages would drive."""
    lines, buses = case.table("lines"), case.table("buses")
    end = buses.positions(lines["to_bus"])
    with np.errstate(divide="ignore", invalid="ignore"):
        limit, lowest = case.by_period(lines, "limit_mw"), case.by_period(buses, "v_min_pu")
        rated = (limit / case.settings.base_mva / lowest[:, end]).max(axis=0)
    charging = np.abs(lines["b_pu"]) / 2 * highest_voltages(case)[end]
    largest: Floats = np.fmin(rated + charging, opposed_current(case))
    return largest
