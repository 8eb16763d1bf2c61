"""Checks for gas models, on networks whose answers follow in closed form."""

from __future__ import annotations

from math import exp, pi, sqrt
from typing import Any

from ..case import Case
from .subject import Subject, expect, make_case, only_if, require

PIPE = {"from_node": "a", "to_node": "b", "length_km": 50, "diameter_m": 0.4, "friction": 0.01}
AREA = pi * 0.4**2 / 4
CHI = 0.4 * AREA**2 / (0.01 * 350**2 * 50e3) * 1e10  # (kg/s)² per bar²
KG_PER_BAR = AREA * 50e3 / 350**2 * 1e5
FREE = {"p_min_bar": 30, "p_max_bar": 70}
SOURCE = {"p_min_bar": 60, "p_max_bar": 60}


def line(demand: float, **changes: Any) -> Case:
    """A well at 60 bar that feeds a load through one pipe."""
    parts = {
        "gas_nodes": {"a": SOURCE, "b": FREE},
        "pipes": {"p": PIPE},
        "wells": {"s": {"node": "a", "max_kg_s": 200, "cost_per_kg": 0.2}},
        "gas_loads": {"q": {"node": "b", "flow_kg_s": demand, "shed_cost_per_kg": 5}},
    }
    return make_case(**(parts | changes))


def check_pressure_drop_and_cost(subject: Subject) -> None:
    result = subject.solve(line(25, period_hours=0.5))
    expect("the outlet pressure", result["gas_nodes.pressure_bar"]["b"], sqrt(60**2 - 25**2 / CHI))
    expect("the cost of half an hour", result.objective, 25 * 0.2 * 1800)
    expect("the price", result["gas_nodes.price_per_kg"], [0.2, 0.2])


def check_pipe_drawn_against_its_flow(subject: Subject) -> None:
    result = subject.solve(line(25, pipes={"p": PIPE | {"from_node": "b", "to_node": "a"}}))
    expect("the flow", result["pipes.inflow_kg_s"], -25)
    expect("the outlet pressure", result["gas_nodes.pressure_bar"]["b"], sqrt(60**2 - 25**2 / CHI))


def check_parallel_pipes_share_by_conductance(subject: Subject) -> None:
    result = subject.solve(
        line(50, pipes={"p": PIPE, "twin": PIPE, "long": PIPE | {"length_km": 200}})
    )
    expect("the flows", result["pipes.inflow_kg_s"], [20, 20, 10])


def check_thin_pipe_sheds_what_it_cannot_carry(subject: Subject) -> None:
    result = subject.solve(line(150))
    expect("the shedding", result["gas_loads.shed_kg_s"], 150 - sqrt(CHI * (60**2 - 30**2)))
    expect("the prices", result["gas_nodes.price_per_kg"], [0.2, 5])


def check_dead_end_carries_nothing(subject: Subject) -> None:
    stub = PIPE | {"from_node": "b", "to_node": "c"}
    case = line(25, gas_nodes={"a": SOURCE, "b": FREE, "c": FREE}, pipes={"p": PIPE, "stub": stub})
    result = subject.solve(case)
    pressure = result["gas_nodes.pressure_bar"]
    expect("the flow into the dead end", result["pipes.inflow_kg_s"]["stub"], 0)
    expect("the pressure at the dead end", pressure["c"], pressure["b"].iloc[0])


def check_pipe_out_of_service(subject: Subject) -> None:
    result = subject.solve(line(25, pipes={"p": PIPE | {"in_service": False}}))
    expect("the shedding", result["gas_loads.shed_kg_s"], 25)


def check_wells_meet_at_equal_marginal_cost(subject: Subject) -> None:
    well = {"node": "a", "max_kg_s": 100, "cost_per_kg": 0.1}
    case = make_case(
        gas_nodes={"a": FREE},
        wells={"s": well | {"cost_quadratic": 1}, "t": well | {"cost_quadratic": 3}},
        gas_loads={"q": {"node": "a", "flow_kg_s": 40}},
    )
    expect("the supplies", subject.solve(case)["wells.flow_kg_s"], [30, 10])


def check_compressor_lifts_and_burns(subject: Subject) -> None:
    case = line(
        150,
        gas_nodes={"in": {"p_min_bar": 40, "p_max_bar": 40}, "a": FREE, "b": FREE},
        compressors={
            "c": {"from_node": "in", "to_node": "a", "ratio_max": 1.5, "fuel_fraction": 0.02}
        },
        wells={"s": {"node": "in", "max_kg_s": 200, "cost_per_kg": 0.2}},
    )
    carried = sqrt(CHI * (60**2 - 30**2))
    expect("the supply", subject.solve(case)["wells.flow_kg_s"], carried / 0.98)


def check_valves_and_regulators(subject: Subject) -> None:
    ends = {"from_node": "in", "to_node": "a"}
    case = line(
        150,
        gas_nodes={"in": SOURCE, "a": FREE, "b": FREE},
        valves={"v": ends},
        regulators={"r": ends | {"ratio_max": 0.75, "in_service": False}},
        wells={"s": {"node": "in", "max_kg_s": 200, "cost_per_kg": 0.2}},
    )
    closed = case.with_values("valves", open=False)
    regulated = closed.with_values("regulators", in_service=True)
    for what, variant, inlet in (
        ("open", case, 60),
        ("closed", closed, 30),
        ("regulated", regulated, 45),
    ):
        supply = subject.solve(variant)["wells.flow_kg_s"]
        expect(f"the supply when {what}", supply, sqrt(CHI * (inlet**2 - 30**2)))


def check_bids_buy_what_is_worth_their_price(subject: Subject) -> None:
    bids = {
        "keen": {"node": "b", "max_kg_s": 200, "price_per_kg": 0.5},
        "mean": {"node": "a", "max_kg_s": 9, "min_kg_s": 2, "price_per_kg": 0.1},
    }
    result, carried = subject.solve(line(0, gas_bids=bids)), sqrt(CHI * (60**2 - 30**2))
    expect("the purchases", result["gas_bids.flow_kg_s"], [carried, 2])
    expect("the cost", result.objective, 3600 * (0.1 * 2 - 0.3 * carried))


def check_still_gas_thins_with_height(subject: Subject) -> None:
    result = subject.solve(line(0, gas_nodes={"a": SOURCE, "b": FREE | {"height_m": 900}}))
    barometric = 60 * exp(-9.80665 * 900 / 350**2)
    expect("the pressure at the top", result["gas_nodes.pressure_bar"]["b"], barometric)


def check_resistor_loses_its_dynamic_pressure(subject: Subject) -> None:
    resistor = {"from_node": "b", "to_node": "a", "drag": 30, "diameter_m": 0.4}
    result = subject.solve(line(25, pipes=None, resistors={"r": resistor}))
    density = 60e5 / 350**2
    loss = 30 * density / 2 * (25 / density / AREA) ** 2 / 1e5
    expect("the loss", 60 - result["gas_nodes.pressure_bar"]["b"], loss, tolerance=2e-4)


def check_storage_moves_gas_to_the_dear_period(subject: Subject) -> None:
    case = make_case(
        profiles={"price": [1, 3]},
        gas_nodes={"a": FREE},
        wells={"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.1, "cost_profile": "price"}},
        gas_storage={"cave": {"node": "a", "capacity_kg": 4 * 3600, "cost_per_kg": 0.01}},
        gas_loads={"q": {"node": "a", "flow_kg_s": 10}},
    )
    result = subject.solve(case)
    expect("the supply", result["wells.flow_kg_s"], [14, 6])
    expect("the cost", result.objective, 3600 * (14 * 0.1 + 6 * 0.3 + 4 * 0.01))


def _cheap_then_dear(pipe: dict[str, Any]) -> Case:
    return line(
        0,
        profiles={"price": [1, 3]},
        gas_nodes={
            "a": {"p_min_bar": 50, "p_max_bar": 60},
            "b": {"p_min_bar": 50, "p_max_bar": 60},
        },
        pipes={"p": pipe},
        wells={"s": {"node": "a", "max_kg_s": 99, "cost_per_kg": 0.1, "cost_profile": "price"}},
        gas_loads={"q": {"node": "a", "flow_kg_s": 30}},
    )


@only_if(lambda model: model.linepack)
def check_dead_end_stores_gas(subject: Subject) -> None:
    # With next to no friction the whole pipe swings through its 10 bar.
    result = subject.solve(_cheap_then_dear(PIPE | {"friction": 1e-9}))
    swing = 10 * KG_PER_BAR / 3600
    expect("the supply", result["wells.flow_kg_s"], [30 + swing, 30 - swing])
    expect("the line pack", result["pipes.linepack_kg"], [60 * KG_PER_BAR, 50 * KG_PER_BAR])


@only_if(lambda model: not model.linepack)
def check_pipes_store_nothing(subject: Subject) -> None:
    expect("the supply", subject.solve(_cheap_then_dear(PIPE))["wells.flow_kg_s"], [30, 30])


def check_repeats_itself(subject: Subject) -> None:
    case = line(150)
    first, second = subject.solve(case), subject.solve(case)
    require(first.objective == second.objective, "a second run gives another cost")
