"""A price on carbon dioxide, and a cap."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from iegs_framework.case import Column
from iegs_framework.plugin import Component

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

RATE = Column("co2_t_per_mwh", "CO₂ emitted", unit="t/MWh", default=0, varies=True)


class Emissions(Component):
    name = "emissions"
    description = "The CO₂ that generators emit, its price, and a cap over the horizon"
    columns = {"generators": (RATE,)}
    settings = (
        Column("co2_price_per_t", "Paid for each tonne of CO₂", unit="/t", default=0, at_least=0),
        Column("co2_cap_t", "Most CO₂ over the horizon", unit="t", at_least=0),
    )

    def build(self, stage: Stage) -> None:
        """A unit emits rate·p·Δt tonnes in a period."""
        units, settings = stage.case.table("generators"), stage.case.settings.model_dump()
        tonnes = stage.quantity("generators.co2_t", units.ids)
        for unit, t in stage.each(units):
            key = unit.id, t
            tonnes[key] = unit.co2_t_per_mwh * stage.hours * stage["generators.p_mw"][key]
            if price := settings.get("co2_price_per_t"):
                stage.add_cost("carbon", price / stage.hours * tonnes[key])
        if (cap := settings.get("co2_cap_t")) is None:
            return
        # A total for each period spares the solvers one row over every unit in every period.
        total = stage.variable(
            "co2.total_t", ["cap"], scale=stage.power.scale * stage.hours, report=False
        )
        for t in stage.periods:
            emitted = sum(tonnes[id, t] for id in units.ids)
            stage.constrain("co2.total", "cap", t, total["cap", t] - emitted == 0)
        left = cap - stage.window.past("generators.co2_t", units.ids).sum()
        allowed = float(stage.window.share * left)
        stage.constrain("co2.cap", "cap", stage.periods[-1], sum(total.values()) <= allowed)
        stage.report_dual("co2.cap_price_per_t", "co2.total", per=1)

    def known_answer(self) -> tuple[dict[str, Any], float]:
        case = {
            "co2_price_per_t": 5.0,
            "co2_cap_t": 24.0,
            "buses": {"a": {}},
            "generators": {
                "coal": {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 10, "co2_t_per_mwh": 0.9},
                "oil": {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 40, "co2_t_per_mwh": 0.3},
            },
            "loads": {"d": {"bus": "a", "p_mw": 40}},
        }
        return case, 20 * 10 + 20 * 40 + 24 * 5
