"""Tiny cases in which it matters which units run, and brute force over all their commitments."""

from itertools import groupby, product

import numpy as np
import pandas as pd
from scipy import sparse

from iegs_framework import Study
from iegs_framework.case import forecast
from iegs_framework.conformance.gas_models import PIPE, SOURCE
from iegs_framework.plugin import Uncertainty
from iegs_framework.program import Extension
from iegs_framework.stages import Deviations

from support import make_case, solve

WIND = "wind_farms.available_mw"
EXACTLY = {"gap": 1e-5}


class Lull(Uncertainty):
    """A third party's set, whose choices are not whole."""

    name = "lull"
    description = "The wind loses up to 90 % in each period, and 135 % in all"

    def affects(self, case):
        return {WIND}

    def build(self, case):
        choices, periods = Extension(), len(case.periods)
        choices.add_columns(periods, 0, 1)
        choices.add_matrix(np.ones((1, periods)), upper=1.5)
        drops = sparse.block_diag([-0.9 * mw[:, None] for mw in forecast(case, WIND)])
        return Deviations(choices.build(), {WIND: sparse.csr_array(drops)})


def two_units(loads=(0.65, 1.0, 0.65), coal=(), turbine=()):
    """Coal and the forecast wind just serve the peak. The turbine is behind a thin pipe."""
    base = {"bus": "x", "p_min_mw": 40, "p_max_mw": 125, "cost_per_mwh": 30, "cost_per_h": 300}
    base |= {"startup_cost": 700, "shutdown_cost": 50, "up_cost_per_mwh": 45}
    base |= {"down_cost_per_mwh": 5, "ramp_up_mw_h": 70, "ramp_down_mw_h": 70}
    base |= {"p_initial_mw": 80, "initial_hours": 5, "min_up_h": 2, "min_down_h": 2}
    fired = {"bus": "y", "p_min_mw": 20, "p_max_mw": 150, "gas_node": "b", "contract": "h"}
    fired |= {"fuel_kg_per_mwh": 160, "fuel_kg_per_h": 900, "startup_cost": 400}
    fired |= {"startup_gas_kg": 4000, "shutdown_gas_kg": 500, "ramp_up_mw_h": 45}
    fired |= {"ramp_down_mw_h": 60, "p_initial_mw": 0, "initial_hours": 5, "min_up_h": 2}
    terms = {"firm_per_kg": 0.25, "reserve_up_per_kg": 0.06, "reserve_down_per_kg": 0.03}
    terms |= {"called_per_kg": 0.25, "returned_per_kg": 0.1}
    line = {"from_bus": "x", "to_bus": "y", "x_pu": 0.01, "limit_mw": 90}
    return make_case(
        profiles={"day": list(loads)},
        buses={"x": {}, "y": {}},
        lines={"one": line, "two": line},
        generators={"coal": base | dict(coal), "turbine": fired | dict(turbine)},
        wind_farms={"w": {"bus": "y", "capacity_mw": 60, "curtail_cost_per_mwh": 10}},
        loads={"d": {"bus": "y", "p_mw": 180, "profile": "day", "shed_cost_per_mwh": 400}},
        gas_contracts={"h": terms},
        gas_nodes={"a": SOURCE, "b": {"p_min_bar": 40, "p_max_bar": 60}},
        pipes={"p": PIPE | {"diameter_m": 0.2}},
        wells={"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.25}},
    )


def committed(case, uncertainty, problem="robust_dispatch", options=(), **keys):
    problem = {"name": problem, "unit_commitment": True, **dict(options)}
    keys = {"gas": "steady", "limits": EXACTLY} | keys
    return solve(case, problem=problem, uncertainty=uncertainty, **keys)


def pattern_of(result, unit):
    return "".join(str(round(on)) for on in result["generators.on"][unit])


def brute_force(case, uncertainty, problem="robust_dispatch", options=(), **keys):
    """The least cost of all commitment tables that keep the minimum times, each solved as given."""
    units, costs = case.table("generators"), []
    keys = {"gas": "steady", "limits": EXACTLY, "uncertainty": uncertainty} | keys
    for patterns in product(*(_patterns(case, unit) for unit in units)):
        fixed = case.replace(commitment=pd.DataFrame(dict(zip(units.ids, patterns, strict=True))))
        result = Study(case=fixed, problem={"name": problem, **dict(options)}, **keys).run()
        costs.append(np.inf if result.objective is None else result.objective)
    return min(costs)


def _patterns(case, unit):
    past = [] if unit.p_initial_mw is None else [int(unit.p_initial_mw != 0)]
    for pattern in product((0, 1), repeat=len(case.periods)):
        whole = (
            past * int(unit.initial_hours) + list(pattern) if past else pattern[:1] * 9 + pattern
        )
        runs = [(on, len(list(run))) for on, run in groupby(whole)]
        if all(hours >= (unit.min_up_h if on else unit.min_down_h) for on, hours in runs[:-1]):
            yield pattern
