"""Cases whose periods hang together in every way that a rolling horizon must carry."""

import numpy as np
from by_period import with_series

from support import make_case


def windows(window, keep):
    return {"window": window, "keep": keep}


def out_in(case, table, id, periods):
    return with_series(
        case, f"{table}.in_service", **{id: [t not in periods for t in case.periods]}
    )


def one_bus(demand, **parts):
    """With a dear unit that can meet any demand."""
    units = {"dear": {"p_max_mw": 500, "cost_per_mwh": 100}, **parts.pop("generators", {})}
    return make_case(
        profiles={"demand": demand, **parts.pop("profiles", {})},
        buses={"a": {}},
        generators={id: {"bus": "a", **unit} for id, unit in units.items()},
        loads={"d": {"bus": "a", "p_mw": 1, "profile": "demand"}},
        **parts,
    )


def operator(periods, day=6, seed=0):
    """Commitment, ramps, both kinds of store, line pack, reserve and two caps, over some days."""
    random, hour = np.random.default_rng(seed), 2 * np.pi * np.arange(periods) / day
    node, pipe = {"p_min_bar": 30, "p_max_bar": 60}, {"diameter_m": 0.4, "friction": 0.01}
    coal = {"p_min_mw": 25, "p_max_mw": 70, "cost_per_mwh": 30, "co2_t_per_mwh": 0.9}
    coal |= {"min_up_h": 4, "min_down_h": 3, "startup_cost": 150, "cost_per_h": 200}
    coal |= {"ramp_up_mw_h": 20, "ramp_down_mw_h": 20}
    turbine = {"p_min_mw": 10, "p_max_mw": 80, "gas_node": "c", "fuel_kg_per_mwh": 170}
    turbine |= {"min_up_h": 2, "min_down_h": 2, "startup_gas_kg": 400, "shutdown_cost": 20}
    turbine |= {"backup_cost_per_mwh": 20, "backup_max_mwh": 3 * periods, "co2_t_per_mwh": 0.3}
    battery = {"bus": "a", "capacity_mwh": 40, "charge_max_mw": 15, "discharge_max_mw": 15}
    return one_bus(
        90 - 50 * np.cos(hour) + random.uniform(-15, 15, periods),
        profiles={"price": 1 + 0.3 * np.sin(hour) + random.uniform(0, 0.2, periods)},
        co2_cap_t=45.0 * periods,
        generators={"coal": coal, "turbine": turbine},
        storage_units={"battery": battery | {"charge_efficiency": 0.9, "loss_per_h": 0.01}},
        reserves={"spin": {"direction": "up", "requirement_mw": 8}},
        reserve_offers={
            id: {"reserve": "spin", "unit": id, "cost_per_mwh": price}
            for id, price in (("turbine", 1), ("battery", 2), ("dear", 9))
        },
        gas_nodes=dict.fromkeys("abc", node),
        pipes={
            "ab": {"from_node": "a", "to_node": "b", "length_km": 40, **pipe},
            "bc": {"from_node": "b", "to_node": "c", "length_km": 15, **pipe},
            "ac": {"from_node": "a", "to_node": "c", "length_km": 45, **pipe},
        },
        wells={"s": {"node": "a", "max_kg_s": 16, "cost_per_kg": 0.2, "cost_profile": "price"}},
        gas_storage={"cave": {"node": "b", "capacity_kg": 20_000, "cost_per_kg": 0.01}},
        gas_loads={"town": {"node": "b", "flow_kg_s": 8, "shed_cost_per_kg": 9}},
    )
