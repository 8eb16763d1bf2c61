"""Checks for gas models, on networks whose answers follow in closed form.

A model with a pipe law of its own gives one answer that rests on it. Elsewhere it is held to what
it makes of a single level pipe.
"""

from __future__ import annotations

from math import exp, pi, sqrt
from typing import Any

from ..case import Case
from ..modelling import Stage
from .laws import require_sound_laws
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


def _has_own_law(model: Any) -> bool:
    return model.known_answer() is not None


def _outlet(subject: Subject) -> float:
    """The pressure that is left once the pipe has carried 25 kg/s."""
    if not _has_own_law(subject.plugin):
        return sqrt(60**2 - 25**2 / CHI)
    return float(subject.solve(line(25))["gas_nodes.pressure_bar"]["b"].iloc[0])


def _carried(subject: Subject, inlet: float = 60, outlet: float = 30, km: float = 50) -> float:
    """What the pipe carries between these pressures."""
    if not _has_own_law(subject.plugin):
        return sqrt(CHI * 50 / km * (inlet**2 - outlet**2))
    ends = {"a": dict.fromkeys(SOURCE, inlet), "b": FREE | {"p_min_bar": outlet}}
    case = line(150, gas_nodes=ends, pipes={"p": PIPE | {"length_km": km}})
    return float(subject.solve(case)["wells.flow_kg_s"]["s"].iloc[0])


@only_if(_has_own_law)
def check_known_answer(subject: Subject) -> None:
    parts, cost = subject.plugin.known_answer()
    case = make_case(registry=subject.registry, **parts)
    expect("the objective", subject.solve(case).objective, cost)
    longer = case.with_values("pipes", length_km=list(1.1 * case["pipes"]["length_km"]))
    other = subject.run(longer).objective
    require(
        other is None or not abs(other - cost) < 1e-3 * max(abs(cost), 1),
        "its known cost hardly changes with the pipes' length, and so cannot test their law",
    )


@only_if(_has_own_law)
def check_own_laws_keep_their_points(subject: Subject) -> None:
    known = make_case(registry=subject.registry, **subject.plugin.known_answer()[0])
    for case in (known, line(25, gas_nodes={"a": FREE, "b": FREE | {"height_m": 900}})):
        stage = Stage(case)
        subject.plugin.build(stage.gas)
        require_sound_laws(stage.compile()[0].program, subject)


@only_if(_has_own_law)
def check_flow_on_a_slope_either_way(subject: Subject) -> None:
    nodes = {"a": SOURCE, "b": FREE | {"height_m": 900}}
    up, down = (
        subject.solve(line(25, gas_nodes=nodes, pipes={"p": pipe}))["gas_nodes.pressure_bar"]["b"]
        for pipe in (PIPE, PIPE | {"from_node": "b", "to_node": "a"})
    )
    expect("the pressure at the top of a pipe that is drawn downhill", down, up.iloc[0])


@only_if(lambda model: _has_own_law(model) and "segment_km" in type(model).model_fields)
def check_segments_add_up_to_the_pipe(subject: Subject) -> None:
    result = subject.solve(line(25), gas=subject.plugin.model_copy(update={"segment_km": 20.0}))
    # A law that depends on the mean pressure gains a little accuracy from segments.
    found = result["gas_nodes.pressure_bar"]["b"]
    expect("the outlet pressure", found, _outlet(subject), tolerance=1e-3)


def check_pressure_drop_and_cost(subject: Subject) -> None:
    result = subject.solve(line(25, period_hours=0.5))
    expect("the outlet pressure", result["gas_nodes.pressure_bar"]["b"], _outlet(subject))
    expect("the cost of half an hour", result.objective, 25 * 0.2 * 1800)
    expect("the price", result["gas_nodes.price_per_kg"], [0.2, 0.2])


def check_pipe_drawn_against_its_flow(subject: Subject) -> None:
    result = subject.solve(line(25, pipes={"p": PIPE | {"from_node": "b", "to_node": "a"}}))
    expect("the flow", result["pipes.inflow_kg_s"], -25)
    expect("the outlet pressure", result["gas_nodes.pressure_bar"]["b"], _outlet(subject))


def check_parallel_pipes_share_by_conductance(subject: Subject) -> None:
    result = subject.solve(
        line(50, pipes={"p": PIPE, "twin": PIPE, "long": PIPE | {"length_km": 200}})
    )
    long = 10.0
    if _has_own_law(subject.plugin):
        long = _carried(subject, outlet=result["gas_nodes.pressure_bar"]["b"].iloc[0], km=200)
    expect("the flows", result["pipes.inflow_kg_s"], [25 - long / 2, 25 - long / 2, long])


def check_thin_pipe_sheds_what_it_cannot_carry(subject: Subject) -> None:
    result = subject.solve(line(150))
    expect("the shedding", result["gas_loads.shed_kg_s"], 150 - _carried(subject))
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
    carried = _carried(subject)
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
        expect(f"the supply when {what}", supply, _carried(subject, inlet))


def check_bids_buy_what_is_worth_their_price(subject: Subject) -> None:
    bids = {
        "keen": {"node": "b", "max_kg_s": 200, "price_per_kg": 0.5},
        "mean": {"node": "a", "max_kg_s": 9, "min_kg_s": 2, "price_per_kg": 0.1},
    }
    result, carried = subject.solve(line(0, gas_bids=bids)), _carried(subject)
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
    # Another law may ignore `friction`, so it gets a short, wide pipe of the same volume.
    wide = {"length_km": 0.5, "diameter_m": 4} if _has_own_law(subject.plugin) else {}
    result = subject.solve(_cheap_then_dear(PIPE | {"friction": 1e-9} | wide))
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
