"""The reader, and pandapower's and pandapipes' own solvers as independent checks of ours."""

from math import log10

import pytest

from iegs_framework import Case
from iegs_plugins.formats.samples import PANDAPIPES, PANDAPOWER, panda_json

from support import faults_of, shared, solve

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
LOCAL = {"power": "ac", "method": "nlp"}


def library(name):
    return pytest.importorskip(name, reason=f"needs {name}, from the extra `pandapower`")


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
        wards = [{"bus": 0, "in_service": in_service}]
        return {"n.json": panda_json("pandapowerNet", sn_mva=1, bus=[{"vn_kv": 1}], ward=wards)}

    assert "--accept-loss ward" in faults_of(read_files, net(True))[0]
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
