"""Modes, shaft power, slopes and flow limits, against closed forms and against their checkers."""

from math import exp, sqrt

import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from iegs_framework import Result, Study
from iegs_framework.conformance.gas_models import AREA, CHI, FREE, PIPE, SOURCE, line
from iegs_framework.quantity import Quantity
from iegs_plugins.gas_models.steady import Steady

from support import faults_of, make_case, solve

NONLINEAR = {"name": "steady", "compressors": "nonlinear"}
ALONG, AGAINST = {"from_node": "in", "to_node": "a"}, {"from_node": "a", "to_node": "in"}


def fixed(bar):
    return {"p_min_bar": bar, "p_max_bar": bar}


def fed_through(table, row, inlet=40, demand=150, **changes):
    """A well at `inlet` bar, one branch, and a pipe to a load that wants more than can come."""
    parts = {
        "gas_nodes": {"in": fixed(inlet), "a": FREE, "b": FREE},
        "wells": {"s": {"node": "in", "max_kg_s": 200, "cost_per_kg": 0.2}},
        table: {"x": row},
    }
    return line(demand, **(parts | changes))


def carried(bar):
    return sqrt(CHI * (bar**2 - 30**2))


def supply(case, **keys):
    result = solve(case, **{"gas": "steady", "limits": {"gap": 1e-5, "time_s": 20}, **keys})
    return result["wells.flow_kg_s"].iloc[0, 0]


def adiabatic_mw(flow, ratio):
    return flow * 350**2 / 0.23 * (ratio**0.23 - 1) / 1e6


def failures_under(result, case):
    """The laws that a result breaks if it is held to another case."""
    laws = Result(result.summary, case, result._quantities, Study(case=case).registry).verify().laws
    return {law for law, worst in laws.items() if not worst.ok}


@pytest.mark.parametrize(
    ("table", "row", "inlet", "expected"),
    [
        ("compressors", AGAINST | {"ratio_max": 1.5}, 40, 0),
        ("compressors", AGAINST | {"ratio_max": 1.5, "bypass": True}, 40, carried(40)),
        (
            "compressors",
            AGAINST | {"ratio_max": 1.5, "two_way": True, "fuel_fraction": 0.02},
            40,
            carried(60) / 0.98,
        ),
        ("compressors", AGAINST | {"ratio_max": 1.5, "two_way": True, "min_kg_s": -9}, 40, 9),
        ("compressors", ALONG | {"ratio_max": 1.5, "outlet_max_bar": 50}, 40, carried(50)),
        (
            "compressors",
            ALONG | {"ratio_max": 1.5, "inlet_min_bar": 45, "bypass": True},
            40,
            carried(40),
        ),
        ("compressors", ALONG | {"ratio_max": 1.5, "min_kg_s": 99, "switchable": True}, 40, 0),
        ("regulators", ALONG | {"drop_min_bar": 12}, 60, carried(48)),
        ("regulators", ALONG | {"drop_max_bar": 5, "switchable": True}, 80, 0),
        ("regulators", AGAINST | {"bypass": True}, 60, carried(60)),
        ("valves", ALONG | {"open": False, "switchable": True}, 60, carried(60)),
        ("valves", ALONG | {"switchable": True}, 80, 0),
        ("valves", AGAINST | {"min_kg_s": -7}, 60, 7),
        ("resistors", ALONG | {"drop_bar": 4}, 60, carried(56)),
        ("resistors", AGAINST | {"drop_bar": 4}, 60, carried(56)),
        ("resistors", ALONG | {"drop_bar": 4}, 32, 0),
    ],
)
def test_each_branch_takes_its_best_mode(table, row, inlet, expected):
    assert supply(fed_through(table, row, inlet)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("table", "row", "inlet", "stricter"),
    [
        ("compressors", AGAINST | {"ratio_max": 1.5, "two_way": True}, 40, {"two_way": False}),
        ("compressors", AGAINST | {"ratio_max": 1.5, "bypass": True}, 40, {"bypass": False}),
        ("compressors", ALONG | {"ratio_max": 1.5}, 40, {"power_max_mw": 1}),
        ("compressors", ALONG | {"ratio_max": 1.5}, 40, {"power_min_mw": 9}),
        ("compressors", ALONG | {"ratio_max": 1.5}, 40, {"inlet_min_bar": 41}),
        ("compressors", ALONG | {"ratio_max": 1.5}, 40, {"outlet_max_bar": 59}),
        ("compressors", ALONG | {"ratio_max": 1.5}, 40, {"min_kg_s": 99}),
        ("regulators", ALONG | {"drop_min_bar": 12}, 60, {"drop_min_bar": 13}),
        ("regulators", ALONG | {"drop_max_bar": 5, "switchable": True}, 80, {"switchable": False}),
        ("valves", ALONG | {"switchable": True}, 80, {"switchable": False}),
        ("valves", ALONG | {"switchable": True}, 80, {"drop_max_bar": 5}),
        ("resistors", ALONG | {"drop_bar": 4}, 60, {"drop_bar": 4.01}),
        ("resistors", ALONG | {"drop_bar": 4}, 60, {"drop_bar": 3.99}),
        ("resistors", ALONG | {"drag": 50, "diameter_m": 0.3}, 60, {"drag": 51}),
    ],
)
def test_the_checker_sees_each_limit(table, row, inlet, stricter):
    case = fed_through(table, row, inlet)
    broken = failures_under(solve(case, gas="steady"), case.with_values(table, **stricter))
    own = {law for law in broken if law.startswith(table[:-1])}
    assert own
    # More drag between two pressures at their limits also leaves a path that cannot close.
    assert set(broken) - own == ({"loop_drops"} if "drag" in stricter else set())


@pytest.mark.parametrize("ends", [ALONG, AGAINST | {"two_way": True}])
def test_a_power_limit_caps_the_lift(ends):
    outlet = brentq(lambda bar: adiabatic_mw(carried(bar), bar / 40) - 1, 40, 60)
    case = fed_through("compressors", ends | {"ratio_max": 1.5, "power_max_mw": 1})
    assert supply(case) == pytest.approx(carried(outlet), rel=1e-4)


def test_priced_power_lifts_no_more_than_is_needed():
    row = ALONG | {"ratio_max": 1.7, "power_cost_per_mwh": 80}
    case = fed_through("compressors", row, demand=carried(50))
    result = solve(case, gas="steady")
    assert result.costs["compression"] == pytest.approx(80 * adiabatic_mw(carried(50), 1.25), 1e-4)
    assert failures_under(result, case.with_values("compressors", work_exponent=0.3)) == {"cost"}


@pytest.mark.parametrize("ends", [ALONG, AGAINST | {"two_way": True}])
@pytest.mark.parametrize("model", ["steady", "dynamic"])
def test_the_nonlinear_compressor_burns_by_its_shaft_power(ends, model):
    curve = {"fuel_kg_per_h": 90, "fuel_kg_per_mwh": 250, "fuel_quadratic": 40}
    work = {"work_kj_per_kg": 600, "work_exponent": 0.25, "work_offset": 0.99}
    case = fed_through("compressors", ends | curve | work | {"ratio_max": 1.7}, demand=carried(50))

    def shaft(intake):
        return 0.6 * intake * (1.25**0.25 - 0.99)

    def surplus(intake):
        return intake - (90 + 250 * shaft(intake) + 40 * shaft(intake) ** 2) / 3600 - carried(50)

    intake = brentq(surplus, 1, 99)
    result = solve(case, gas=NONLINEAR | {"name": model}, limits={"gap": 1e-5, "time_s": 20})
    assert result["wells.flow_kg_s"].iloc[0, 0] == pytest.approx(intake, rel=1e-5)
    assert result["compressors.shaft_mw"].iloc[0, 0] == pytest.approx(shaft(intake), rel=1e-3)
    thirstier = case.with_values("compressors", fuel_quadratic=41)
    assert failures_under(result, thirstier) == {"compressor_fuel"}
    shafts = result._quantities["compressors.shaft_mw"]
    result._quantities["compressors.shaft_mw"] = Quantity(shafts.ids, 1.01 * shafts.values)
    assert failures_under(result, case) == {"compressor_shaft"}


def test_an_electric_drive_draws_the_shaft_power():
    case = fed_through(
        "compressors",
        ALONG | {"ratio_max": 1.7, "bus": "e", "drive_mw_per_kg_s": 0.5},
        demand=carried(50),
        buses={"e": {}},
        generators={"g": {"bus": "e", "p_max_mw": 50, "cost_per_mwh": 300}},
    )
    output = solve(case, gas=NONLINEAR, limits={"gap": 1e-5})["generators.p_mw"].iloc[0, 0]
    assert output == pytest.approx(adiabatic_mw(carried(50), 1.25), rel=1e-3)


def test_shaft_power_that_could_be_negative_is_refused():
    case = fed_through("compressors", ALONG | {"ratio_min": 0.5, "ratio_max": 1.5})
    assert "shaft power would be negative" in faults_of(Study(case=case, gas=NONLINEAR).run)[0]


@pytest.mark.parametrize("rise", [800, -800])
@pytest.mark.parametrize("gas", ["steady", {"name": "dynamic", "segment_km": 20}])
def test_a_slope_gives_the_solution_of_the_momentum_equation(rise, gas):
    def gradient(_, pascal):
        density = pascal / 350**2
        return -0.01 / 0.4 * (25 / AREA) ** 2 / (2 * density) - density * 9.80665 * rise / 50e3

    outlet = solve_ivp(gradient, (0, 50e3), [60e5], rtol=1e-10).y[0, -1] / 1e5
    case = line(25, gas_nodes={"a": SOURCE, "b": FREE | {"height_m": rise}})
    result = solve(case, gas=gas)
    assert result["gas_nodes.pressure_bar"]["b"].iloc[0] == pytest.approx(outlet, rel=1e-6)
    assert failures_under(result, case.with_values("gas_nodes", height_m=0)) == {"weymouth"}


def test_the_weight_of_gas_lets_it_flow_to_a_higher_pressure():
    nodes = {"a": SOURCE | {"height_m": 1000}, "b": {"p_min_bar": 62, "p_max_bar": 70}}
    s = -2 * 9.80665 * 1000 / 350**2
    expected = sqrt(CHI * (60**2 - exp(s) * 62**2) * s / (exp(s) - 1))
    assert supply(line(150, gas_nodes=nodes)) == pytest.approx(expected, rel=1e-4)


def test_a_pipe_keeps_to_its_flow_limits():
    case = line(25, pipes={"p": PIPE | {"max_kg_s": 20}})
    assert supply(case) == pytest.approx(20, rel=1e-5)
    assert failures_under(solve(case), case.with_values("pipes", max_kg_s=19)) == {"pipe_flow"}


def test_wells_and_bids_follow_their_profiles():
    case = make_case(
        profiles={"supply": [1, 0.25, 1], "price": [1, 1, 0.1]},
        gas_nodes={"a": FREE},
        wells={"s": {"node": "a", "max_kg_s": 20, "cost_per_kg": 0.2, "profile": "supply"}},
        gas_bids={"b": {"node": "a", "max_kg_s": 9, "price_per_kg": 1, "price_profile": "price"}},
    )
    result = solve(case)
    assert result["gas_bids.flow_kg_s"]["b"].tolist() == pytest.approx([9, 5, 0], abs=1e-6)
    assert result.costs["gas_sales"] == pytest.approx(-3600 * 14)
    assert failures_under(result, case.with_values("gas_bids", max_kg_s=8)) == {"bid_limits"}
    assert failures_under(result, case.with_values("wells", max_kg_s=19)) == {"well_limits"}


def test_a_resistor_has_one_law():
    both = ALONG | {"drop_bar": 1, "drag": 1, "diameter_m": 1}
    for row in (ALONG, both):
        assert "either drag or drop_bar" in faults_of(fed_through, "resistors", row)[0]


@pytest.mark.parametrize("modes", [{}, {"bypass": True, "two_way": True}, {"min_kg_s": 5}])
@pytest.mark.parametrize(("available", "expected"), [(1, carried(60)), (0, 0)])
def test_a_compressor_that_is_out_passes_nothing_and_holds_no_ratio(modes, available, expected):
    class Threatened(Steady):
        def build(self, gas):
            gas._declarations.uncertain = {"compressors.available"}
            super().build(gas)
            gas["compressors.available"]["x", 1].fix(available)

    # While the compressor is out, the outlet must be free to lie below the inlet.
    outlet = FREE if available else {"p_min_bar": 30, "p_max_bar": 35}
    nodes = {"in": fixed(40), "a": outlet, "b": FREE}
    case = fed_through("compressors", ALONG | {"ratio_max": 1.5} | modes, gas_nodes=nodes)
    result = Study(case=case, gas=Threatened(), limits={"gap": 1e-5, "time_s": 20}).run()
    assert result["wells.flow_kg_s"].iloc[0, 0] == pytest.approx(expected, abs=1e-3)


class TestRecycling:
    """Letting the regulator close only adds a choice, so it cannot make the answer worse."""

    def case(self, switchable, **machine):
        return make_case(
            sound_speed_m_s=350.0,
            buses={"e": {}},
            wind_farms={"w": {"bus": "e", "capacity_mw": 10, "curtail_cost_per_mwh": 100}},
            gas_nodes={
                "a": {"p_min_bar": 50, "p_max_bar": 50},
                "b": {"p_min_bar": 55, "p_max_bar": 60},
            },
            wells={"s": {"node": "a", "max_kg_s": 6, "cost_per_kg": 0.2}},
            gas_loads={"q": {"node": "b", "flow_kg_s": 5}},
            compressors={"c": {"from_node": "a", "to_node": "b", "ratio_max": 1.2, **machine}},
            regulators={"r": {"from_node": "b", "to_node": "a", "switchable": switchable}},
        )

    @pytest.mark.parametrize(
        ("machine", "cost"),
        [
            ({"power_min_mw": 0.5, "max_kg_s": 1000}, 3600 + 1000),
            ({"bus": "e", "drive_mw_per_kg_s": 0.05, "max_kg_s": 1000}, 3600),
            ({"bus": "e", "drive_mw_per_kg_s": 0.05}, 3600),
        ],
    )
    def test_a_switch_does_not_cut_it_off(self, machine, cost):
        for switchable in (False, True):
            result = solve(self.case(switchable, **machine), gas="steady")
            assert result.objective == pytest.approx(cost, rel=1e-5)

    def test_without_any_bound_it_asks_for_one(self):
        [fault] = faults_of(solve, self.case(True, power_min_mw=0.5), gas="steady")
        assert "max_kg_s" in fault
