"""A case with one of everything, whose periods do not depend on each other."""

import numpy as np
import pandas as pd

from iegs_framework import Study

from support import make_case


def with_series(case, name, **columns):
    index = pd.Index(case.periods, name="period")
    return case.replace(**{name: pd.DataFrame(columns, index)})


def one_of_everything(periods=3):
    node, pipe = {"p_min_bar": 30, "p_max_bar": 60}, {"diameter_m": 0.3, "friction": 0.01}
    unit = {"q_min_mvar": -60, "q_max_mvar": 60, "p_min_mw": 2, "cost_per_h": 20}
    line = {"x_pu": 0.05, "r_pu": 0.01, "b_pu": 0.02, "angle_min_deg": -3, "angle_max_deg": 3}
    flows = {"min_kg_s": -30, "max_kg_s": 30}
    machine = {"inlet_min_bar": 31, "outlet_max_bar": 59, "min_kg_s": 0, "max_kg_s": 25}
    return make_case(
        profiles={"day": np.linspace(0.8, 1, periods)},
        buses={"a": {}, "b": {"g_shunt_mw": 1}, "c": {"b_shunt_mvar": 2}},
        lines={
            "ab": {"from_bus": "a", "to_bus": "b", "limit_mw": 70, **line},
            "bc": {"from_bus": "b", "to_bus": "c", "limit_mw": 30, **line},
        },
        dc_links={
            "k": {"from_bus": "a", "to_bus": "b", "max_mw": 9, "min_mw": 0, "cost_per_mwh": 1}
        },
        generators={
            "coal": unit | {"bus": "b", "p_max_mw": 50, "cost_per_mwh": 60, "cost_quadratic": 0.1},
            "gas": unit
            | {
                "bus": "a",
                "p_max_mw": 90,
                "gas_node": "e",
                "fuel_kg_per_mwh": 150,
                "contract": "h",
            },
        },
        loads={
            id: {"bus": bus, "p_mw": mw, "q_mvar": 5, "profile": "day", "shed_cost_per_mwh": 900}
            for id, bus, mw in (("town", "b", 110), ("farm", "c", 25))
        },
        gas_contracts={
            "h": {"firm_per_kg": 0.1, "reserve_up_per_kg": 0.03, "reserve_down_per_kg": 0.01}
        },
        wind_farms={"w": {"bus": "b", "capacity_mw": 20, "curtail_cost_per_mwh": 5}},
        p2g={"z": {"bus": "b", "gas_node": "e", "p_max_mw": 5, "yield_kg_per_mwh": 45}},
        gas_nodes=dict.fromkeys("abcdef", node),
        compressors={"c": {"from_node": "a", "to_node": "b", "ratio_max": 1.4, **machine}},
        valves={"v": {"from_node": "b", "to_node": "c", **flows}},
        pipes={
            "p": {"from_node": "c", "to_node": "d", "length_km": 30, **pipe, **flows},
            "q": {"from_node": "c", "to_node": "d", "length_km": 90, **pipe, **flows},
        },
        regulators={"r": {"from_node": "d", "to_node": "e", "drop_max_bar": 20, **machine}},
        resistors={"x": {"from_node": "e", "to_node": "f", "drag": 9, "diameter_m": 0.2, **flows}},
        wells={
            "s": {"node": "a", "max_kg_s": 40, "cost_per_kg": 0.1, "cost_quadratic": 2},
            "dear": {"node": "e", "max_kg_s": 6, "cost_per_kg": 0.3},
        },
        gas_loads={"y": {"node": "f", "flow_kg_s": 18, "profile": "day", "shed_cost_per_kg": 9}},
    )


def period_by_period(case, name, id, values, **keys):
    """The cost of the case, with each period solved by itself on tables that do not vary."""
    table, column = name.split(".")
    total = 0
    for t, value in enumerate(values):
        alone = case.replace(profiles=case["profiles"].iloc[[t]])
        alone = alone if value is None else alone.with_values(table, id, **{column: value})
        result = Study(case=alone, **keys).run()
        assert result.physics.ok, (name, t, result.status)
        total += result.objective
    return total


OUTAGES = {"buses": "a c", "lines": "ab bc", "dc_links": "k", "generators": "gas", "loads": "town"}
OUTAGES |= {"wind_farms": "w", "p2g": "z", "gas_nodes": "d e", "pipes": "p", "compressors": "c"}
OUTAGES |= {"valves": "v", "regulators": "r", "resistors": "x", "wells": "s", "gas_loads": "y"}
CHANGES = [
    *((f"{table}.in_service", id, False) for table, ids in OUTAGES.items() for id in ids.split()),
    ("lines.limit_mw", "ab", 20),
    ("lines.limit_mw", "ab", 200),
    ("lines.angle_max_deg", "ab", 0.5),
    ("lines.angle_min_deg", "bc", 0.2),
    ("dc_links.max_mw", "k", 2),
    ("dc_links.cost_per_mwh", "k", 7),
    ("generators.p_max_mw", "coal", 9),
    ("generators.p_min_mw", "coal", 49),
    ("generators.cost_per_h", "coal", 900),
    ("generators.cost_per_mwh", "coal", 5),
    ("generators.cost_quadratic", "coal", 2),
    ("loads.p_mw", "town", 10),
    ("loads.shed_cost_per_mwh", "town", 30),
    ("wind_farms.capacity_mw", "w", 300),
    ("gas_nodes.p_min_bar", "f", 55),
    ("gas_nodes.p_max_bar", "c", 33),
    ("pipes.max_kg_s", "p", 5),
    ("compressors.max_kg_s", "c", 9),
    ("compressors.outlet_max_bar", "c", 33),
    ("compressors.power_cost_per_mwh", "c", 50),
    ("compressors.power_min_mw", "c", 0.3),
    ("valves.max_kg_s", "v", 9),
    ("regulators.max_kg_s", "r", 0),
    ("regulators.inlet_min_bar", "r", 57),
    ("resistors.max_kg_s", "x", 9),
    ("wells.max_kg_s", "s", 9),
    ("wells.min_kg_s", "dear", 5),
    ("wells.cost_per_kg", "s", 0.5),
    ("wells.cost_quadratic", "s", 90),
    ("gas_loads.flow_kg_s", "y", 3),
    ("gas_loads.shed_cost_per_kg", "y", 0.01),
]
ALTERNATING = [
    ("buses.v_max_pu", "b", 0.92),
    ("buses.v_min_pu", "c", 1.09),
    ("generators.q_max_mvar", "coal", -30),
    ("generators.q_min_mvar", "gas", 30),
    ("loads.q_mvar", "farm", 25),
]
