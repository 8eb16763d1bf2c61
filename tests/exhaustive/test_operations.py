"""Reserves, emissions and second fuels."""

import numpy as np
import pandas as pd
import pytest
from by_period import with_series

from iegs_framework import Case, Result, Study
from iegs_framework.quantity import Quantity
from iegs_framework.report.contents import body_of
from iegs_plugins.components.deliverable_reserves import DeliverableReserves
from iegs_plugins.components.reserves import Reserves
from iegs_plugins.components.second_fuels import SecondFuels

from support import copy_case, faults_of, make_case, small_case, solve


def known(component, **parts):
    return make_case(**{**component().known_answer()[0], **parts})


def failures(result, case=None, **tables):
    """The laws that a result breaks in another case, or with other values."""
    changed = {
        name: Quantity(result._quantities[name].ids, np.array(values, float))
        for name, values in tables.items()
    }
    forged = Result(result.summary, case or result.case, {**result._quantities, **changed})
    return {failure.split(":")[0] for failure in forged.verify().failures}


@pytest.fixture(scope="module")
def operator():
    return solve(small_case("small_operator"), method="nlp")


def test_the_operators_case_meets_a_separate_implementation(operator):
    assert operator.objective == pytest.approx(297319.26, rel=1e-6)
    assert operator["generators.co2_t"].sum().sum() == pytest.approx(2090)


def test_reserve_and_carbon_prices_agree_with_finite_differences(operator):
    case, keys = small_case("small_operator"), {"method": "nlp"}
    result, step = operator, 2  # Much less would drown in the solver's 1e-8 of the cost.

    def slope(changed):
        return (solve(changed, **keys).objective - result.objective) / step

    tighter = slope(case.replace(co2_cap_t=2090 - step))
    assert result["co2.cap_price_per_t"]["cap"].tolist() == pytest.approx([tighter] * 4, rel=1e-3)
    assert tighter > 1
    for reserve, t, asked in (("spin", 1, 120), ("spin", 2, 120), ("lower", 3, 60)):
        values = [asked + step if k == t else None for k in range(4)]
        share = case["profiles"]["power"].iloc[t] if reserve == "spin" else 1
        dearer = slope(with_series(case, "reserves.requirement_mw", **{reserve: values}))
        price = result["reserves.price_per_mwh"][reserve].iloc[t]
        assert price == pytest.approx(dearer / share / 2, rel=1e-3)


@pytest.mark.parametrize("problem", ["opgf", "unit_commitment", "market"])
def test_a_reserve_is_priced_at_the_offer_and_the_energy_forgone(problem):
    case = known(Reserves).with_values("reserve_offers", max_mw=None)
    keys = {"uncertainty": {"name": "box", "deviation": 0}} if problem == "market" else {}
    result = solve(case, problem=problem, **keys)
    assert result["reserves.price_per_mwh"]["spin"].item() == pytest.approx(1 + 40 - 10)


def test_a_unit_is_committed_to_hold_reserve():
    case = known(Reserves).with_values("loads", p_mw=50).with_values("generators", cost_per_h=7)
    assert solve(case, problem="unit_commitment")["generators.on"].sum().sum() == 2
    calm = case.with_values("reserves", requirement_mw=0)
    assert solve(calm, problem="unit_commitment")["generators.on"].sum().sum() == 1


def test_a_unit_that_is_out_holds_nothing():
    case = known(Reserves).with_values("loads", p_mw=30)
    assert solve(case)["reserve_offers.held_mw"]["two"].item() == pytest.approx(4)
    for off in (
        case.with_values("generators", "dear", in_service=False),
        case.with_values("reserve_offers", "two", in_service=False),
        case.replace(commitment=pd.DataFrame({"dear": [0]})),
    ):
        assert solve(off)["reserves.shortfall_mw"]["spin"].item() == pytest.approx(7)


def test_two_offers_of_one_unit_share_its_ramp():
    offers = {id: {"reserve": "spin", "unit": "dear"} for id in "ab"}
    result = solve(known(Reserves, reserve_offers=offers))
    assert result["reserve_offers.held_mw"].sum().sum() == pytest.approx(4)
    tables = {"reserve_offers.held_mw": [[4, 4]], "reserves.shortfall_mw": [[4]]}
    assert failures(result, **tables) == {"reserve_ramps", "cost"}


@pytest.mark.parametrize(
    ("direction", "changes", "held"),
    [
        ("up", {}, 4),
        ("up", {"discharge_max_mw": 3}, 3),
        ("down", {}, 10),
        ("down", {"charge_max_mw": 6}, 6),
    ],
)
def test_a_store_holds_reserve_within_its_power_and_level(direction, changes, held):
    store = {"bus": "a", "capacity_mwh": 10, "initial_mwh": 5, "charge_max_mw": 20}
    store |= {"discharge_max_mw": 20, "charge_efficiency": 0.5, "discharge_efficiency": 0.8}
    case = make_case(
        buses={"a": {}},
        storage_units={"s": store | changes},
        reserves={"r": {"direction": direction, "requirement_mw": 30, "shortfall_cost_per_mwh": 9}},
        reserve_offers={"o": {"reserve": "r", "unit": "s"}},
    )
    result = solve(case)
    assert result.objective == pytest.approx(9 * (30 - held))
    law = "reserve_room" if changes else "reserve_energy"
    assert failures(result, **{"reserve_offers.held_mw": [[held + 0.1]]}) == {law}


def test_a_requirement_that_cannot_be_met_is_named():
    result = Study(case=known(Reserves).with_values("reserves", shortfall_cost_per_mwh=None)).run()
    assert result.status == "infeasible"
    assert any("spin" in note for note in result.notes)


def thin_pipe(**generator):
    """The pipe carries χ·(70² − 30²) at most, and the well has plenty."""
    case = known(DeliverableReserves).with_values("wells", max_kg_s=50)
    case = case.with_values("pipes", diameter_m=0.1)
    return case.with_values("generators", "turbine", **generator) if generator else case


@pytest.mark.parametrize("gas", ["steady", "dynamic"])
@pytest.mark.parametrize("quadratic", [0, 0.2])
def test_reserve_that_the_pipe_cannot_deliver_does_not_count(gas, quadratic):
    case = thin_pipe(fuel_quadratic=quadratic)
    area = np.pi * 0.1**2 / 4
    most_kg_s = 1e5 * np.sqrt((70**2 - 30**2) * 0.1 * area**2 / (0.01 * 350**2 * 20e3))
    most_mw = np.roots([quadratic, 180, -3600 * most_kg_s]).max()
    assert 50 < most_mw < 75
    result = solve(case, gas=gas, limits={"gap": 1e-5})
    blind = solve(case.with_values("reserves", deliverable=False), gas=gas)
    assert blind["reserve_offers.held_mw"]["one"].item() == pytest.approx(25, abs=1e-3)
    assert result["reserve_offers.held_mw"]["one"].item() == pytest.approx(most_mw - 50, rel=1e-3)
    assert result.objective - blind.objective == pytest.approx(8 * (75 - most_mw), rel=1e-3)
    held = {"reserve_offers.held_mw": blind["reserve_offers.held_mw"].to_numpy()}
    assert "called_gas_balance" in failures(result, **held)


def test_calling_reserve_sheds_no_gas_load():
    load = {"node": "n", "flow_kg_s": 0.25, "shed_cost_per_kg": 9}
    result = solve(known(DeliverableReserves, gas_loads={"q": load}), gas="steady")
    assert result["reserve_offers.held_mw"]["one"].item() == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize("problem", ["opgf", "unit_commitment"])
def test_a_second_fuel_takes_its_part_off_a_curved_heat_rate(problem):
    case = known(SecondFuels).with_values("generators", "turbine", fuel_quadratic=1.8)
    result = solve(case, problem=problem, gas="steady", limits={"gap": 1e-6})
    from_gas = np.roots([1.8, 180, -3 * 3600]).max()
    assert result["generators.p_mw"]["turbine"].item() == pytest.approx(from_gas + 7, rel=1e-5)


def test_real_time_pays_for_carbon_only_on_the_change():
    case = make_case(
        co2_price_per_t=10.0,
        buses={"a": {}},
        generators={"coal": {"bus": "a", "p_max_mw": 90, "co2_t_per_mwh": 0.8}},
        loads={"d": {"bus": "a", "p_mw": 60}},
        wind_farms={"w": {"bus": "a", "capacity_mw": 20, "curtail_cost_per_mwh": 1}},
        reserves={"r": {"direction": "up", "requirement_mw": 50}},
        reserve_offers={"o": {"reserve": "r", "unit": "coal", "cost_per_mwh": 2}},
    )
    result = solve(case, problem="robust_dispatch", uncertainty={"name": "box", "deviation": 0.25})
    paid = {kind: cost for kind, cost in result.costs.items() if abs(cost) > 1e-6}
    assert paid == pytest.approx({"carbon": 320, "real_time_carbon": 40, "reserves": 100})


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        (
            "reserve_offers",
            "g2,spin,",
            "g2,spun,",
            "row 3 (spin_g2), column reserve: 'spun' is not",
        ),
        ("reserve_offers", "spin,g2", "spin,g9", "row 3 (spin_g2), column unit: 'g9' is not in"),
        ("reserves", ",down,", ",lower,", "row 3 (lower), column direction: expected up or down"),
        (
            "storage_units",
            "0.95",
            "95",
            "row 2 (battery), column charge_efficiency: must be at most",
        ),
        ("dc_links", "0.0,80.0", ",-80", "row 2 (hvdc), column max_mw: is negative"),
        ("generators", "0.44", "low", "row 3 (g2), column co2_t_per_mwh: expected a number"),
    ],
)
def test_bad_input_is_named_by_file_row_and_column(tmp_path, file, old, new, complaint):
    path = copy_case(tmp_path, "small_operator") / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    [fault] = faults_of(Case.read, path.parent)
    assert fault.startswith(f"{file}.csv, {complaint}")


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("co2_t_per_mwh", ["high", "low", "0.4"]),
        ("backup_max_mwh", ["-1", "-1", "5"]),
        ("backup_cost_per_mwh", ["none", "45", "oil"]),
        ("co2", ["1", "2", "3"]),
        ("backup_cost", ["1", "2", "3"]),
        ("kinds", ["1", "2", "3"]),
    ],
)
def test_a_column_of_the_users_own_with_a_new_name_is_kept(tmp_path, column, cells):
    plain = small_case()
    case = plain.replace(generators=plain["generators"].assign(**{column: cells}))
    case.with_values("generators", "g1", p_max_mw=500).write(tmp_path / "case")
    again = Case.read(tmp_path / "case")
    assert again["generators"][column].tolist() == cells
    assert again._components == ()
    assert any(f"column {column}:" in note and "kept" in note for note in again.notes)


def test_a_bad_value_given_from_python_is_refused():
    [fault] = faults_of(small_case().with_values, "generators", "g2", backup_max_mwh=-1)
    assert "g2, column backup_max_mwh: must be at least 0" in fault


def test_the_report_groups_by_kind_and_shows_the_equipment(operator):
    case = operator.case.with_values("generators", kind=["Coal", "gas", "Gas"])
    result = Result(
        operator.summary, case.with_values("wind_farms", kind="solar"), operator._quantities
    )
    figures = result.figures()
    bars = {trace.name: trace for trace in figures["dispatch"].data}
    assert bars["gas"].y == pytest.approx(result["generators.p_mw"][["g2", "g3"]].sum(axis=1))
    assert bars["solar"].y == pytest.approx(result["wind_farms.p_mw"]["w1"])
    assert "wind" not in bars
    supplied = sum(trace.y for name, trace in bars.items() if name not in ("demand", "curtailed"))
    assert supplied == pytest.approx(bars["demand"].y, abs=1e-3)
    assert sum(trace.y.sum() for trace in figures["emissions"].data) == pytest.approx(2090)
    assert {"storage", "links", "reserves", "reserve_prices"} <= set(figures)
    assert all(text in body_of(result) for text in ("shadow price of the cap", "Out of service"))


def test_a_carbon_cost_of_the_users_own_stands_beside_the_tonnes():
    def tax(stage):
        stage.add_cost("carbon", 5 * stage["generators.p_mw"]["cheap", 1])

    result = solve(known(Reserves).with_values("generators", co2_t_per_mwh=0.5), extend=tax)
    assert result.costs["carbon"] == pytest.approx(5 * 45)
