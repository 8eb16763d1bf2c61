"""Our answers beside those of pandapower's and pandapipes' own solvers."""

import copy

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from iegs_framework import Case

from support import solve

LOCAL = {"power": "ac", "method": "nlp"}
LIMITS = ["min_p_mw", "max_p_mw", "min_vm_pu", "max_vm_pu", "max_loading_percent", "controllable"]
TIGHT = {"PDIPM_COMPTOL": 1e-9, "PDIPM_COSTTOL": 1e-9}
QUIET = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def library(name):
    return pytest.importorskip(name, reason=f"needs {name}, from the extra `pandapower`")


def as_power_flow(net):
    """Without what only an optimal power flow looks at."""
    net = copy.deepcopy(net)
    for table in ("bus", "line", "trafo", "trafo3w", "ext_grid", "gen", "sgen", "load", "storage"):
        net[table] = net[table].drop(columns=LIMITS, errors="ignore")
    net.poly_cost, net.pwl_cost = net.poly_cost[:0], net.pwl_cost[:0]
    return net


def _their_buses(net, case):
    ids = [id for id in case.table("buses").ids if id.isdigit()]
    theirs = net.res_bus.loc[[int(id) for id in ids]].set_axis(ids)
    dead = set(case["buses"].index) - set(case.table("buses").ids)
    assert net.res_bus.va_degree[[int(id) for id in dead if id.isdigit()]].isna().all()
    return theirs


def _assert_same_flow(net, case, result):
    theirs = _their_buses(net, case)
    apart = result["buses.angle_deg"].iloc[0][theirs.index] - theirs.va_degree
    assert np.abs((apart.to_numpy() + 180) % 360 - 180).max() < 1e-4
    supply = net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum()
    assert result["generators.p_mw"].iloc[0].sum() == pytest.approx(supply, rel=1e-6, abs=1e-6)
    return theirs


def check_dc_flow(net):
    net = as_power_flow(net)
    case = Case.read(net)
    library("pandapower").rundcpp(net)
    _assert_same_flow(net, case, solve(case))


def run_power_flow(net):
    """Its tolerance is in per unit, which is coarse for a few kW on a base of 100 MVA."""
    load = net.load.p_mw.abs().sum() + net.asymmetric_load.p_a_mw.abs().sum()
    tolerance = 1e-8 * np.clip(load / net.sn_mva, 1e-4, 1)
    library("pandapower").runpp(net, numba=False, tolerance_mva=tolerance, max_iteration=50)


def check_ac_flow(net):
    net = as_power_flow(net)
    case = Case.read(net)
    run_power_flow(net)
    result = solve(case, **LOCAL)
    theirs = _assert_same_flow(net, case, result)
    ours = result["buses.v_pu"].iloc[0][theirs.index]
    assert ours.tolist() == pytest.approx(theirs.vm_pu.tolist(), abs=1e-6)


def check_their_voltages_balance_our_tables(net):
    """Needs no solver: pandapower's voltages must meet Kirchhoff's laws in our case."""
    net = as_power_flow(net)
    case = Case.read(net)
    run_power_flow(net)
    buses, lines, loads, units = map(case.table, ("buses", "lines", "loads", "generators"))
    base, count = case.settings.base_mva, len(buses)
    start, end = buses.positions(lines["from_bus"]), buses.positions(lines["to_bus"])
    series = 1 / (lines["r_pu"] + 1j * lines["x_pu"])
    own, tap = (
        series + 0.5j * lines["b_pu"],
        lines["tap"] * np.exp(1j * np.radians(lines["shift_deg"])),
    )
    entries = np.r_[own / abs(tap) ** 2, own, -series / tap.conj(), -series / tap]
    places = np.r_[start, end, start, end], np.r_[start, end, end, start]
    shunts = sparse.diags_array(buses["g_shunt_mw"] + 1j * buses["b_shunt_mvar"])
    admittance = (base * sparse.coo_array((entries, places), (count, count)) + shunts).tocsr()

    theirs = _their_buses(net, case).reindex(buses.ids)
    voltage = (theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).to_numpy(copy=True)
    if (inner := np.array([not id.isdigit() for id in buses.ids])).any():
        rows = admittance[inner]
        voltage[inner] = spsolve(rows[:, inner], -rows[:, ~inner] @ voltage[~inner])
    needed = voltage * (admittance @ voltage).conj()
    np.add.at(needed, buses.positions(loads["bus"]), loads["p_mw"] + 1j * loads["q_mvar"])
    at = buses.positions(units["bus"])
    least, most = (np.bincount(at, units[limit], count) for limit in ("p_min_mw", "p_max_mw"))
    needed.imag[at] = 0
    assert np.abs(needed - needed.real.clip(least, most)).max() < 1e-7 * abs(loads["p_mw"]).sum()
    assert (
        np.abs(abs(voltage) - abs(voltage).clip(buses["v_min_pu"], buses["v_max_pu"])).max() < 1e-9
    )


def check_dc_optimum(net, **options):
    net = copy.deepcopy(net)
    case = Case.read(net)
    library("pandapower").rundcopp(net, **options)
    assert solve(case).objective == pytest.approx(net.res_cost, rel=1e-6)


def check_ac_optimum(net, within=1e-5, **options):
    net = copy.deepcopy(net)
    case = Case.read(net)
    library("pandapower").runopp(net, numba=False, **TIGHT, **options)
    assert solve(case, **LOCAL).objective == pytest.approx(net.res_cost, rel=within)


def pressure_error(net, **options):
    """The largest difference in pressure, as a share of the span of pandapipes' pressures."""
    case = Case.read(net, **options)
    library("pandapipes").pipeflow(net, use_numba=False, iter=100, tol_p=1e-9, tol_m=1e-9)
    ours = solve(case, gas="steady")["gas_nodes.pressure_bar"].iloc[0]
    ambient = 1.01325 * (1 - 0.0065 * net.junction.height_m / 288.15) ** 5.255
    theirs = (net.res_junction.p_bar + ambient).dropna().rename(str)
    assert set(theirs.index) == set(case.table("gas_nodes").ids)
    return (ours[theirs.index] - theirs).abs().max() / np.ptp(theirs)
