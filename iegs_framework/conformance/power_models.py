"""Checks for power models. Lines are short and have no resistance, so AC and DC agree."""

from __future__ import annotations

from math import degrees
from typing import Any

from ..case import Case
from .subject import Subject, expect, make_case, only_if

LINE = {"from_bus": "a", "to_bus": "b", "x_pu": 0.001}
CHEAP = {"bus": "a", "p_max_mw": 200, "cost_per_mwh": 20}
DEAR = {"bus": "b", "p_max_mw": 200, "cost_per_mwh": 50}
LOAD = {"bus": "b", "p_mw": 100, "shed_cost_per_mwh": 1000}


def two_buses(**changes: Any) -> Case:
    """A cheap unit across a line from a dear unit and a load."""
    parts = {
        "buses": {"a": {}, "b": {}},
        "lines": {"l": LINE},
        "generators": {"cheap": CHEAP, "dear": DEAR},
        "loads": {"d": LOAD},
    }
    return make_case(**(parts | changes))


def check_merit_order(subject: Subject) -> None:
    result = subject.solve(two_buses(period_hours=0.25))
    expect("the cost of a quarter of an hour", result.objective, 100 * 20 / 4)
    expect("the prices", result["buses.price_per_mwh"], [20, 20])
    expect("the flow", result["lines.p_mw"], 100)


def check_congestion_splits_prices(subject: Subject) -> None:
    for sign, ends in ((1, {}), (-1, {"from_bus": "b", "to_bus": "a"})):
        result = subject.solve(two_buses(lines={"l": LINE | ends | {"limit_mw": 60}}))
        expect("the flow", result["lines.p_mw"], sign * 60)
        expect("the prices", result["buses.price_per_mwh"], [20, 50], 1e-3)


def check_base_does_not_matter(subject: Subject) -> None:
    case = two_buses(base_mva=10.0, lines={"l": LINE | {"x_pu": 0.0001, "limit_mw": 60}})
    expect("the cost", subject.solve(case).objective, 60 * 20 + 40 * 50)


def check_islands_balance_alone(subject: Subject) -> None:
    result = subject.solve(two_buses(lines={"l": LINE | {"in_service": False}}))
    expect("the outputs", result["generators.p_mw"], [0, 100])


def check_quadratic_and_piecewise_costs(subject: Subject) -> None:
    # Marginal costs meet at 30: 10 + 2·0.25·p for one, and the second piece for the other.
    points = [(0, 0), (50, 1000), (200, 5500)]
    case = two_buses(
        generators={
            "cheap": CHEAP | {"cost_per_mwh": 10, "cost_quadratic": 0.25},
            "dear": DEAR | {"cost_per_mwh": 0},
        },
        cost_points={f"k{p}": {"generator": "dear", "p_mw": p, "cost_per_h": c} for p, c in points},
    )
    result = subject.solve(case)
    expect("the outputs", result["generators.p_mw"], [40, 60])
    expect("the cost", result.objective, 400 + 400 + 1300)


def check_ramps_and_commitment(subject: Subject) -> None:
    case = two_buses(
        period_hours=0.5,
        profiles={"day": [0.2, 1, 1]},
        generators={"cheap": CHEAP | {"ramp_up_mw_h": 60}, "dear": DEAR},
        loads={"d": LOAD | {"profile": "day"}},
        commitment={"dear": [1, 1, 0]},
    )
    result = subject.solve(case)
    expect("the outputs", result["generators.p_mw"], [[20, 0], [50, 50], [80, 0]])
    expect("the shedding", result["loads.shed_mw"], [0, 0, 20])


def check_wind_is_curtailed_at_its_price(subject: Subject) -> None:
    farm = {"bus": "a", "capacity_mw": 130, "curtail_cost_per_mwh": 7}
    result = subject.solve(two_buses(wind_farms={"w": farm}))
    expect("the curtailment", result["wind_farms.curtailed_mw"], 30)
    expect("the cost", result.objective, 30 * 7)


@only_if(lambda model: model.meshed)
def check_loop_flow(subject: Subject) -> None:
    detour = {"ac": LINE | {"to_bus": "c"}, "cb": LINE | {"from_bus": "c"}}
    case = two_buses(buses={"a": {}, "b": {}, "c": {}}, lines={"l": LINE, **detour})
    expect("the flows", subject.solve(case)["lines.p_mw"], [200 / 3, 100 / 3, 100 / 3], 1e-3)


@only_if(lambda model: model.meshed and model.lossless)
def check_phase_shifter_beside_a_line(subject: Subject) -> None:
    # The shift drives base·shift / (x₁ + x₂) = 10 MW around the loop.
    case = two_buses(lines={"l": LINE, "shifter": LINE | {"shift_deg": degrees(0.0002)}})
    expect("the flows", subject.solve(case)["lines.p_mw"], [60, 40])
