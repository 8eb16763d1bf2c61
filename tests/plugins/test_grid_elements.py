"""Phase shifts, dead sections, couplers, fixed angles and missing limits, in each power model."""

from math import inf, radians, sin

import numpy as np
import pytest

from iegs_framework import Case, Result, Study
from iegs_framework.conformance.power_models import CHEAP, DEAR, LOAD, two_buses
from iegs_framework.quantity import Quantity

from support import ROOT, faults_of, solve

CLAIMS = ROOT / "tests" / "faults" / "claims"
ALL = pytest.mark.parametrize("power", ["dc", "ac", "branch_flow"])
ALTERNATING = pytest.mark.parametrize("power", ["ac", "branch_flow"])
LINE = {"from_bus": "a", "to_bus": "b", "r_pu": 0.01, "x_pu": 0.1}
COUPLER = LINE | {"r_pu": 0, "x_pu": 0}
STIFF = {"v_min_pu": 1, "v_max_pu": 1}


def cost_of_feeding(p=0.8, q=0.1, r=0.01, x=0.1, v=1.1):
    """A load in pu at 10 per MWh, over one line from the voltage v."""
    half = v**2 / 2 - r * p - x * q
    squared = half + np.sqrt(half**2 - (r**2 + x**2) * (p**2 + q**2))
    return 1000 * (p + r * (p**2 + q**2) / squared)


def failures_with(result, case=None, **tables):
    quantities = dict(result._quantities)
    for name, values in tables.items():
        name = name.replace("__", ".")
        quantities[name] = Quantity(quantities[name].ids, np.array(values, float))
    changed = Result(result.summary, case or result.case, quantities, result._registry)
    return {failure.partition(":")[0] for failure in changed.verify().failures}


@ALL
@pytest.mark.parametrize("name", ["shift150", "dead_section"])
@pytest.mark.parametrize("method", ["auto", "nlp"])
def test_a_vector_group_or_a_dead_section_costs_nothing(name, power, method):
    result = solve(CLAIMS / name / "case.m", power=power, method=method)
    assert result.objective == pytest.approx(800 if power == "dc" else cost_of_feeding())
    assert method == "nlp" or result.status == "optimal"


@ALL
@pytest.mark.parametrize("shift", [-150, 90, 180, 330, 750])
def test_angle_limits_count_from_any_shift(power, shift):
    line = LINE | {"r_pu": 0, "shift_deg": shift}
    for limits in ({"angle_max_deg": shift + 2, "angle_min_deg": shift - 1}, {}):
        case = two_buses(buses={"a": STIFF, "b": STIFF}, lines={"l": line | limits})
        most = 1000 * (radians(2) if power == "dc" else sin(radians(2)))
        flow = solve(case, power=power)["lines.p_mw"].loc[1, "l"]
        assert flow == pytest.approx(most if limits else 100, rel=1e-5)


@ALTERNATING
@pytest.mark.parametrize(
    ("limits", "widest"),
    [
        ({"angle_max_deg": 20}, 20),
        ({"angle_max_deg": 20, "angle_min_deg": -175}, 20),
        ({"angle_max_deg": 20, "angle_min_deg": 20}, 20),
        ({"angle_max_deg": -10, "shift_deg": 330}, 20),
        ({"angle_max_deg": 120}, 90),
        ({"angle_min_deg": -20}, 90),
    ],
)
def test_angle_limits_on_one_side_or_far_apart(power, limits, widest):
    case = two_buses(buses={"a": STIFF, "b": STIFF}, lines={"l": COUPLER | {"x_pu": 2} | limits})
    result = solve(case, power=power, method="nlp")
    assert result["lines.p_mw"].loc[1, "l"] == pytest.approx(50 * sin(radians(widest)), rel=1e-5)


def test_a_weak_line_may_span_more_than_a_right_angle():
    """Three lines of 40° each lie beside one of 120°."""
    hops = {a + b: {"from_bus": a, "to_bus": b, "x_pu": 1} for a, b in ("ac", "cd", "db")}
    demand = 100 * sin(radians(40)) + sin(radians(120))
    case = two_buses(
        buses=dict.fromkeys("abcd", STIFF),
        lines=hops | {"weak": COUPLER | {"x_pu": 100}},
        generators={"cheap": CHEAP} | {bus: {"bus": bus, "p_max_mw": 0} for bus in "bcd"},
        loads={"d": {"bus": "b", "p_mw": demand}},
    )
    result = solve(case, power="ac")
    assert result.status == "optimal"
    assert result["buses.angle_deg"].loc[1, "b"] == pytest.approx(-120)


def with_a_section(**tables):
    """Buses c and d, with all that would need a source, beside the healthy a and b."""
    section = {"from_bus": "c", "to_bus": "d", "b_pu": 0.3, "tap": 1.4, "shift_deg": 30}
    parts = {
        "buses": {"a": {}, "b": {}, "c": {"g_shunt_mw": 2}, "d": {"b_shunt_mvar": 9}},
        "lines": {"l": LINE | {"r_pu": 0}, "s": LINE | section | {"angle_max_deg": 5}},
    }
    return two_buses(**parts | tables)


@ALL
def test_loads_in_a_dead_section_are_shed_or_blamed(power):
    loads = {"d": LOAD, "cut": LOAD | {"bus": "d", "p_mw": 3, "q_mvar": 1}}
    result = solve(with_a_section(loads=loads), power=power)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2000 + 3 * LOAD["shed_cost_per_mwh"])
    firm = with_a_section(loads=loads).with_values("loads", shed_cost_per_mwh=None)
    result = Study(case=firm, power=power).run()
    assert result.status == "infeasible"
    assert result.notes == ["loads cut cannot be shed, and lacks up to 3 MW in period 1"]


@ALL
def test_a_section_is_dead_while_its_unit_is_off(power):
    case = with_a_section(
        profiles={"flat": [1, 1]},
        commitment={"local": [0, 1]},
        generators={"cheap": CHEAP, "local": DEAR | {"bus": "c"}},
    ).with_values("lines", "s", tap=1, shift_deg=0)
    result = solve(case, power=power)
    off, on = result["generators.p_mw"]["local"]
    assert off == 0
    assert on >= 2 * 0.9**2
    assert power == "dc" or result["buses.v_pu"].loc[1, "c"] == 0


@ALTERNATING
def test_a_wind_farm_cannot_charge_a_cable_to_nowhere(power):
    farm = {"bus": "d", "capacity_mw": 7, "curtail_cost_per_mwh": 3}
    case = with_a_section(wind_farms={"w": farm}).with_values("buses", g_shunt_mw=0)
    assert solve(case, power=power).objective == pytest.approx(2000 + 21)


@ALTERNATING
def test_only_a_section_without_a_source_may_have_no_voltage(power):
    result = solve(with_a_section(), power=power)
    assert list(result["buses.v_pu"].loc[1, ["c", "d"]]) == [0, 0]
    fed = with_a_section(generators={"cheap": CHEAP, "dear": DEAR | {"bus": "c"}})
    assert "voltage_limits" in failures_with(result, fed)


@ALL
@pytest.mark.parametrize("line", [COUPLER, COUPLER | {"tap": 1.05, "shift_deg": 150, "b_pu": 0.2}])
def test_a_coupler_carries_up_to_its_limit(power, line):
    result = solve(two_buses(lines={"l": line | {"limit_mw": 60}}), power=power)
    most = 60 if power == "dc" or "b_pu" not in line else np.sqrt(60**2 - (10 * 0.9**2) ** 2)
    assert result.status == "optimal"
    assert result["lines.p_mw"].loc[1, "l"] == pytest.approx(most, rel=1e-5)


@pytest.mark.parametrize("power", ["dc", "ac"])
def test_a_coupler_shorts_the_line_beside_it(power):
    result = solve(two_buses(lines={"l": LINE, "k": COUPLER, "k2": COUPLER}), power=power)
    assert result["lines.p_mw"].loc[1, "l"] == pytest.approx(0, abs=1e-4)
    assert result.objective == pytest.approx(2000)
    law = "dc_flow" if power == "dc" else "voltage_drop"
    assert law in failures_with(result, result.case.with_values("lines", "k", shift_deg=0.01))


@ALTERNATING
def test_a_line_with_resistance_alone(power):
    case = Case.read(CLAIMS / "shift150" / "case.m").with_values("lines", x_pu=0)
    assert solve(case, power=power).objective == pytest.approx(cost_of_feeding(x=0))


def test_without_reactance_pglib_has_no_susceptance():
    case = two_buses(lines={"l": LINE | {"x_pu": 0}})
    assert solve(case).objective == pytest.approx(2000)
    assert solve(case, power={"name": "dc", "susceptance": "pglib"}).objective == pytest.approx(
        5000
    )


@pytest.mark.parametrize("power", ["dc", "ac"])
def test_fixed_angles_set_the_flow_between_them(power):
    buses = {"a": STIFF | {"fixed_angle_deg": 33}, "b": STIFF | {"fixed_angle_deg": 30}}
    result = solve(two_buses(buses=buses, lines={"l": LINE | {"r_pu": 0}}), power=power)
    flow = 1000 * (radians(3) if power == "dc" else sin(radians(3)))
    assert result["lines.p_mw"].loc[1, "l"] == pytest.approx(flow)
    assert list(result["buses.angle_deg"].loc[1]) == pytest.approx([33, 30])
    moved = result.case.with_values("buses", "b", fixed_angle_deg=30.01)
    assert failures_with(result, moved) == {"fixed_angles"}


def test_branch_flow_refuses_two_fixed_angles_in_an_island():
    case = two_buses().with_values("buses", fixed_angle_deg=0)
    assert "buses a and b" in faults_of(Study(case=case, power="branch_flow").run)[0]


@ALL
def test_a_second_reference_flag_fixes_nothing(power):
    case = two_buses().with_values("buses", reference=True)
    assert solve(case, power=power).objective == pytest.approx(2000)


@ALL
def test_no_lowest_voltage_and_no_highest_output(power, tmp_path):
    case = Case.read(CLAIMS / "shift150" / "case.m").with_values("buses", v_min_pu=0)
    case = case.with_values("generators", p_max_mw=inf, ramp_up_mw_h=99, p_initial_mw=1)
    assert "gives no limit" in case.notes[0]
    result = solve(case, power=power)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(800 if power == "dc" else cost_of_feeding())
    case.write(tmp_path / "case")
    assert Case.read(tmp_path / "case") == case


def test_a_unit_that_is_switched_or_burns_gas_needs_a_limit():
    case = two_buses().with_values("generators", "cheap", p_max_mw=inf, cost_per_h=5)
    [fault] = faults_of(Study(case=case, problem="unit_commitment").run)
    assert "cheap, column p_max_mw: needs a limit" in fault
    demo = Case.read("pjm5_gas7")
    faults = faults_of(demo.with_values, "generators", p_max_mw=inf)
    assert "needs a value for a gas-fired unit" in faults[0]


@ALTERNATING
def test_a_small_unit_that_is_switched_may_give_much_reactive_power(power):
    case = two_buses(
        lines={"l": COUPLER},
        generators={"g": CHEAP | {"p_max_mw": 0.02, "cost_per_h": 5}},
        loads={"d": {"bus": "b", "p_mw": 0.01}, "coil": {"bus": "b", "p_mw": 0, "q_mvar": 50}},
    )
    result = solve(case, power=power, problem="unit_commitment")
    assert result["generators.q_mvar"].loc[1, "g"] == pytest.approx(50)


@ALTERNATING
def test_a_unit_may_hold_its_power_factor(power):
    units = {"cheap": CHEAP | {"mvar_per_mw": 0.5}, "dear": DEAR | {"q_min_mvar": -10}}
    result = solve(two_buses(lines={"l": COUPLER}, generators=units), power=power)
    assert result["generators.p_mw"].loc[1, "cheap"] == pytest.approx(20)
    other = result.case.with_values("generators", "cheap", mvar_per_mw=0.51)
    assert failures_with(result, other) == {"power_factor"}
