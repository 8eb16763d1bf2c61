"""What the fields of pandapower's and pandapipes' JSON mean, worked out without the libraries."""

from math import degrees, log10, pi, sqrt

import pytest

from iegs_framework import Study
from iegs_plugins.formats.samples import panda_json

from support import faults_of, solve

AC = {"power": "ac", "method": "nlp"}
LINE = {"from_bus": 0, "to_bus": 1, "length_km": 1, "r_ohm_per_km": 0, "x_ohm_per_km": 4}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 10, "vn_hv_kv": 20, "vn_lv_kv": 20}
TRAFO |= {"vk_percent": 10, "vkr_percent": 0}
TAP = {"tap_side": "hv", "tap_pos": 3, "tap_neutral": 1, "tap_step_percent": 2.5}
TAP |= {"tap_changer_type": "Ratio"}
GRID = {"bus": 0, "vm_pu": 1}
PRICE = {"et": "ext_grid", "element": 0, "cp1_eur_per_mw": 30}
FLEXIBLE = {"bus": 1, "p_mw": 1, "controllable": True, "min_p_mw": 0, "max_p_mw": 8}
AMBIENT = 1.01325


@pytest.fixture
def power(read_files):
    """A grid at 30 per MWh, a line and a load of 5 MW, with tables replaced or added."""

    def read(accept_losses=(), **tables):
        usual = {
            "bus": [{"vn_kv": 20}] * 2,
            "line": [LINE],
            "ext_grid": [GRID],
            "load": [{"bus": 1, "p_mw": 5}],
            "poly_cost": [PRICE],
        }
        net = panda_json("pandapowerNet", sn_mva=10, f_hz=50, **usual | tables)
        return read_files({"net.json": net}, accept_losses=list(accept_losses))

    return read


def noted(case, words):
    return any(words in note for note in case.notes)


def test_what_no_slack_reaches_is_left_out(power):
    case = power(
        bus=[{"vn_kv": 20}] * 4,
        line=[LINE, LINE | {"to_bus": 2}, LINE | {"from_bus": 2, "to_bus": 3, "c_nf_per_km": 300}],
        switch=[{"et": "l", "element": 1, "bus": 2, "closed": False}],
        load=[{"bus": 1, "p_mw": 5}, {"bus": 3, "p_mw": 2}],
        gen=[{"bus": 2, "p_mw": 1, "vm_pu": 1, "min_p_mw": 0, "max_p_mw": 1}],
    )
    assert noted(case, "cut off from every slack is left out, as in pandapower: bus 2, bus 3")
    assert solve(case).objective == pytest.approx(150)
    assert solve(case, **AC).objective == pytest.approx(150)


def test_an_optimal_flow_frees_the_angle_of_a_second_slack(power):
    case = power(
        ext_grid=[GRID, GRID | {"bus": 1, "min_p_mw": 0}],
        poly_cost=[PRICE, PRICE | {"element": 1, "cp1_eur_per_mw": 50}],
    )
    assert solve(case).objective == pytest.approx(150)
    assert noted(case, "only the first holds its angle")


def test_a_power_flow_holds_the_angle_of_every_slack(power):
    grids = [GRID | {"va_degree": 10}, GRID | {"bus": 1, "va_degree": 10 - degrees(0.02)}]
    result = solve(power(ext_grid=grids, poly_cost=[]))
    assert result["generators.p_mw"].iloc[0].tolist() == pytest.approx([2, 3])
    assert result["buses.angle_deg"].iloc[0, 0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("cells", "ratio", "shift"),
    [
        ({}, 1.05, 0),
        ({"tap_side": "lv"}, 1 / 1.05, 0),
        ({"tap_neutral": None}, 1, 0),
        ({"tap_side": None}, 1, 0),
        ({"tap_changer_type": None}, 1, 0),
        ({"tap_changer_type": "Ideal", "tap_step_percent": None, "tap_step_degree": 4}, 1, 8),
        ({f"tap2{name[3:]}": value for name, value in TAP.items()}, 1.05**2, 0),
    ],
)
def test_a_tap_needs_its_neutral_side_and_type(power, cells, ratio, shift):
    case = power(line=[], trafo=[TRAFO | TAP | cells])
    assert case["lines"].loc["trafo_0", ["tap", "shift_deg"]].tolist() == pytest.approx(
        [ratio, shift]
    )
    assert noted(case, "has no effect") == ((ratio, shift) == (1, 0))


def test_tables_of_steps(power):
    step = {"id_characteristic": 7, "step": 3, "voltage_ratio": 1.1, "angle_deg": 2}
    tables = {
        "line": [],
        "trafo": [TRAFO | TAP | {"tap_dependency_table": True, "id_characteristic_table": 7}],
        "trafo_characteristic_table": [step | {"vk_percent": 5, "vkr_percent": 3}],
    }
    line = power(**tables)["lines"].loc["trafo_0", ["tap", "shift_deg", "r_pu", "x_pu"]]
    assert line.tolist() == pytest.approx([1.1, 2, 0.03, 0.04])
    assert "has no step 3" in faults_of(power, **tables | {"trafo_characteristic_table": []})[0]


def test_a_spline_for_the_impedance_is_a_loss(power):
    trafo = [TRAFO | {"tap_dependent_impedance": True}]
    assert "--accept-loss tap_tables" in faults_of(power, trafo=trafo)[0]


def test_a_transformer_that_shifts_by_150_degrees(power):
    case = power(line=[], trafo=[TRAFO | {"shift_degree": 150}])
    assert solve(case, **AC).objective == pytest.approx(150)


def test_iron_losses_under_dc(power):
    case = power(line=[], trafo=[TRAFO | {"pfe_kw": 100, "i0_percent": -1}])
    assert solve(case, **AC).objective == pytest.approx(30 * 5.1, abs=0.02)
    assert solve(case).objective == pytest.approx(30 * 5)


def test_magnetising_is_inductive_whatever_its_sign(power):
    lines = power(trafo=[TRAFO | {"i0_percent": -1}, TRAFO | {"i0_percent": 1}])["lines"]
    assert lines.b_pu[["trafo_0", "trafo_1"]].tolist() == pytest.approx([-0.01] * 2, rel=1e-3)


def test_three_windings_have_the_impedances_given_between_each_two(power):
    windings = {"hv": (0, 40, 10), "mv": (1, 20, 6), "lv": (2, 10, 8)}
    trafo = {}
    for side, (bus, mva, vk) in windings.items():
        trafo |= {f"{side}_bus": bus, f"sn_{side}_mva": mva, f"vn_{side}_kv": 20}
        trafo |= {f"vk_{side}_percent": vk, f"vkr_{side}_percent": 0}
    case = power(["trafo3w"], bus=[{"vn_kv": 20}] * 3, line=[], trafo3w=[trafo])
    hv, mv, lv = case["lines"].x_pu
    assert [hv + mv, mv + lv, lv + hv] == pytest.approx([0.10 / 2, 0.06, 0.08])
    assert solve(case).objective == pytest.approx(150)
    assert "Read without" not in case.settings.description


def test_wards_and_motors(power):
    ward = {"bus": 1, "ps_mw": 1, "qs_mvar": 0, "pz_mw": 0.5, "qz_mvar": 0}
    motor = {"bus": 1, "pn_mech_mw": 1.8, "cos_phi": 0.8, "efficiency_percent": 90}
    case = power(
        ward=[ward],
        xward=[ward | {"r_ohm": 0, "x_ohm": 1e-3, "vm_pu": 1.02}],
        motor=[motor | {"loading_percent": 50}],
        poly_cost=[],
    )
    assert case["loads"].loc["motor_0", ["p_mw", "q_mvar"]].tolist() == pytest.approx([1, 0.75])
    assert solve(case).objective == pytest.approx(5 + 2 + 1 + 1)
    assert solve(case, **AC).objective == pytest.approx(5 + 2 + 1.02**2 + 1, rel=1e-5)


def test_a_switch_with_an_impedance_is_a_line(power):
    case = power(line=[], switch=[{"et": "b", "bus": 0, "element": 1, "z_ohm": 4 * sqrt(5)}])
    assert case["lines"].loc["switch_0", ["r_pu", "x_pu"]].tolist() == pytest.approx([0.2, 0.1])


def test_a_line_beside_a_closed_switch_only_charges(power):
    case = power(line=[LINE | {"c_nf_per_km": 1e3}], switch=[{"et": "b", "bus": 0, "element": 1}])
    assert case["buses"].b_shunt_mvar.tolist() == pytest.approx([100 * pi * 1e-6 * 20**2])


def test_an_impedance_is_limited_to_its_rating_in_an_optimal_flow(power):
    impedance = {"from_bus": 0, "to_bus": 1, "sn_mva": 4, "rft_pu": 0, "rtf_pu": 0}
    tables = {"line": [], "impedance": [impedance | {"xft_pu": 0.1, "xtf_pu": 0.1}]}
    assert Study(case=power(**tables)).run().status == "infeasible"
    assert solve(power(**tables, poly_cost=[])).objective == pytest.approx(5)


def test_a_capability_curve_holds_at_the_set_point(power):
    gen = {"bus": 1, "p_mw": 1, "vm_pu": 1, "max_p_mw": 4, "min_q_mvar": -9, "max_q_mvar": 9}
    case = power(
        gen=[gen | {"reactive_capability_curve": True, "id_q_capability_characteristic": 2}],
        q_capability_characteristic=[{"id_q_capability_curve": 2}],
        q_capability_curve_table=[
            {"id_q_capability_curve": 2, "p_mw": p, "q_min_mvar": low, "q_max_mvar": high}
            for p, low, high in ((0, -2, 4), (4, 0, 0))
        ],
    )
    assert case["generators"].loc["gen_0", ["q_min_mvar", "q_max_mvar"]].tolist() == [-1.5, 3]


def test_a_fixed_gen_is_scaled_in_a_power_flow_only(power):
    gen = [{"bus": 1, "p_mw": 4, "scaling": 0.5, "vm_pu": 1, "controllable": False}]
    assert solve(power(gen=gen)).objective == pytest.approx(30 * (5 - 4))
    assert noted(power(gen=gen), "gen 0 is not scaled")
    assert solve(power(gen=gen, poly_cost=[]))["generators.p_mw"].iloc[0].tolist() == [3, 2]


def test_a_power_flow_holds_a_gens_voltage_beyond_its_reactive_limits(power):
    gen = {"bus": 1, "p_mw": 5, "vm_pu": 1.05, "max_q_mvar": 1, "controllable": True}
    result = solve(power(gen=[gen], poly_cost=[]), **AC)
    assert result["generators.q_mvar"].iloc[0]["gen_0"] == pytest.approx(1.05 * 0.05 * 100)


def test_options_that_change_a_power_flow_are_a_loss(power):
    options = {"user_pf_options": {"trafo_model": "pi", "tolerance_mva": 1e-3}}
    assert "--accept-loss power_flow_options" in faults_of(power, **options, poly_cost=[])[0]
    assert power(**options) == power()


def test_phases_are_summed_in_a_power_flow_and_lost_in_an_optimal_one(power):
    loads = {"asymmetric_load": [{"bus": 1, "p_a_mw": 1, "p_c_mw": 2, "scaling": 2}]}
    assert solve(power(**loads, poly_cost=[])).objective == pytest.approx(11)
    assert "--accept-loss asymmetric_load" in faults_of(power, **loads)[0]


def test_a_loads_constant_and_quadratic_costs_are_negated(power):
    cost = {"et": "load", "element": 0, "cp0_eur": 7, "cp1_eur_per_mw": -50, "cp2_eur_per_mw2": -2}
    case = power(load=[FLEXIBLE], poly_cost=[PRICE, cost])
    assert solve(case).objective == pytest.approx(30 * 5 - 7 - 50 * 5 + 2 * 5**2)
    concave = [PRICE, cost | {"cp2_eur_per_mw2": 2}]
    assert "--accept-loss concave_costs" in faults_of(power, load=[FLEXIBLE], poly_cost=concave)[0]


@pytest.mark.parametrize(
    ("pieces", "cost"),
    [([[0, 2, -40], [2, 8, -20]], 60 - 80), ([[-8, -2, -20], [-2, 0, -40]], 60 - 40)],
)
def test_a_loads_pieces(power, pieces, cost):
    curve = {"et": "load", "element": 0, "points": pieces}
    case = power(load=[FLEXIBLE], pwl_cost=[curve], poly_cost=[PRICE | {"cp0_eur": 9}])
    assert solve(case).objective == pytest.approx(cost)
    assert noted(case, "of pwl_cost 0")
    assert noted(case, "cp0_eur does not count")


def test_a_grid_without_limits_can_serve_a_flexible_load(power):
    cost = {"et": "load", "element": 0, "cp1_eur_per_mw": -31}
    case = power(load=[FLEXIBLE | {"p_mw": 0.01}], poly_cost=[PRICE, cost])
    assert solve(case).objective == pytest.approx(-8)


@pytest.mark.parametrize(
    ("given", "taken"), [((0.3, 1.7), [0.3, 1.7]), ((0, 2), [0.5, 1.5]), ((0.9, None), [0.9, 1.5])]
)
def test_voltage_limits_are_as_given_or_noted(power, given, taken):
    case = power(bus=[{"vn_kv": 20, "min_vm_pu": given[0], "max_vm_pu": given[1]}] * 2)
    assert case["buses"].loc["1", ["v_min_pu", "v_max_pu"]].tolist() == taken
    assert noted(case, "voltages without limits") == (list(given) != taken)


def test_a_table_of_the_users_own_is_no_loss(power):
    assert noted(power(loadcases=[{"pload": 1}]), "the table loadcases is no equipment")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"poly_cost": [PRICE, PRICE]}, "ext_grid 0 already has a cost"),
        ({"trafo": [TRAFO | {"vkr_percent": 11}]}, "vkr_percent must not exceed vk_percent"),
        ({"trafo": [TRAFO | {"vk_percent": 0}]}, "short-circuit voltage must not be 0"),
        (
            {"trafo": [TRAFO | TAP | {"tap_changer_type": "Ideal", "tap_step_degree": 1}]},
            "not both",
        ),
    ],
)
def test_what_pandapower_cannot_solve_is_refused(power, tables, words):
    assert words in faults_of(power, **tables)[0]


PIPE = {"from_junction": 0, "to_junction": 1, "length_km": 1, "inner_diameter_mm": 50, "k_mm": 0.1}
FEED = {"junction": 0, "p_bar": 0.05, "type": "p"}
ROUGH = (2 * log10(500) + 1.14) ** -2


@pytest.fixture
def gas(read_files):
    """One pipe from a grid at 50 mbar to a sink, with tables replaced or added."""

    def read(flow=1e-3, compressibility=None, **tables):
        constants = {"density": 0.8, "viscosity": 1e-5, "compressibility": 1}
        properties = {name: {"value": value} for name, value in constants.items()}
        properties["compressibility"] = compressibility or properties["compressibility"]
        usual = {
            "fluid": {"is_gas": True, "all_properties": properties},
            "junction": [{"tfluid_k": 273.15}] * 2,
            "pipe": [PIPE],
            "ext_grid": [FEED],
            "sink": [{"junction": 1, "mdot_kg_per_s": flow}],
        }
        return read_files({"net.json": panda_json("pandapipesNet", **usual | tables)})

    return read


def pressures(case):
    return solve(case, gas="steady")["gas_nodes.pressure_bar"].iloc[0].dropna().tolist()


def outlet_bar(inlet, flow, friction):
    fall = friction * 1e3 / 0.05 * (1e5 * AMBIENT / 0.8) * (flow / (pi * 0.025**2)) ** 2
    return sqrt(inlet**2 - fall / 1e10)


def reynolds(flow):
    return 4 * flow / (pi * 0.05 * 1e-5)


def test_a_low_flow_has_pandapipes_friction_and_a_note(gas):
    case = gas(1e-3)
    inlet, outlet = pressures(case)
    expected = outlet_bar(inlet, 1e-3, ROUGH + 64 / reynolds(1e-3))
    assert inlet - outlet == pytest.approx(inlet - expected, rel=1e-4)
    assert noted(case, "the flow is not rough-turbulent in pipe 0")
    assert not noted(gas(0.3, ext_grid=[FEED | {"p_bar": 40}]), "not rough-turbulent")


def test_a_trickle_does_not_choke_a_pipe(gas):
    assert gas(1e-5)["pipes"].friction.item() == pytest.approx(ROUGH + 64 / 500)
    assert noted(gas(1e-5), "the flow is laminar in pipe 0")
    assert gas(0)["pipes"].friction.item() == pytest.approx(ROUGH)


def test_the_nets_friction_model_holds(gas):
    friction = gas(user_pf_options={"friction_model": "colebrook"})["pipes"].friction.item()
    inside = 2.51 / reynolds(1e-3) / sqrt(friction) + 0.002 / 3.71
    assert friction**-0.5 == pytest.approx(-2 * log10(inside))
    assert "friction_model" in faults_of(gas, user_pf_options={"friction_model": "other"})[0]


def test_each_pipe_has_the_compressibility_of_its_mean_pressure(gas):
    case = gas(0.5, {"offset": 1, "slope": -0.003}, ext_grid=[FEED | {"p_bar": 70}])
    inlet, outlet = pressures(case)
    z = 1 - 0.003 * 2 / 3 * (inlet**3 - outlet**3) / (inlet**2 - outlet**2)
    assert outlet == pytest.approx(outlet_bar(inlet, 0.5, z * (ROUGH + 64 / reynolds(0.5))))


def test_a_sink_cannot_draw_below_the_ambient_pressure(gas):
    assert 0.8 < outlet_bar(AMBIENT + 0.05, 0.012, ROUGH) < AMBIENT
    case = gas(0.012)
    assert Study(case=case, gas="steady").run().status == "infeasible"
    assert noted(case, "junction 1 would fall below the ambient pressure")
    assert pressures(gas(ext_grid=[FEED | {"p_bar": -0.1}]))[1] < AMBIENT - 0.1


def test_a_sink_that_no_grid_reaches_is_left_out(gas):
    case = gas(
        junction=[{"tfluid_k": 273.15}] * 3,
        valve=[{"junction": 1, "element": 2, "et": "ju", "opened": False}],
        sink=[{"junction": j, "mdot_kg_per_s": 1e-3} for j in (1, 2)],
    )
    assert solve(case, gas="steady")["wells.flow_kg_s"].iloc[0, 0] == pytest.approx(1e-3)
    assert noted(case, "cut off from every ext_grid is left out, as in pandapipes: junction 2")


def test_a_junction_that_a_pipe_reaches_is_in_service(gas):
    junctions = [{"tfluid_k": 273.15, "in_service": works} for works in (True, False)]
    assert gas(junction=junctions) == gas()


def test_grids_at_one_junction_give_their_mean(gas):
    case = gas(ext_grid=[FEED, FEED | {"p_bar": 0.15}, FEED | {"p_bar": 9, "type": "t"}])
    assert pressures(case)[0] == pytest.approx(AMBIENT + 0.1)


def test_a_loss_coefficient_counts_in_each_section(gas):
    one, three = (gas(pipe=[PIPE | {"loss_coefficient": 20, "sections": n}]) for n in (1, 3))
    assert (three["pipes"].friction - one["pipes"].friction).item() == pytest.approx(40 * 0.05e-3)


def test_a_pipe_without_length_is_a_fitting(gas):
    assert pressures(gas(pipe=[PIPE | {"length_km": 0}])) == pytest.approx([AMBIENT + 0.05] * 2)


def test_gas_passes_backwards_through_a_compressor_with_no_lift(gas):
    case = gas(pipe=[], compressor=[{"from_junction": 1, "to_junction": 0, "pressure_ratio": 1.5}])
    assert pressures(case) == pytest.approx([AMBIENT + 0.05] * 2)


def test_a_source_may_raise_the_pressure_far_above_the_grids(gas):
    inlet, outlet = pressures(gas(-0.1))
    assert outlet > 3 * inlet
    assert outlet_bar(outlet, 0.1, ROUGH + 64 / reynolds(0.1)) == pytest.approx(inlet, rel=1e-4)
