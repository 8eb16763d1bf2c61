"""What ties the grid to the pipelines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.program import Square

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

SECONDS_PER_HOUR = 3600


def add_couplings(stage: Stage) -> None:
    add_gas_fired_units(stage)
    add_power_to_gas(stage)
    add_electric_compressors(stage)


def add_gas_fired_units(stage: Stage) -> None:
    add_fuel(stage)
    for unit, t in stage.each(stage.case.table("generators")):
        if unit.gas_node:
            stage.gas.withdraw(unit.gas_node, t, stage["generators.fuel_kg_s"][unit.id, t])


def add_fuel(stage: Stage) -> None:
    """A unit burns fixed·on + linear·p + quadratic·p² an hour, and more to start and stop.

    Here p is the part of its output that it makes from gas.
    """
    units = stage.case.table("generators")
    output, on = _output_from_gas(stage), stage["generators.running"]
    starts, stops = stage["generators.starts"], stage["generators.stops"]
    squared = _squared_outputs(
        stage, [unit.id for unit in units if unit.gas_node and unit.fuel_quadratic]
    )
    fuel = stage.quantity("generators.fuel_kg_s", units.ids)
    for unit, t in stage.each(units):
        key = unit.id, t
        fuel[key] = 0
        if unit.gas_node:
            switching = unit.startup_gas_kg * starts[key] + unit.shutdown_gas_kg * stops[key]
            hourly = unit.fuel_kg_per_h * on[key] + unit.fuel_kg_per_mwh * output[key]
            if unit.fuel_quadratic:
                hourly += unit.fuel_quadratic * squared[key]
            fuel[key] = (hourly + switching / stage.hours) / SECONDS_PER_HOUR


def _output_from_gas(stage: Stage) -> Any:
    units, output = stage.case.table("generators"), stage["generators.p_mw"]
    from_gas = stage.quantity("generators.from_gas_mw", units.ids, report=False)
    from_gas.update(output.items())
    able = np.isfinite(stage.case.by_period(units, "backup_cost_per_mwh")).any(axis=0)
    if not (dual := units.where(able & (units["gas_node"] != ""))):
        return from_gas
    stage.power.add_components()
    # The law of a square takes a variable, and no difference.
    curved = dual.where(dual["fuel_quadratic"] > 0)
    most, scale = stage.case.by_period(curved, "p_max_mw"), stage.power.scale
    own = stage.variable("generators.gas_part_mw", curved.ids, 0, most, scale=scale, report=False)
    for unit, t in stage.each(dual):
        key = unit.id, t
        from_gas[key] = output[key] - stage["generators.backup_mw"][key]
        if key in own:
            stage.constrain("generators.gas_part", *key, own[key] == from_gas[key])
            from_gas[key] = own[key]
    return from_gas


def _squared_outputs(stage: Stage, ids: list[str]) -> Any:
    squared = stage.variable(
        "generators.p_squared", ids, 0, scale=stage.power.scale**2, report=False
    )
    for key in squared:
        stage.declare(Square, root=stage["generators.from_gas_mw"][key], square=squared[key])
    return squared


def add_power_to_gas(stage: Stage) -> None:
    """A plant takes 0 ≤ p ≤ p_max, and makes yield_kg_per_mwh·p / 3600, in kg/s."""
    plants = stage.case.table("p2g")
    most = stage.case.over_time(plants, "p_max_mw", "")
    intake = stage.variable("p2g.p_mw", plants.ids, 0, most, scale=stage.power.scale)
    stage.limit_to_built("p2g.p_mw")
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
