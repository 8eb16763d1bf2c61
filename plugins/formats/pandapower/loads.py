"""What draws or gives a fixed power, or has a fixed admittance."""

from __future__ import annotations

from math import acos, tan

from ..record import Record
from .grid import Grid
from .net import add, id_of, in_service


def add_loads(grid: Grid, unbalanced: tuple[str, ...]) -> None:
    for table, sign in (("sgen", -1), ("load", 1), ("storage", 1)):
        for row in grid.net.rows(table):
            shares = (row.number(name, 0) for name in row.cells if name.startswith("const_"))
            if in_service(row) and any(shares):
                message = f"{row.what} depends on the voltage"
                grid.into.lose("voltage_dependence", row.source, message)
            if not row.flag("controllable", default=False):
                _add_load(grid, row, sign * complex(row.number("p_mw"), row.number("q_mvar", 0)))
    for table in unbalanced:
        for row in grid.net.rows(table):
            grid.note("the phases of asymmetric loads and sgens are summed, as in runpp")
            power = sum(_power(row, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc")
            _add_load(grid, row, -power if table.endswith("sgen") else power)
    for row in grid.net.rows("motor"):
        _add_motor(grid, row)
    for row in grid.net.rows("shunt"):
        _add_shunt(grid, row)
    for row in grid.net.rows("ward") + grid.net.rows("xward"):
        _add_load(grid, row, _power(row, "ps_mw", "qs_mvar"))
        if in_service(row):
            grid.add_shunt(row.lookup("bus", grid.buses), _power(row, "pz_mw", "qz_mvar"))
    for row in grid.net.rows("xward"):
        _add_voltage_source(grid, row)


def _power(row: Record, active: str, reactive: str) -> complex:
    return complex(row.number(active, 0), row.number(reactive, 0))


def _add_load(grid: Grid, row: Record, power: complex) -> None:
    power *= row.number("scaling", 1)
    bus = row.lookup("bus", grid.buses)
    add(grid.into, "loads", row, bus=bus["id"], p_mw=power.real, q_mvar=power.imag)


def _add_motor(grid: Grid, row: Record) -> None:
    if (factor := row.positive("cos_phi")) > 1:
        raise row.error(f"cos_phi must be at most 1, got {factor:g}")
    share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
    _add_load(grid, row, row.number("pn_mech_mw") * share * complex(1, tan(acos(factor))))


def _add_shunt(grid: Grid, row: Record) -> None:
    bus, kv = row.lookup("bus", grid.buses), row.lookup("bus", grid.kv)
    if not in_service(row):
        return
    if row.flag("step_dependency_table", default=False):
        power = _power(grid.net.step("shunt_characteristic_table", row, "step"), "p_mw", "q_mvar")
    else:
        power = row.number("step", 1) * complex(row.number("p_mw", 0), row.number("q_mvar"))
    grid.add_shunt(bus, power * (kv / row.positive("vn_kv", kv)) ** 2)


def _add_voltage_source(grid: Grid, row: Record) -> None:
    """That of an extended ward: a condenser behind an impedance."""
    bus = row.lookup("bus", grid.buses)
    works = in_service(row) and bus["in_service"]
    inner = grid.inner_bus(f"{id_of(row)}_source", works=works, like=grid.listed_bus(row, "bus"))
    if grid.optimal:
        grid.note("an xward's voltage is free, as in pandapower's optimal power flow")
    else:
        grid.hold_voltage(inner, row)
    z = complex(row.number("r_ohm"), row.number("x_ohm"))
    grid.add_branch(row, (bus, inner), z * grid.base / row.lookup("bus", grid.kv) ** 2)
    add(grid.into, "generators", row, bus=inner["id"], p_min_mw=0.0, p_max_mw=0.0)
