"""Checks for decompositions, on two-stage problems whose answers follow in closed form.

An algorithm may refuse any of them but the first, with an `InputError`.
"""

from __future__ import annotations

from contextlib import suppress
from math import sqrt
from typing import Any

from ..case import Case
from ..errors import InputError
from ..result import Result
from .gas_models import CHI, PIPE, SOURCE
from .subject import Subject, expect, make_case, only_if, require

COAL = {
    "bus": "a",
    "p_max_mw": 200,
    "cost_per_mwh": 20,
    "up_cost_per_mwh": 50,
    "down_cost_per_mwh": 10,
}
BUDGET = {"name": "budget", "deviation": 0.5, "per_farm": 1}

_for_plans = only_if(lambda algorithm: algorithm.finds == "plans")


def windy(**changes: Any) -> Case:
    """Two periods with 100 MW of load, of which wind is forecast to give 40."""
    parts = {
        "profiles": {"wind": [0.5, 0.5]},
        "buses": {"a": {}, "b": {}},
        "lines": {
            id: {"from_bus": "a", "to_bus": "b", "x_pu": 0.01, "limit_mw": 90} for id in "lm"
        },
        "generators": {"coal": COAL},
        "loads": {"d": {"bus": "b", "p_mw": 100, "shed_cost_per_mwh": 900}},
        "wind_farms": {
            "w": {"bus": "b", "capacity_mw": 80, "profile": "wind", "curtail_cost_per_mwh": 40}
        },
    }
    return make_case(**(parts | changes))


def _gas_fired(kg_per_mwh: float, **changes: Any) -> Case:
    return windy(
        generators={
            "g": {
                "bus": "a",
                "p_max_mw": 200,
                "gas_node": "b",
                "fuel_kg_per_mwh": kg_per_mwh,
                "contract": "h",
            }
        },
        gas_contracts={
            "h": {"firm_per_kg": 0.02, "reserve_up_per_kg": 0.005, "reserve_down_per_kg": 0.001}
        },
        gas_nodes={"a": SOURCE, "b": {"p_min_bar": 50, "p_max_bar": 60}},
        pipes={"p": PIPE},
        wells={"s": {"node": "a", "max_kg_s": 200, "cost_per_kg": 0}},
        **changes,
    )


def _require(subject: Subject, optimum: float, case: Case, **keys: Any) -> Result:
    result = subject.solve(
        case, **{"problem": "robust_dispatch", "gas": "steady", "uncertainty": BUDGET, **keys}
    )
    expect("the objective", result.objective, optimum)
    valid = result.lower_bound is None or result.lower_bound <= optimum * (1 + 1e-6)
    require(valid, f"the bound {result.lower_bound} is above the optimum {optimum}")
    return result


@_for_plans
def check_one_bad_period(subject: Subject) -> None:
    _require(subject, 2 * 60 * 20 + 20 * 50, windy())


@_for_plans
def check_a_set_with_one_member(subject: Subject) -> None:
    with suppress(InputError):
        _require(subject, 2 * 60 * 20, windy(), uncertainty=BUDGET | {"per_farm": 0})


@_for_plans
def check_a_ramp_in_real_time(subject: Subject) -> None:
    # Wind that is missing in the second period alone can be met 5 MW at a time, so the unit runs
    # 15 MW ahead of need in the first, which curtails as much wind.
    case = windy(generators={"coal": COAL | {"ramp_up_mw_h": 5, "up_cost_per_mwh": 15}})
    with suppress(InputError):
        _require(subject, 2 * 60 * 20 + 20 * 15 + 15 * (15 + 40), case)


@_for_plans
def check_an_infeasible_recourse_becomes_a_scenario(subject: Subject) -> None:
    # Nothing can be shed, so without an upward reserve there is no recourse to little wind.
    case = _gas_fired(1000, loads={"d": {"bus": "b", "p_mw": 100}})
    with suppress(InputError):
        _require(subject, 2 * 1000 * (60 * 0.02 + 20 * 0.005 + 20 * 0.001), case)


@_for_plans
def check_no_plan_at_all(subject: Subject) -> None:
    case = windy(
        generators={"coal": COAL | {"p_max_mw": 70}}, loads={"d": {"bus": "b", "p_mw": 100}}
    )
    with suppress(InputError):
        status = subject.run(case, problem="robust_dispatch", uncertainty=BUDGET).status
        require(
            status in ("infeasible", "no_solution"), f"an infeasible problem is called {status}"
        )


@_for_plans
def check_gas_that_cannot_be_delivered(subject: Subject) -> None:
    # The pipe feeds 70 MW, so 10 MW are shed. That much may then be curtailed at no extra cost.
    rate = 3600 * sqrt(CHI * (60**2 - 50**2)) / 70
    with suppress(InputError):
        _require(subject, 2 * rate * (60 * 0.02 + 10 * 0.005) + 10 * 900, _gas_fired(rate))


@_for_plans
def check_the_worst_distribution(subject: Subject) -> None:
    ambiguity = {"name": "linf", "errors": [-0.5, 0.5], "radius": 0.2}
    with suppress(InputError):
        _require(
            subject, 2 * (60 * 20 + 0.7 * 20 * 50 + 0.3 * 20 * 10), windy(), uncertainty=ambiguity
        )


@_for_plans
def check_an_attack_that_trips_a_unit(subject: Subject) -> None:
    case = windy(generators={"coal": COAL | {"p_min_mw": 30}})
    for defend, optimum in ((0, 2 * 60 * (20 + 10 + 900)), (1, 2 * 60 * 20)):
        outages = {"name": "line_outages", "attack": 2, "defend": defend}
        with suppress(InputError):
            _require(subject, optimum, case, problem="resilience", uncertainty=outages)


@_for_plans
def check_time_limit_gives_a_status(subject: Subject) -> None:
    result = subject.run(
        windy(), problem="robust_dispatch", uncertainty=BUDGET, limits={"time_s": 1e-9}
    )
    require(result.status != "infeasible", "running out of time is taken for a proof")
    if result.status == "optimal":
        expect("the objective", result.objective, 2 * 60 * 20 + 20 * 50, 1e-3)


@only_if(lambda algorithm: algorithm.finds == "equilibria")
def check_equilibrium_with_a_marginal_gas_unit(subject: Subject) -> None:
    # Gas costs 0.02 + 0.002·f per kg at f kg/s, so the unit matches coal's 50 at 15 kg/s: 54 MW.
    fired = _gas_fired(1000)["generators"].loc["g"].to_dict()
    case = _gas_fired(1000).with_values("wells", cost_per_kg=0.02, cost_quadratic=3.6)
    units = make_case(buses={"a": {}}, generators={"coal": COAL | {"cost_per_mwh": 50}})[
        "generators"
    ]
    units.loc["g"] = fired
    calm = {"name": "box", "deviation": 0}
    result = subject.solve(
        case.replace(generators=units), problem="market", gas="steady", uncertainty=calm
    )
    require(result.status == "equilibrium", f"the status is {result.status}")
    expect("the outputs", result["generators.p_mw"], [[6, 54], [6, 54]], 0.02)
    expect("the price of power", result["buses.price_per_mwh"], 50, 1e-2)
