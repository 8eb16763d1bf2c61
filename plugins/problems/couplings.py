"""What ties the grid to the pipelines."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

SECONDS_PER_HOUR = 3600


def add_couplings(stage: Stage) -> None:
    add_gas_fired_units(stage)
    add_power_to_gas(stage)
    add_electric_compressors(stage)


def add_gas_fired_units(stage: Stage) -> None:
    """A unit burns fuel_kg_per_mwh·p / 3600, in kg/s."""
    units = stage.case.table("generators")
    output, fuel = stage["generators.p_mw"], stage.quantity("generators.fuel_kg_s", units.ids)
    for unit, t in stage.each(units):
        fuel[unit.id, t] = 0
        if unit.gas_node:
            fuel[unit.id, t] = unit.fuel_kg_per_mwh / SECONDS_PER_HOUR * output[unit.id, t]
            stage.gas.withdraw(unit.gas_node, t, fuel[unit.id, t])


def add_power_to_gas(stage: Stage) -> None:
    """A plant takes 0 ≤ p ≤ p_max, and makes yield_kg_per_mwh·p / 3600, in kg/s."""
    plants = stage.case.table("p2g")
    intake = stage.variable("p2g.p_mw", plants.ids, 0, plants["p_max_mw"], scale=stage.power.scale)
    made = stage.quantity("p2g.flow_kg_s", plants.ids)
    for plant, t in stage.each(plants):
        key = plant.id, t
        made[key] = plant.yield_kg_per_mwh / SECONDS_PER_HOUR * intake[key]
        stage.power.withdraw(plant.bus, t, intake[key])
        stage.gas.inject(plant.gas_node, t, made[key])


def add_electric_compressors(stage: Stage) -> None:
    """A compressor with a bus draws there the power that the gas model says it needs."""
    for compressor, t in stage.each(stage.case.table("compressors")):
        if compressor.bus:
            stage.power.withdraw(compressor.bus, t, stage["compressors.p_mw"][compressor.id, t])
