"""Checks for checkers: they must pass a true result, and fail one that is slightly off."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..case import Case
from ..modelling.component import Component
from ..quantity import Quantity
from ..result import Result
from ..solving.problem import Problem, Uncertainty
from ..study import Study
from .components import known_case
from .subject import Subject, make_case, require

GAS_TABLES = ("gas_", "pipe", "wells", "compressors", "valves", "regulators")


def _everything() -> Case:
    """A radial case with one element of every kind."""
    node = {"p_min_bar": 30, "p_max_bar": 60}
    unit = {"bus": "a", "p_max_mw": 80, "cost_per_mwh": 60}
    return make_case(
        profiles={"day": [0.6, 1]},
        buses={"a": {}, "b": {}},
        lines={"l": {"from_bus": "a", "to_bus": "b", "x_pu": 0.05, "r_pu": 0.01}},
        generators={
            "coal": unit,
            "gas": unit | {"gas_node": "e", "fuel_kg_per_mwh": 150, "contract": "h"},
        },
        loads={"d": {"bus": "b", "p_mw": 150, "profile": "day", "shed_cost_per_mwh": 900}},
        gas_contracts={
            "h": {"firm_per_kg": 0.1, "reserve_up_per_kg": 0.03, "reserve_down_per_kg": 0.01}
        },
        wind_farms={"w": {"bus": "b", "capacity_mw": 30, "profile": "day"}},
        p2g={"z": {"bus": "b", "gas_node": "e", "p_max_mw": 5, "yield_kg_per_mwh": 45}},
        gas_nodes=dict.fromkeys("abcde", node),
        compressors={"c": {"from_node": "a", "to_node": "b", "ratio_max": 1.4}},
        valves={"v": {"from_node": "b", "to_node": "c"}},
        pipes={
            "p": {
                "from_node": "c",
                "to_node": "d",
                "length_km": 30,
                "diameter_m": 0.3,
                "friction": 0.01,
            }
        },
        regulators={"r": {"from_node": "d", "to_node": "e"}},
        wells={"s": {"node": "a", "max_kg_s": 40, "cost_per_kg": 0.1, "cost_quadratic": 2}},
        gas_storage={"cave": {"node": "e", "capacity_kg": 900}},
        gas_loads={"q": {"node": "e", "flow_kg_s": 12, "profile": "day", "shed_cost_per_kg": 9}},
    )


def _true_result(subject: Subject) -> Result:
    checker = subject.plugin
    keys: dict[str, Any] = {"case": _everything()}
    if checker.checks == "component":
        component = subject.registry.create(Component, checker.name)  # type: ignore[type-abstract]
        keys = {"case": known_case(subject, component), "gas": "steady"}
    elif checker.checks == "problem":
        problem = subject.registry.create(Problem, checker.name)  # type: ignore[type-abstract]
        keys = (problem.known_answer() or (keys | problem.example_keys(),))[0]
    if checker.checks != "component":
        keys[checker.checks] = checker.name
    if checker.checks == "uncertainty":
        example = subject.registry.find(Uncertainty, checker.name).example()  # type: ignore[type-abstract]
        keys |= {"problem": "resilience", "uncertainty": example}
    result = Study(keys, registry=subject.registry).run()
    require(
        result.physics.ok, f"it fails a true result: {result.status}, {result.physics.failures}"
    )
    return result


@cache
def _plain_tables() -> set[str]:
    """Those of a result without components."""
    return set(Study(case=_everything().replace(gas_storage=None), gas="steady").run())


def _is_its_business(name: str, kind: str) -> bool:
    if "price" in name or name.startswith("certificate/"):
        return False
    if kind == "component":
        return name not in _plain_tables()
    if kind == "uncertainty":
        return name.endswith((".attacked", ".defended", ".available", ".available_mw"))
    if (
        "reserve_" in name
        or "supplied" in name
        or "_end/" in name
        or name.endswith("/buses.angle_deg")
    ):
        return False  # Another value of these may be just as valid.
    if name.startswith("p2g.") or name == "generators.fuel_kg_s":
        return kind == "problem"
    return kind == "problem" or name.startswith(GAS_TABLES) == (kind == "gas")


def check_every_table_is_checked(subject: Subject) -> None:
    result = _true_result(subject)
    for name, quantity in result._quantities.items():
        if not (quantity.ids and _is_its_business(name, subject.plugin.checks)):
            continue
        for change in (0.1 + 0.001 * abs(quantity.values).max(), np.nan):
            values = quantity.values.copy()
            values[-1] += change * np.linspace(1, 2, len(quantity.ids))
            tables = {**result._quantities, name: Quantity(quantity.ids, values)}
            changed = Result(result.summary, result.case, tables, subject.registry)
            require(not changed.verify().ok, f"it passes a change of {change:.3g} in {name}")


def check_every_cost_is_checked(subject: Subject) -> None:
    result = _true_result(subject)
    for kind in result.costs:
        summary = result.summary
        change = 1e-4 * sum(map(abs, result.costs.values()))
        summary["costs"][kind] += change
        changed = Result(summary, result.case, result._quantities, subject.registry)
        require(not changed.verify().laws["cost"].ok, f"it passes a wrong cost of {kind}")
