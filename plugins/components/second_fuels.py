"""Gas-fired units that can also burn another fuel."""

from __future__ import annotations

from math import inf, isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column
from iegs_framework.plugin import Component

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

COLUMNS = (
    Column(
        "backup_cost_per_mwh",
        "If gas-fired: added cost of output from a second fuel; blank: it has none",
        unit="/MWh",
        varies=True,
    ),
    Column(
        "backup_max_mwh",
        "Most output from the second fuel over the horizon",
        unit="MWh",
        default=inf,
        at_least=0,
    ),
)


class SecondFuels(Component):
    name = "second_fuels"
    description = "Output that gas-fired units make from a second fuel, and that burns no gas"
    columns = {"generators": COLUMNS}

    def build(self, stage: Stage) -> None:
        """0 ≤ backup ≤ p, and Σ backup·Δt ≤ backup_max. The problem takes it off the gas burnt."""
        case, units = stage.case, stage.case.table("generators")
        able = np.isfinite(case.by_period(units, "backup_cost_per_mwh")) & (units["gas_node"] != "")
        most = np.where(able, case.by_period(units, "p_max_mw"), 0)
        backup = stage.variable("generators.backup_mw", units.ids, 0, most, scale=stage.power.scale)
        dual = units.where(able.any(axis=0))
        for unit, t in stage.each(dual):
            key = unit.id, t
            if backup[key].ub:
                part = backup[key] <= stage["generators.p_mw"][key]
                stage.constrain("generators.backup", *key, part)
                _pay(stage, key, unit.backup_cost_per_mwh)
        for unit in (unit for unit in dual if isfinite(unit.backup_max_mwh)):
            used = stage.hours * sum(backup[unit.id, t] for t in stage.periods)
            spent = stage.hours * float(stage.window.past("generators.backup_mw", [unit.id]).sum())
            allowed = stage.window.share * max(unit.backup_max_mwh - spent, 0)
            stage.constrain("generators.backup_max", unit.id, stage.periods[-1], used <= allowed)

    def known_answer(self) -> tuple[dict[str, Any], float]:
        turbine = {"bus": "a", "p_max_mw": 100, "gas_node": "n", "fuel_kg_per_mwh": 180}
        turbine |= {"contract": "h", "backup_cost_per_mwh": 55, "backup_max_mwh": 7}
        terms = {"firm_per_kg": 0.1, "reserve_up_per_kg": 0.03, "reserve_down_per_kg": 0.01}
        case = {
            "buses": {"a": {}},
            "generators": {
                "turbine": turbine,
                "peaker": {"bus": "a", "p_max_mw": 100, "cost_per_mwh": 90},
            },
            "gas_contracts": {"h": terms},
            "loads": {"d": {"bus": "a", "p_mw": 80}},
            "gas_nodes": {"n": {"p_min_bar": 30, "p_max_bar": 70}},
            "wells": {"s": {"node": "n", "max_kg_s": 3, "cost_per_kg": 0.1}},
        }
        # The well feeds 60 MW.
        return case, 60 * 180 * 0.1 + 7 * 55 + 13 * 90


def _pay(stage: Stage, key: tuple[str, Any], price: float) -> None:
    """Planned fuel is not refunded, or a plan would name it only to burn reserve gas instead."""
    backup = stage["generators.backup_mw"][key]
    if stage.earlier is None:
        stage.add_cost("backup_fuel", price * backup)
    else:
        more = backup - stage.earlier["generators.backup_mw"][key]
        scale = stage.power.scale * abs(price) or 1.0
        stage.add_largest_cost("more_backup_fuel", *key, [0, abs(price) * more], scale=scale)
