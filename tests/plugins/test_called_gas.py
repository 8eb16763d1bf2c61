"""What reserve gas costs when it is called, and what firm gas refunds when it is returned."""

import pytest

from iegs_framework import Case, InputError, Result, Study

from support import make_case, solve

CALM = {"name": "box", "deviation": 0}
GUSTY = {"name": "box", "deviation": 0.5}
TURBINE = {"gas_node": "n", "fuel_kg_per_mwh": 180, "contract": "h"}


def one_bus(units, **settings):
    terms = {"firm_per_kg": 0.2, "reserve_up_per_kg": 0.03, "reserve_down_per_kg": 0.01}
    return make_case(
        buses={"a": {}},
        generators={name: {"bus": "a", "p_max_mw": 100, **unit} for name, unit in units.items()},
        gas_contracts={"h": terms},
        loads={"d": {"bus": "a", "p_mw": 100}},
        wind_farms={"w": {"bus": "a", "capacity_mw": 0}},
        gas_nodes={"n": {"p_min_bar": 30, "p_max_bar": 70}},
        wells={"s": {"node": "n", "max_kg_s": 9, "cost_per_kg": 0.2}},
        **settings,
    )


@pytest.mark.parametrize("problem", ["robust_dispatch", "market"])
def test_a_second_fuel_is_no_way_to_free_gas(problem):
    case = one_bus({"g": TURBINE | {"backup_cost_per_mwh": 60}})
    result = solve(case, problem=problem, gas="steady", uncertainty=CALM)
    assert result.objective == pytest.approx(100 * 180 * 0.2)


def carbon_case():
    coal = {"cost_per_mwh": 20, "co2_t_per_mwh": 0.9}
    return one_bus({"g": TURBINE | {"co2_t_per_mwh": 0.4}, "c": coal}, co2_price_per_t=100)


def windy(**terms):
    """40 MW of wind, give or take 20, and a turbine for the rest of 100 MW."""
    case = one_bus({"g": TURBINE}).with_values("gas_contracts", **terms)
    wind = make_case(
        buses={"a": {}},
        wind_farms={"w": {"bus": "a", "capacity_mw": 80, "profile": "p"}},
        profiles={"p": [0.5]},
    )
    case = case.replace(wind_farms=wind["wind_farms"], profiles=wind["profiles"])
    return case.with_values("wind_farms", curtail_cost_per_mwh=500)


def robust(case, uncertainty=CALM, problem="robust_dispatch", **keys):
    return solve(case, problem=problem, gas="steady", uncertainty=uncertainty, **keys)


def test_a_plan_that_lives_on_free_reserve_gas_says_so():
    result = robust(carbon_case())
    assert result.objective == pytest.approx(100 * (20 + 40 + 180 * 0.03))
    assert any("is free when it is called" in n and "3,600 more" in n for n in result.notes)


@pytest.mark.parametrize(
    "problem", ["robust_dispatch", "market", {"name": "market", "clearing": "central"}]
)
def test_with_a_price_it_schedules_what_it_will_run(problem):
    case = carbon_case().with_values("gas_contracts", called_per_kg=0.25, returned_per_kg=0.15)
    result = robust(case, problem=problem)
    assert result.physics.ok
    assert result.objective == pytest.approx(100 * (180 * 0.2 + 40))
    assert not any("relies on" in note for note in result.notes)


SWING_KG, FIRM = 20 * 180, 60 * 180 * 0.2


@pytest.mark.parametrize("algorithm", ["extensive", "ccg", "periodwise_ccg"])
@pytest.mark.parametrize("hours", [1, 0.25])
def test_the_worst_case_pays_for_the_gas_that_it_calls(algorithm, hours):
    case = windy(called_per_kg=0.3, returned_per_kg=0.1).replace(period_hours=hours)
    result = robust(case, GUSTY, algorithm=algorithm, limits={"gap": 1e-7})
    # Strong wind may cost as much as weak wind, so some is curtailed instead of reserved for.
    down = (500 * 20 - 0.3 * SWING_KG) / (500 / 180 + 0.1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        hours * (FIRM + (0.03 + 0.3) * SWING_KG + 0.01 * down), rel=1e-6
    )


def test_gas_bought_in_real_time_does_not_pay_the_called_price_too():
    case = windy(called_per_kg=0.3, realtime_up_per_kg=0.31, realtime_down_per_kg=0)
    result = robust(case, GUSTY, limits={"gap": 1e-7})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(FIRM + 0.31 * SWING_KG, rel=1e-6)


def test_a_refund_counts_where_more_wind_is_likely():
    likely = {"name": "linf", "errors": [0.5], "radius": 0}
    result = robust(windy(called_per_kg=0.3, returned_per_kg=0.25), likely)
    assert result.physics.ok
    assert result.costs["real_time_called_gas"] < -0.25 * SWING_KG * 0.999
    assert any("refunds more than firm gas costs" in note for note in result.notes)


@pytest.mark.parametrize("clearing", ["both", "central"])
def test_a_market_notes_free_gas_against_the_price_that_it_clears_at(clearing):
    problem = {"name": "market", "clearing": clearing}
    free = robust(windy(firm_per_kg=0), GUSTY, problem)
    assert any(f"would cost {0.2 * SWING_KG:.0f} more" in note for note in free.notes)
    likely = {"name": "linf", "errors": [0.5], "radius": 0}
    fair = robust(windy(firm_per_kg=0, called_per_kg=0.3, returned_per_kg=0.15), likely, problem)
    assert fair.costs["real_time_called_gas"] == pytest.approx(-0.15 * SWING_KG, rel=1e-4)
    assert not any("relies on" in note for note in fair.notes)


def test_a_failed_delivery_is_refunded_no_more_than_its_reserve():
    """The well feeds 40 of the 60 MW that were planned, and no reserve is held."""
    case = windy(called_per_kg=0.3, returned_per_kg=0.1).with_values("wells", max_kg_s=2)
    case = case.with_values("loads", shed_cost_per_mwh=1000)
    problem = {"name": "robust_dispatch", "gas_network": False}
    plan = Study(case=case, problem=problem, gas="steady", uncertainty=CALM).run()
    [row] = plan.evaluate(samples=1, deviation=0).itertuples()
    assert (row.delivered, row.verified) == (False, True)
    assert row.real_time_cost == pytest.approx(20 * 1000, rel=1e-6)


def test_the_checker_recomputes_the_price(tmp_path):
    robust(windy(called_per_kg=0.3125), GUSTY).write(tmp_path / "r")
    assert Result.read(tmp_path / "r").verify().ok
    terms = tmp_path / "r" / "case" / "gas_contracts.csv"
    terms.write_text(terms.read_text().replace("0.3125", "0.4"))
    assert not Result.read(tmp_path / "r").verify().ok


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"returned_per_kg": 0.1}, "at most called_per_kg"),
        ({"called_per_kg": -1, "returned_per_kg": -2}, "at least 0"),
        ({"called_per_kg": 1, "returned_per_kg": 0.5, "realtime_up_per_kg": 0.4}, "realtime_up"),
    ],
)
def test_terms_that_would_earn_by_themselves_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        robust(windy(**terms))


@pytest.mark.parametrize(("called", "returned", "earned"), [(0, 0, 3742), (0.28, 0.2, 0)])
def test_without_wind_error_real_time_earns_only_from_free_gas(called, returned, earned):
    case = Case.read("pjm5_gas7").with_values(
        "gas_contracts", called_per_kg=called, returned_per_kg=returned
    )
    wind = {"name": "budget", "deviation": 0.2, "per_farm": 4}
    plan = Study(case=case, problem="robust_dispatch", uncertainty=wind).run()
    forecast = plan.evaluate(samples=1, deviation=0)
    assert plan.status == "optimal"
    assert -forecast["real_time_cost"].item() == pytest.approx(earned, abs=0.1)
    assert any("relies on" in note for note in plan.notes) == bool(earned)


def test_a_plan_that_buys_gas_in_advance_of_a_lull_says_so():
    """Firm gas costs 0.2 a kg, and 0.02 more if it is returned; called gas costs 0.53."""
    case = windy(called_per_kg=0.5, returned_per_kg=0.19)
    hedged = robust(case.with_values("wind_farms", curtail_cost_per_mwh=5), GUSTY)
    assert hedged["wind_farms.curtailed_mw"]["w"].item() == pytest.approx(20, abs=0.1)
    assert any("curtails wind while it buys gas" in note for note in hedged.notes)


def test_wind_that_the_grid_cannot_take_is_not_promised():
    case = windy(called_per_kg=0.5, returned_per_kg=0.19)
    farms = case["wind_farms"]
    farms = farms.loc[["w", "w"]].set_axis(["w", "far"]).assign(bus=["a", "island"])
    buses = make_case(buses={"a": {}, "island": {}})["buses"]
    case = case.replace(buses=buses, wind_farms=farms)
    plan = robust(case.with_values("wind_farms", "far", curtail_cost_per_mwh=0), GUSTY)
    assert plan["worst/wind_farms.p_mw"]["far"].item() == pytest.approx(0, abs=1e-3)
    [note] = [note for note in plan.notes if "curtails wind while it buys gas" in note]
    assert "only if the grid can take it" in note


def test_pipes_that_make_a_lull_dearer_do_not_break_the_plan(tmp_path):
    case = windy(called_per_kg=0.3, realtime_up_per_kg=0.4).with_values(
        "wells", max_kg_s=70 * 180 / 3600
    )
    plan = robust(case.with_values("loads", shed_cost_per_mwh=1000), GUSTY)
    lull = tmp_path / "lull.csv"
    lull.write_text("scenario,period,w\nlull,1,20\n")
    [row] = plan.evaluate(lull).to_dict("records")
    assert row["shed_mwh"] == pytest.approx(10, abs=1e-3)
    assert (row["plan_holds"], row["delivered"]) == (True, False)
