"""Reserve gas is free when called, which a refund in real time must not turn into a trade."""

import pytest

from support import make_case, solve

CALM = {"name": "box", "deviation": 0}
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


def test_a_plan_that_lives_on_its_carbon_refund_says_so():
    coal = {"cost_per_mwh": 20, "co2_t_per_mwh": 0.9}
    case = one_bus({"g": TURBINE | {"co2_t_per_mwh": 0.4}, "c": coal}, co2_price_per_t=100)
    result = solve(case, problem="robust_dispatch", gas="steady", uncertainty=CALM)
    assert any("gets 5,000 of the plan's cost" in note for note in result.notes)
