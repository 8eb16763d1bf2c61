"""Every net that pandapower and pandapipes bundle, against their own solvers."""

import copy
import inspect
from itertools import product
from pathlib import Path

import numpy as np
import panda_peers as peers
import pytest
from scipy import sparse
from scipy.optimize import linprog

from iegs_framework import Case, Study

from support import faults_of

pytestmark = peers.QUIET
pp, pipes, networks = map(peers.library, ("pandapower", "pandapipes", "pandapower.networks"))

SOLVED_UP_TO = 500  # buses, under AC
NO_DC_OPTIMUM = {"case4gs", "case89pegase", "case145"}
NO_DC_OPTIMUM |= {"case1354pegase", "case2869pegase", "case9241pegase"}
NO_DC_OPTIMUM |= {f"case{size}rte" for size in (1888, 2848, 6470, 6495, 6515)}
NO_POWER_FLOW = {"case11_iwamoto"}
# Its optimal power flow limits current, and ours apparent power. The share is of the cost.
CURRENT_LIMITED = {"case5": 0.007, "case6ww": 0.004, "case30": 0.003}
NO_AC_OPTIMUM = {"case4gs", "case57", "case89pegase", "case145", "case300"}
NO_AC_OPTIMUM |= {"iceland", "case_illinois200"}
FEEDERS = [("short", "cable"), ("middle", "cable"), ("middle", "C&OHL"), ("long", "C&OHL")]
FEEDERS += [("long", "cable")]
VARIANTS = {
    "create_cigre_network_mv": [(), ("pv_wind",), ("all",)],
    "create_dickert_lv_network": [
        (*feeder, customers, case)
        for feeder, customers, case in product(FEEDERS, ("multiple",), ("good", "average", "worse"))
    ]
    + [("short", "cable", "single", case) for case in ("good", "average", "worse")],
    "create_synthetic_voltage_control_lv_network": [
        (name,) for name in ("rural_1", "rural_2", "village_1", "village_2", "suburb_1")
    ],
    "ieee_european_lv_asymmetric": [("on_peak_566",), ("off_peak_1",), ("off_peak_1440",)],
    "lv_schutterwald": [(), (False, True)],
    "mv_oberrhein": [(), ("generation",), ("load", 0.98, 1.0, True)],
}


def _needs_no_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters)


POWER_NETS = [
    pytest.param(name, arguments, id="-".join(map(str, (name, *arguments))))
    for name, function in sorted(vars(networks).items())
    if inspect.isfunction(function)
    and function.__module__.startswith("pandapower.networks")
    and _needs_no_arguments(function)
    for arguments in VARIANTS.get(name, [()])
]


@pytest.mark.parametrize(("name", "arguments"), POWER_NETS)
def test_power_nets(name, arguments):
    net = getattr(networks, name)(*arguments)
    peers.check_dc_flow(net)
    is_small = len(net.bus) <= SOLVED_UP_TO
    if name in NO_POWER_FLOW:
        with pytest.raises(pp.LoadflowNotConverged):
            peers.check_ac_flow(net)
    else:
        (peers.check_ac_flow if is_small else peers.check_their_voltages_balance_our_tables)(net)
    if "max_p_mw" in net.ext_grid or len(net.poly_cost):
        _check_dc_optimum(name, net)
        if is_small:
            _check_ac_optimum(name, net)


def _check_dc_optimum(name, net):
    """Where pandapower's solver gives up, HiGHS solves the program that pandapower has built."""
    net = copy.deepcopy(net)
    ours = Study(case=Case.read(net)).run()
    try:
        pp.rundcopp(net, PDIPM_MAX_IT=150 if len(net.bus) < 2500 else 1)
        cost = net.res_cost
    except pp.OPFNotConverged:
        cost = _least_cost(net._ppc_opf)
    if name in NO_DC_OPTIMUM:
        assert (ours.status, cost) == ("infeasible", None)
    else:
        assert (ours.status, ours.objective) == ("optimal", pytest.approx(cost, rel=1e-6))


def _least_cost(ppc):
    column = peers.library("pandapower.pypower.idx_gen")
    bus_column = peers.library("pandapower.pypower.idx_bus")
    rate = peers.library("pandapower.pypower.idx_brch").RATE_A
    bus, gen, branch, base = (ppc[name] for name in ("bus", "gen", "branch", "baseMVA"))
    out_of, along, shifted_out, shifted_along, _ = peers.library(
        "pandapower.pypower.makeBdc"
    ).makeBdc(bus, branch)
    at = gen[:, column.GEN_BUS].astype(int), np.arange(len(gen))
    supply = sparse.coo_array((np.ones(len(gen)), at), (len(bus), len(gen)))
    limit = np.where(branch[:, rate] > 0, branch[:, rate], np.inf)
    is_slack = bus[:, bus_column.BUS_TYPE] == bus_column.REF
    swing = np.where(is_slack, 0, np.inf)
    *quadratic, linear, constant = ppc["gencost"][:, 4:].T
    demand = bus[:, bus_column.PD] + bus[:, bus_column.GS]
    solution = linprog(
        np.r_[linear, np.zeros(len(bus) + len(branch))],
        A_eq=sparse.block_array(
            [[supply, -out_of, None], [None, along, -sparse.eye_array(len(branch))]]
        ),
        b_eq=np.r_[demand + base * shifted_out, -base * shifted_along],
        bounds=np.c_[
            np.r_[gen[:, column.PMIN], -swing, -limit], np.r_[gen[:, column.PMAX], swing, limit]
        ],
    )
    if solution.status == 2:
        return None
    assert solution.success
    assert not np.any(quadratic)
    return solution.fun + constant.sum()


def _check_ac_optimum(name, net):
    if name in NO_AC_OPTIMUM:
        with pytest.raises(pp.OPFNotConverged):
            pp.runopp(net, numba=False)
        return
    if name in CURRENT_LIMITED:
        assert any("current limits become power limits" in note for note in Case.read(net).notes)
        peers.check_ac_optimum(net, within=CURRENT_LIMITED[name], init="pf")
        net.line = net.line.drop(columns="max_loading_percent")
    peers.check_ac_optimum(net, init="pf" if name in CURRENT_LIMITED else "flat")


def _files(library):
    return sorted((Path(library.__file__).parent / "networks").rglob("*.json"))


@pytest.mark.parametrize("path", _files(pp), ids=lambda path: path.stem)
def test_a_file_reads_as_the_net_that_pandapower_makes_of_it(path):
    losses = ["voltage_dependence"] if path.stem == "case5_demo_gridcal" else []
    ours, theirs = (Case.read(net, accept_losses=losses) for net in (path, pp.from_json(str(path))))
    for table in ("buses", "lines", "generators", "loads"):
        numbers = [
            case[table].select_dtypes([float, bool]).astype(float) for case in (ours, theirs)
        ]
        np.testing.assert_allclose(*(frame.sort_index() for frame in numbers), 1e-9, 1e-12)


@pytest.mark.parametrize("path", _files(pipes), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_pipe_nets(path):
    net = pipes.from_json(str(path))
    if not net.fluid.is_gas:
        assert "not a gas" in faults_of(Case.read, path)[0]
        return
    if "pump" in net and len(net.pump):
        assert "--accept-loss pump" in faults_of(Case.read, path)[0]
        return
    friction = Case.read(path)["pipes"].friction.tolist()
    assert friction == pytest.approx(Case.read(net)["pipes"].friction.tolist())
    if path.stem.endswith("_PC"):
        pipes.set_user_pf_options(net, friction_model="colebrook")
    # pandapipes rounds gravity to 9.81, which is 0.034 % more than ours.
    within = 4e-4 if np.ptp(net.junction.height_m) else 2e-5
    if any("the flow is laminar" in note for note in Case.read(net).notes):
        within = 0.33 if path.stem == "delta_PC" else 0.008
    assert peers.pressure_error(net) < within
