"""The reader, and pandapower's and pandapipes' own solvers as independent checks of ours."""

from math import log10

import panda_peers as peers
import pytest
from panda_peers import LOCAL, library

from iegs_framework import Case
from iegs_plugins.formats.samples import PANDAPIPES, PANDAPOWER, panda_json

from support import faults_of, shared, solve

pytestmark = peers.QUIET


def test_the_33_bus_feeder_has_its_published_losses():
    result = solve(shared("data/pandapower/case33bw.json"), power="branch_flow")
    assert 1e3 * (result["generators.p_mw"].iloc[0, 0] - 3.715) == pytest.approx(202.68, abs=0.01)
    assert result["buses.v_pu"].iloc[0].min() == pytest.approx(0.9131, abs=1e-4)


def test_case_9_costs_what_matpower_publishes_once_its_slack_voltage_is_free():
    case = Case.read(shared("data/pandapower/case9.json"))
    assert case["buses"].loc["0", ["v_min_pu", "v_max_pu"]].tolist() == [1, 1]
    free = case.with_values("buses", "0", v_min_pu=0.9, v_max_pu=1.1)
    assert solve(free, **LOCAL).objective == pytest.approx(5296.69, abs=0.01)


def test_costs_of_flexible_loads_and_pieces(read_files):
    net = panda_json(
        "pandapowerNet",
        sn_mva=1,
        bus=[{"vn_kv": 20}],
        ext_grid=[{"bus": 0, "vm_pu": 1, "min_p_mw": 0, "max_p_mw": 9}],
        load=[{"bus": 0, "p_mw": 1, "controllable": True, "min_p_mw": 1, "max_p_mw": 8}],
        poly_cost=[{"et": "load", "element": 0, "cp1_eur_per_mw": -25}],
        pwl_cost=[{"et": "ext_grid", "element": 0, "points": [[0, 3, 10], [3, 9, 40]]}],
    )
    assert solve(read_files({"net.json": net})).objective == pytest.approx(3 * 10 - 3 * 25)


def test_elements_without_a_table_are_refused_while_in_service(read_files):
    def net(in_service):
        svc = [{"bus": 0, "in_service": in_service}]
        return {"n.json": panda_json("pandapowerNet", sn_mva=1, bus=[{"vn_kv": 1}], svc=svc)}

    assert "--accept-loss svc" in faults_of(read_files, net(True))[0]
    assert len(read_files(net(False))["buses"]) == 1


def test_json_is_only_data(read_files, tmp_path):
    call = f'{{"_module": "os", "_class": "mkdir", "_object": "{tmp_path / "ran"}"}}'
    files = {"n.json": PANDAPOWER}
    assert read_files(files, '"f_hz"', f'"extra": {call}, "f_hz"') == read_files(files)
    assert not (tmp_path / "ran").exists()
    assert "limit of 50 levels" in faults_of(read_files, files, ": 50", ": " + "[" * 9999)[0]
    assert "not a gas" in faults_of(read_files, {"n.json": PANDAPIPES}, "true", "false")[0]


def network_with_everything(pp):
    net = pp.create_empty_network(sn_mva=7)
    high, low, joined, far, ring = (
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1) for kv in (110, 20, 20, 20, 20)
    )
    pp.create_ext_grid(net, high, vm_pu=1.02)
    taps = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    for side, more in (
        ("hv", {"tap_pos": 2, "parallel": 2}),
        ("lv", {"tap_pos": -1, "tap_step_degree": 20}),
    ):
        pp.create_transformer_from_parameters(
            net, high, low, 25, 112, 20.5, 0.4, 12, 30, 0.5, 3, tap_side=side, **taps, **more
        )
    pp.create_switch(net, low, joined, "b")
    cable = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.12, "c_nf_per_km": 300, "max_i_ka": 1}
    pp.create_line_from_parameters(net, joined, far, 6, **cable, g_us_per_km=5, parallel=2)
    spare = pp.create_line_from_parameters(net, low, ring, 9, **cable)
    pp.create_switch(net, ring, spare, "l", closed=False)
    pp.create_impedance(net, far, ring, 0.02, 0.05, 20)
    pp.create_shunt(net, far, q_mvar=-0.5, p_mw=0.01, vn_kv=21, step=2, max_step=3)
    pp.create_load(net, ring, 12, 3, scaling=0.8)
    pp.create_sgen(net, far, 2, 0.4)
    pp.create_gen(
        net, ring, 3, min_p_mw=0, max_p_mw=4, min_q_mvar=-1, max_q_mvar=1, controllable=True
    )
    return net


@pytest.mark.parametrize("name", ["everything", "case9", "case33bw"])
def test_pandapowers_power_flow_reproduces_our_ac_dispatch(name):
    pp = library("pandapower")
    if name == "everything":
        net = network_with_everything(pp)
    else:
        net = pp.from_json(str(shared(f"data/pandapower/{name}.json")))
    result = solve(Case.read(net), **LOCAL)
    output, voltage, angle = (
        result[q].iloc[0] for q in ("generators.p_mw", "buses.v_pu", "buses.angle_deg")
    )
    for index, bus in net.gen.bus.items():
        net.gen.loc[index, ["p_mw", "vm_pu"]] = output[f"gen_{index}"], voltage[str(bus)]
    pp.runpp(net, calculate_voltage_angles=True, numba=False, tolerance_mva=1e-10)
    ids = [id for id in voltage.index if id.isdigit()]
    theirs = net.res_bus.loc[[int(id) for id in ids]]
    assert voltage[ids].tolist() == pytest.approx(theirs.vm_pu.tolist(), abs=1e-6)
    assert angle[ids].tolist() == pytest.approx(theirs.va_degree.tolist(), abs=1e-4)
    assert output["ext_grid_0"] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-4)


def _tap(**more):
    usual = {"tap_neutral": 1, "tap_pos": 3, "tap_side": "hv", "tap_changer_type": "Ratio"}
    return usual | {"tap_step_percent": 1.5} | more


def _trafo(pp, net, **more):
    pp.create_transformer_from_parameters(net, 0, 1, 25, 112, 20.5, 0.4, 12, 30, 0.5, 3, **more)


def _three_windings(pp, net, open_at=None, **more):
    third = pp.create_bus(net, 10)
    pp.create_load(net, third, 2, 0.5)
    data = 113, 21, 10.2, 40, 25, 15, 10, 11, 17, 0.3, 0.35, 0.4, 35, 0.9, 3, 5
    index = pp.create_transformer3w_from_parameters(net, 0, 3, third, *data, **more)
    if open_at is not None:
        pp.create_switch(net, open_at, index, "t3", closed=False)


def _tables(pp, net):
    frame = library("pandas").DataFrame
    steps = {
        "id_characteristic": 4,
        "step": [2, 3],
        "voltage_ratio": [1, 1.03],
        "angle_deg": [0, 2],
    }
    impedances = {
        f"{name}{side}_percent": [1, value + k]
        for name, value in (("vk", 11), ("vkr", 0.5))
        for k, side in enumerate(("", "_hv", "_mv", "_lv"))
    }
    net["trafo_characteristic_table"] = frame(steps | impedances)
    net["shunt_characteristic_table"] = frame(
        {"id_characteristic": 0, "step": [1, 2], "q_mvar": [1, -2.0], "p_mw": [0, 0.1]}
    )
    listed = {"tap_dependency_table": True, "id_characteristic_table": 4}
    _trafo(pp, net, **_tap(tap_side="lv", tap_changer_type="Tabular"), **listed)
    _three_windings(pp, net, **_tap(tap_side="mv"), tap_at_star_point=True, **listed)
    pp.create_shunt(net, 3, 9, step=2, step_dependency_table=True, id_characteristic_table=0)


def _cut_off(pp, net):
    island, off = pp.create_bus(net, 20), pp.create_bus(net, 20, in_service=False)
    cable = "NA2XS2Y 1x95 RM/25 12/20 kV"
    pp.create_switch(net, 3, pp.create_line(net, 3, island, 4, cable), "l", closed=False)
    pp.create_load(net, island, 1)
    pp.create_gen(net, island, 0.5, min_p_mw=0, max_p_mw=9, controllable=True)
    pp.create_line(net, 3, off, 8, cable)
    pp.create_transformer(net, 0, off, "25 MVA 110/20 kV")


def _second_slack(pp, net):
    net.ext_grid["va_degree"] = 20.0
    pp.create_ext_grid(net, 3, vm_pu=1.0, va_degree=15, min_p_mw=0, max_p_mw=3)
    pp.create_poly_cost(net, 1, "ext_grid", 12)


def _curve(pp, net):
    net["q_capability_curve_table"] = library("pandas").DataFrame(
        {"id_q_capability_curve": 0, "p_mw": [0, 4], "q_min_mvar": [-1, 0], "q_max_mvar": [0.8, 0]}
    )
    net.gen[["id_q_capability_characteristic", "curve_style"]] = 0, "straightLineYValues"
    library("pandapower.control.util.auxiliary").create_q_capability_characteristics_object(net)


def _flexible_load(pp, net):
    limits = {"min_p_mw": 0.5, "max_p_mw": 6, "min_q_mvar": 0, "max_q_mvar": 0.1}
    return pp.create_load(net, 3, 1, controllable=True, **limits)


def _fixed_gen(pp, net):
    net.gen[["controllable", "scaling", "min_q_mvar", "max_q_mvar"]] = False, 0.5, -30, 30


def _loop(pp, net):
    pp.create_line(net, 1, 2, 7, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_transformer_from_parameters(net, 1, 2, 5, 20.2, 20, 0, 12, 30, 0.5)


SECOND = {f"tap2{key[3:]}": value for key, value in _tap(tap_side="lv", tap_step_degree=30).items()}
FIELDS = {
    "tap without a neutral": lambda pp, n: _trafo(pp, n, **_tap(tap_neutral=float("nan"))),
    "tap without a type": lambda pp, n: _trafo(pp, n, **_tap(tap_changer_type=None)),
    "tap without a side": lambda pp, n: _trafo(pp, n, **_tap(tap_side=None)),
    "ideal shifter": lambda pp, n: _trafo(pp, n, **_tap(tap_side="lv", tap_changer_type="Ideal")),
    "two changers": lambda pp, n: _trafo(pp, n, **_tap(), **SECOND),
    "uneven leakage": lambda pp, n: n.trafo.__setitem__("leakage_reactance_ratio_hv", 0.1),
    "negative i0": lambda pp, n: n.trafo.__setitem__("i0_percent", -2.0),
    "open transformer": lambda pp, n: pp.create_switch(n, 0, 1, "t", closed=False),
    "three windings": lambda pp, n: _three_windings(pp, n, **_tap(tap_side="mv")),
    "tap at the star": lambda pp, n: _three_windings(
        pp, n, **_tap(tap_step_degree=10), tap_at_star_point=True
    ),
    "star tap without an angle": lambda pp, n: _three_windings(
        pp, n, **_tap(), tap_at_star_point=True
    ),
    "open winding": lambda pp, n: _three_windings(pp, n, open_at=0),
    "tables of steps": _tables,
    "ward": lambda pp, n: pp.create_ward(n, 3, 1, 0.4, 0.7, -0.2),
    "xward": lambda pp, n: pp.create_xward(n, 3, 1, 0.4, 0.7, -0.2, 2, 9, 1.01),
    "motor": lambda pp, n: pp.create_motor(n, 3, 2, 0.8, 93, 70, scaling=0.9),
    "switch impedance": lambda pp, n: pp.create_switch(n, 1, 4, "b", z_ohm=0.8),
    "uneven impedance": lambda pp, n: pp.create_impedance(
        n, 1, 3, 0.02, 0.05, 4, gf_pu=0.01, bf_pu=0.2, gt_pu=0.03, bt_pu=-0.1
    ),
    "loops": _loop,
    "cut off": _cut_off,
    "second slack": _second_slack,
    "capability curve": _curve,
    "fixed gen": _fixed_gen,
    "load's polynomial": lambda pp, n: pp.create_poly_cost(
        n, _flexible_load(pp, n), "load", -40, cp0_eur=7, cp2_eur_per_mw2=-2
    ),
    "load's piece": lambda pp, n: pp.create_pwl_cost(
        n, _flexible_load(pp, n), "load", [[0, 6, -40]]
    ),
    "load's negative pieces": lambda pp, n: pp.create_pwl_cost(
        n, _flexible_load(pp, n), "load", [[-6, -2, -20], [-2, 0, -40]]
    ),
}


@pytest.mark.parametrize("field", FIELDS)
def test_each_field_means_what_it_does_in_pandapower(field):
    pp = library("pandapower")
    net = network_with_everything(pp)
    pp.create_poly_cost(net, 0, "ext_grid", 30, cp0_eur=5)
    pp.create_poly_cost(net, 0, "gen", 20)
    net.impedance["sn_mva"] = 30.0
    FIELDS[field](pp, net)
    peers.check_dc_flow(net)
    peers.check_ac_flow(net)
    peers.check_dc_optimum(net, switch_rx_ratio=2)
    peers.check_ac_optimum(net, init="pf")


@pytest.mark.parametrize("name", ["example_simple", "example_multivoltage", "case14"])
def test_bundled_nets_have_pandapowers_power_flow(name):
    net = getattr(library("pandapower.networks"), name)()
    peers.check_dc_flow(net)
    peers.check_ac_flow(net)


def test_a_bundled_net_has_pandapowers_optimum():
    net = library("pandapower.networks").case24_ieee_rts()
    peers.check_dc_optimum(net)
    peers.check_ac_optimum(net)


@pytest.mark.parametrize("model", ["nikuradse", "colebrook", "swamee-jain"])
def test_each_field_means_what_it_does_in_pandapipes(model):
    pipes = library("pandapipes")
    net = pipes.create_empty_network(fluid="hgas")
    for k in range(10):
        pipes.create_junction(net, 16, 275 + 3 * k, in_service=k != 3)
    pipes.create_ext_grid(net, 0, 16, 300)
    pipes.create_ext_grid(net, 0, 15, type="p")
    pipes.create_ext_grid(net, 9, 15.4, type="p")
    for start, end, km in ((0, 1, 9), (1, 2, 5), (2, 3, 4), (1, 3, 8), (3, 4, 0), (9, 1, 30)):
        pipes.create_pipe_from_parameters(
            net, start, end, km, inner_diameter_mm=100, k_mm=0.02, loss_coefficient=30
        )
    net.pipe.loc[1, "sections"] = 3
    pipes.create_valve(net, 1, 3, "pi", 50, loss_coefficient=5)
    pipes.create_valve(net, 1, 3, "pi", 40, loss_coefficient=9)
    pipes.create_valve(net, 1, 3, "pi", 40, opened=False)
    pipes.create_compressor(net, 5, 4, 1.2)
    pipes.create_compressor(net, 2, 6, 1.1)
    pipes.create_valve(net, 6, 7, "ju", 100, opened=False)
    for junction, flow in ((2, 0.1), (5, 0.3), (6, 0.05), (7, 1), (8, 1), (3, float("nan"))):
        pipes.create_sink(net, junction, flow)
    pipes.set_user_pf_options(net, friction_model=model)
    assert peers.pressure_error(net) < 1e-3


@pytest.mark.parametrize("name", ["gas_3parallel", "gas_2eg_hnet", "gas_meshed_two_valves"])
def test_bundled_nets_have_pandapipes_pressures(name):
    assert peers.pressure_error(getattr(library("pandapipes.networks"), name)()) < 1e-5


def test_pandapipes_reproduces_our_pressures_on_a_net_that_it_made(tmp_path):
    pipes = library("pandapipes")
    # Without viscosity, pandapipes' friction is that of fully rough flow, as ours is.
    constants = {"density": 0.8, "viscosity": 1e-12, "compressibility": 0.88, "heat_capacity": 2e3}
    gas = pipes.create_constant_fluid(
        "gas", "gas", **constants, der_compressibility=0, molar_mass=18
    )
    net = pipes.create_empty_network(fluid=gas)
    for height in (0, 0, 60, 20, 20, 20):
        pipes.create_junction(net, 50, 283.15, height_m=height)
    pipes.create_ext_grid(net, 0, 45, 283.15)
    pipes.create_compressor(net, 0, 1, 1.3)
    for start, end, km, mm in ((1, 2, 40, 500), (3, 2, 30, 300), (1, 3, 70, 400), (4, 5, 20, 250)):
        pipes.create_pipe_from_parameters(
            net, start, end, km, inner_diameter_mm=mm, k_mm=0.05, loss_coefficient=9
        )
    pipes.create_valve(net, 3, 4, "ju", 200, loss_coefficient=6)
    pipes.create_sink(net, 2, 40)
    pipes.create_sink(net, 5, 24, scaling=0.5)
    pipes.create_source(net, 3, 3)
    pipes.to_json(net, str(tmp_path / "net.json"))
    assert Case.read(tmp_path / "net.json") == Case.read(net)
    result = solve(Case.read(net), gas="steady")
    pipes.pipeflow(net, use_numba=False, max_iter_hyd=100, tol_p=1e-8, tol_m=1e-8)
    ambient = 1.01325 * (1 - 0.0065 * net.junction.height_m / 288.15) ** 5.255
    ours = result["gas_nodes.pressure_bar"].iloc[0].tolist()
    assert ours == pytest.approx((net.res_junction.p_bar + ambient).tolist(), rel=2e-5)
    assert max(ours) - ours[-1] > 5, "the drop is too small to test the pipe law"


def test_pandapipes_reproduces_our_pressures_on_the_belgian_network():
    pipes, case = library("pandapipes"), Case.read("belgian20")
    case = case.with_values("compressors", "c11", in_service=False).with_values(
        "gas_nodes", p_min_bar=25
    )
    result = solve(case, gas="steady")
    ours, density = (
        result["gas_nodes.pressure_bar"].iloc[0],
        101325 * 0.01784 / 8.314462618 / 273.15,
    )
    constants = {"viscosity": 1e-12, "compressibility": 0.8, "der_compressibility": 0}
    gas = pipes.create_constant_fluid(
        "gas", "gas", density=density, heat_capacity=2e3, molar_mass=17.84, **constants
    )
    net = pipes.create_empty_network(fluid=gas)
    at = {node: pipes.create_junction(net, 55, 281.15) for node in ours.index}
    for p in case.table("pipes"):
        mm = 1e3 * p.diameter_m
        roughness = mm / 10 ** ((p.friction**-0.5 - 1.14) / 2)
        assert log10(roughness / 0.05) == pytest.approx(0, abs=0.01)
        ends = at[p.from_node], at[p.to_node]
        pipes.create_pipe_from_parameters(
            net, *ends, p.length_km, inner_diameter_mm=mm, k_mm=roughness
        )
    for c in case.table("compressors"):
        pipes.create_compressor(
            net, at[c.from_node], at[c.to_node], ours[c.to_node] / ours[c.from_node]
        )
    for load in case.table("gas_loads"):
        pipes.create_sink(net, at[load.node], load.flow_kg_s)
    for node, flow in result["wells.flow_kg_s"].iloc[0].drop("Voeren").items():
        pipes.create_source(net, at[node], flow)
    pipes.create_ext_grid(net, at["Voeren"], ours["Voeren"] - 1.01325, 281.15)
    pipes.pipeflow(net, use_numba=False, max_iter_hyd=100, tol_p=1e-8, tol_m=1e-8)
    assert ours.tolist() == pytest.approx((net.res_junction.p_bar + 1.01325).tolist(), rel=1e-6)


def network_with_storage_and_dc_lines(pp, sent):
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, 110, min_vm_pu=0.9, max_vm_pu=1.1) for _ in range(4)]
    for start, end in ((0, 1), (1, 2), (2, 3)):
        pp.create_line_from_parameters(net, start, end, 20, 0.1, 0.4, 10, max_i_ka=1)
    pp.create_ext_grid(net, buses[0])
    pp.create_load(net, 3, 80, 10)
    pp.create_storage(net, 2, p_mw=4, max_e_mwh=10, q_mvar=1, scaling=0.5)
    ends = (1, 3) if sent > 0 else (3, 1)
    reactive = {f"{s}_q_{e}_mvar": q for s, q in (("min", -9), ("max", 8)) for e in ("from", "to")}
    pp.create_dcline(net, *ends, sent, 4, 0.5, 1.0, 0.99, max_p_mw=45, **reactive)
    return net


@pytest.mark.parametrize("sent", [30, -30])
def test_storage_and_dc_lines_in_a_power_flow(sent):
    net = network_with_storage_and_dc_lines(library("pandapower"), sent)
    peers.check_dc_flow(net)
    peers.check_ac_flow(net)


@pytest.mark.parametrize(("sent", "price"), [(30, 0), (30, 2), (30, 90), (-30, 2)])
def test_storage_and_dc_lines_in_an_optimal_power_flow(sent, price):
    pp = library("pandapower")
    net = network_with_storage_and_dc_lines(pp, sent)
    if sent < 0:
        assert "--accept-loss dcline" in faults_of(Case.read, _priced(pp, net, price))[0]
        net = network_with_storage_and_dc_lines(pp, sent)
        net.dcline[["loss_percent", "loss_mw"]] = 0.0
    net = _priced(pp, net, price)
    net.line["max_loading_percent"] = [100, 25, 100]
    peers.check_dc_optimum(net)
    net.line["max_loading_percent"] = 1000
    peers.check_ac_optimum(net)


def _priced(pp, net, price):
    limits = {"min_p_mw": -6, "max_p_mw": 5, "min_q_mvar": -1, "max_q_mvar": 2}
    battery = pp.create_storage(net, 3, 0, 10, controllable=True, **limits)
    reactive = {"min_q_mvar": -50, "max_q_mvar": 50}
    pp.create_gen(net, 2, 0, min_p_mw=0, max_p_mw=90, controllable=True, **reactive)
    for element, kind, cost in ((0, "ext_grid", 10), (0, "gen", 50), (battery, "storage", -20)):
        pp.create_poly_cost(net, element, kind, cost)
    pp.create_poly_cost(net, 0, "dcline", price)
    return net
