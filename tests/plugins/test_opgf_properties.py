import numpy as np
import pandas as pd
import pytest
from random_cases import random_case

from iegs_framework import Case, Registry
from iegs_framework.case.catalogue import Catalogue
from iegs_framework.case.schema import SCHEMA

from support import small_case, solve

SEEDS = range(15)
GAS = pytest.mark.parametrize("gas", ["steady", "dynamic"])


def relabelled(case, random):
    """The same network with other ids, in another order, and with some branches turned round."""
    frames = case.to_frames()
    for name in frames.keys() - {"profiles"}:
        frame = frames[name].sample(frac=1, random_state=random).rename(lambda id: f"é {id[::-1]}")
        for column in Catalogue.of(Registry()).tables[name].columns:
            if column.refers_to in SCHEMA:
                frame[column.name] = frame[column.name].map(lambda id: f"é {id[::-1]}", "ignore")
        frames[name] = frame
    for name, ends in (("pipes", ["from_node", "to_node"]), ("lines", ["from_bus", "to_bus"])):
        turned = random.random(len(frames[name])) < 0.5
        frames[name].loc[turned, ends] = frames[name].loc[turned, ends[::-1]].to_numpy()
    return Case.from_frames(frames, **case.settings.model_dump())


@GAS
@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks(seed, gas):
    case = random_case(seed)
    result = solve(case, gas=gas)
    other = solve(relabelled(case, np.random.default_rng(seed)), gas=gas)
    local = solve(case, gas=gas, method="nlp")
    assert other.objective == pytest.approx(result.objective, rel=1e-5)
    costs = [result.objective, other.objective, local.objective]
    assert max(result.lower_bound, other.lower_bound) <= min(costs) * (1 + 1e-7)


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_steady_flows_go_the_way_that_topology_forces(seed):
    case = random_case(seed)
    flow = solve(case, gas="steady")["pipes.inflow_kg_s"]
    directions = pd.Series(case.topology.steady_directions(), dtype=float)
    assert (flow[directions.index] * directions >= -1e-6).all(axis=None)


def with_extra_demand(case, table, place, period, amount):
    profiles = case["profiles"].assign(probe=lambda frame: 1.0 * (frame.index == period))
    where, size = ("bus", "p_mw") if table == "loads" else ("node", "flow_kg_s")
    probe = pd.DataFrame({where: place, size: amount, "profile": "probe"}, index=["probe"])
    return case.replace(profiles=profiles, **{table: pd.concat([case[table], probe])})


@GAS
@pytest.mark.parametrize(
    "case",
    [small_case().scaled("gas_loads", flow_kg_s=1.5).replace(period_hours=0.5), random_case(3)],
    ids=["small_meshed", "random"],
)
def test_prices_are_finite_differences(case, gas):
    result, hours = solve(case, gas=gas), case.settings.period_hours
    for table, name, step, per_hour in (
        ("loads", "buses.price_per_mwh", 0.05, 1),
        ("gas_loads", "gas_nodes.price_per_kg", 0.005, 3600),
    ):
        for place, price in result[name].loc[2].items():
            more, less = (
                solve(
                    with_extra_demand(case, table, place, 2, change), gas=gas, method="nlp"
                ).objective
                for change in (step, -step)
            )
            assert price == pytest.approx((more - less) / (2 * step * per_hour * hours), rel=2e-3)
