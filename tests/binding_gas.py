"""Seeded robust cases in which the gas network binds, and the wind on which to try their plans."""

from itertools import product

import numpy as np
import pandas as pd
from random_cases import random_case

from iegs_framework import InputError, Study
from iegs_framework.case import forecast

DEVIATION = 0.5
WIND = {"name": "box", "deviation": DEVIATION}
NO_ENUMERATION = {"name": "periodwise_ccg", "exact_up_to": 0}
PERIODS = 2


def study_of(seed):
    """Two farms, thin pipes and, for every third seed, compressors, valves and stores."""
    random = np.random.default_rng([seed, 1])
    case = random_case(seed, PERIODS, equipment=seed % 3 == 0)
    case = case.scaled("gas_loads", flow_kg_s=0.05)
    case = case.scaled("pipes", diameter_m=random.uniform(0.4, 0.65))
    if case.table("compressors"):
        case = case.with_values("compressors", bus=None, drive_mw_per_kg_s=None)
    terms = {"firm_per_kg": 0.2, "reserve_up_per_kg": 0.05, "reserve_down_per_kg": 0.03}
    if random.random() < 0.3:
        terms |= {"realtime_up_per_kg": 0.5, "realtime_down_per_kg": 0.1}
    farms = case["wind_farms"].assign(capacity_mw=lambda table: table["capacity_mw"] / 2)
    farms.loc["v"] = farms.loc["w"]
    farms.loc["v", "bus"] = random.choice(case.table("buses").ids)
    case = case.replace(gas_contracts=pd.DataFrame(terms, ["h0", "h1"]), wind_farms=farms)
    contracts = [None, "h0", "h0" if random.random() < 0.2 else "h1"]
    case = case.with_values(
        "generators", contract=contracts, up_cost_per_mwh=90, down_cost_per_mwh=15
    )
    case = case.with_values("p2g", sale_per_kg=0.2, shortfall_per_kg=0.4, surplus_per_kg=-0.1)
    gas = ("steady", "dynamic")[seed % 2]
    return Study(
        case=case, problem="robust_dispatch", gas=gas, uncertainty=WIND, algorithm=NO_ENUMERATION
    )


def binds(study):
    """Whether the plan that ignores the gas network cannot be delivered."""
    try:
        result = study.replace({"problem.gas_network": False}).run()
    except InputError as error:
        if "even with wider" not in str(error):
            raise
        return True
    return result.summary.get("deliverable") is False


def overrun(result, folder, between=6):
    """The share by which the plan's exact cost passes its own, at worst, over every member of the
    set and some wind between them. Infinite if one has no verified recourse."""
    expected = forecast(result.case, "wind_farms.available_mw")
    farms = result.case.table("wind_farms")
    ends = (1 - DEVIATION) * expected, np.minimum((1 + DEVIATION) * expected, farms["capacity_mw"])
    shares = [*product((0, 1), repeat=expected.size)]
    shares += [*np.random.default_rng(0).random((between, expected.size))]
    rows = [
        [f"s{number}", period, *wind]
        for number, share in enumerate(shares)
        for period, wind in zip(
            result.case.periods,
            ends[0] + np.reshape(share, expected.shape) * (ends[1] - ends[0]),
            strict=True,
        )
    ]
    pd.DataFrame(rows, columns=["scenario", "period", *farms.ids]).to_csv(
        folder / "wind.csv", index=False
    )
    table = result.evaluate(folder / "wind.csv")
    if not table["verified"].all():
        return np.inf
    return (table["cost"].max() - result.objective) / max(abs(result.objective), 1)
