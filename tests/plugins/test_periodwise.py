"""Periods with too many vertices to list, and stores that tie the periods together."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Result, Study
from iegs_framework.conformance.algorithms import COAL, windy
from iegs_plugins.algorithms.decompositions.periodwise import vertices

from support import solve

PERIODWISE = {"name": "periodwise_ccg", "exact_up_to": 0}
BATTERY = {"bus": "b", "capacity_mwh": 30, "charge_max_mw": 20, "discharge_max_mw": 20}
BATTERY |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def robust(case, uncertainty, algorithm=PERIODWISE, gap=1e-6, **keys):
    keys |= {
        "uncertainty": uncertainty,
        "algorithm": algorithm,
        "limits": {"gap": gap, "time_s": 20},
    }
    return solve(case, problem="robust_dispatch", gas="steady", **keys)


def budget(per_period, per_farm, deviation=0.5):
    limits = {"per_period": per_period, "per_farm": per_farm}
    return {"name": "budget", "deviation": deviation, **limits}


def claim(result):
    return result.status, result.summary["worst_case"]


def farms(sizes, periods):
    farm = {"bus": "b", "profile": "wind", "curtail_cost_per_mwh": 40}
    wind = {f"w{k}": farm | {"capacity_mw": size} for k, size in enumerate(sizes)}
    return windy(wind_farms=wind, profiles={"wind": [0.5] * periods})


def ring(seed, count=4, periods=2, **parts):
    """Farms around a congested ring, so that each combination has a cost of its own."""
    random, buses = np.random.default_rng(seed), "abcd"
    lines = {
        one + other: {"from_bus": one, "to_bus": other, "x_pu": 0.01, "limit_mw": limit}
        for one, other, limit in zip(buses, "bcda", random.uniform(20, 45, 4), strict=True)
    }
    unit = COAL | {"p_max_mw": 70}
    wind = {"profile": "wind", "curtail_cost_per_mwh": 60}
    return windy(
        buses={bus: {} for bus in buses},
        lines=lines,
        generators={"coal": unit, "oil": unit | {"bus": "c", "up_cost_per_mwh": 150}},
        loads={bus: {"bus": bus, "p_mw": 55, "shed_cost_per_mwh": 900} for bus in "bd"},
        wind_farms={
            f"w{k}": wind | {"bus": buses[k % 4], "capacity_mw": random.uniform(20, 70)}
            for k in range(count)
        },
        profiles={"wind": random.uniform(0.3, 0.7, periods)},
        **parts,
    )


@pytest.fixture
def nothing_is_listed(monkeypatch):
    monkeypatch.setattr(vertices, "LISTED", 1)
    monkeypatch.setattr(vertices, "LISTED_IF_CONVEX", 1)


class TestCrowdedPeriods:
    """Coal plans at 20 for 100 MW less the wind, and pays 50 for each MW of wind that fails."""

    SIZES = np.linspace(1, 6, 30)

    def test_three_million_vertices_a_period(self):
        # Each farm may fall once, so the ten largest do, five in each period.
        result = robust(farms(self.SIZES, 2), budget(5, 1), algorithm=None)
        assert (*claim(result), result.summary["algorithm"]) == (
            *("optimal", "proven", "periodwise_ccg"),
        )
        planned = 2 * 20 * (100 - self.SIZES.sum() / 2)
        assert result.objective == pytest.approx(planned + 50 * self.SIZES[-10:].sum() / 4)

    def test_a_box_of_a_billion(self):
        result = robust(farms(self.SIZES, 1), {"name": "box", "deviation": 0.5})
        assert claim(result) == ("optimal", "proven")
        total = self.SIZES.sum()
        assert result.objective == pytest.approx(20 * (100 - total / 2) + 50 * total / 4)

    @pytest.mark.parametrize("seed", range(4))
    def test_they_cost_what_listing_finds(self, seed, request):
        case = ring(
            seed, storage_units={"s": BATTERY} if seed == 3 else None, periods=2 - seed // 3
        )
        wind = {"name": "box", "deviation": 0.6} if seed == 2 else budget(3, 1, 0.6)
        listed = robust(case, wind)
        request.getfixturevalue("nothing_is_listed")
        bounded = robust(case, wind)
        assert claim(bounded) == claim(listed) == ("optimal", "proven")
        assert bounded.objective == pytest.approx(listed.objective, rel=3e-6)

    def test_a_market_clears_on_them(self, request):
        day = Case.read("pjm5_gas7")
        case = day.replace(profiles=day["profiles"].loc[17:18])
        listed = solve(case, problem="market", uncertainty=budget(1, 1, 0.2))
        request.getfixturevalue("nothing_is_listed")
        bounded = solve(case, problem="market", uncertainty=budget(1, 1, 0.2), algorithm=PERIODWISE)
        assert claim(bounded) == ("equilibrium", "proven")
        assert bounded.objective == pytest.approx(listed.objective, rel=1e-3)

    def test_the_allowance_covers_every_member(self, nothing_is_listed, tmp_path):
        case = ring(5, count=5, periods=1)
        result = robust(case, budget(3, 1, 0.6), gap=0.5)
        assert claim(result) == ("optimal", "proven")
        assert result.costs["worst_case_allowance"] > 1
        capacity = case["wind_farms"]["capacity_mw"]
        forecast = capacity * case["profiles"]["wind"].iloc[0]
        moves = [move for move in product((-0.6, 0, 0.6), repeat=5) if np.count_nonzero(move) == 3]
        members = pd.DataFrame([np.minimum(forecast * np.add(1, move), capacity) for move in moves])
        members.reset_index(drop=True).assign(period=1).to_csv(
            tmp_path / "members.csv", index_label="scenario"
        )
        dearest = result.evaluate(tmp_path / "members.csv")["cost"].max()
        assert result.objective - result.costs["worst_case_allowance"] < dearest - 1
        assert dearest <= result.objective * (1 + 1e-9)

        # An allowance can only add to the cost.
        costs = result.costs | {"worst_case_allowance": -1.0}
        less = result.summary | {"costs": costs, "objective": sum(costs.values())}
        assert not Result(less, result.case, result._quantities).verify().laws["cost"].ok


class TestStores:
    CASE = windy(profiles={"wind": [0.9, 0.5, 0.2]}, storage_units={"s": BATTERY})
    # At night the wind is more than the load, so burning it in the battery would pay.
    GALE = windy(
        profiles={"wind": [0.45, 0.5]},
        wind_farms={
            "w": {"bus": "b", "capacity_mw": 200, "profile": "wind", "curtail_cost_per_mwh": 300}
        },
        storage_units={"s": BATTERY | {"capacity_mwh": 4, "initial_mwh": 4}},
    )

    @pytest.mark.parametrize("case", [CASE, GALE], ids=["calm", "gale"])
    def test_every_decomposition_agrees_with_the_extensive_form(self, case):
        results = [
            robust(case, budget(1, 1), algorithm, gap=1e-5)
            for algorithm in ("extensive", "ccg", "nested_ccg", PERIODWISE)
        ]
        assert {claim(result) for result in results} == {("optimal", "proven")}
        costs = [result.objective for result in results]
        assert costs == pytest.approx([costs[0]] * 4, rel=2e-5)

    def test_a_member_that_is_cheap_only_by_burning_energy_is_the_worst(self):
        # Six lulls cost 50·10 each. A gust costs 60·10, which burning would bring down to 264.
        case = windy(
            profiles={"wind": [0.5] * 6},
            generators={"coal": COAL | {"down_cost_per_mwh": 999}},
            wind_farms={
                "w": {"bus": "b", "capacity_mw": 80, "profile": "wind", "curtail_cost_per_mwh": 60}
            },
            storage_units={"s": BATTERY | {"capacity_mwh": 0}},
        )
        for algorithm in ("ccg", PERIODWISE):
            result = robust(case, budget(1, 1, 0.25), algorithm)
            assert result.objective == pytest.approx(6 * 60 * 20 + 600)

    def test_a_day_with_a_battery(self):
        battery = BATTERY | {"bus": "b4", "capacity_mwh": 200}
        battery |= {"charge_max_mw": 50, "discharge_max_mw": 50}
        case = Case.read("pjm5_gas7").replace(storage_units=pd.DataFrame([battery], index=["s"]))
        keys = {"problem": "robust_dispatch", "uncertainty": budget(1, 6, 0.2)}
        result = Study(case=case, limits={"gap": 0.002}, **keys).run()
        assert claim(result) == ("optimal", "proven")
        both = np.minimum(*(result[f"worst/storage_units.{w}_mw"] for w in ("charge", "discharge")))
        assert both.to_numpy().max() < 1e-4

    def test_any_equation_between_periods_will_do(self, tmp_path):
        # A load of 10 MW that may run up to 30 MWh early or late, stated by hand.
        def shiftable(stage):
            power = stage.power
            draw = power.variable("works.p_mw", ["x"], -10, 10, scale=power.scale)
            ahead = power.variable("works.ahead_mwh", ["x"], -30, 30, scale=power.scale)
            for t in power.periods:
                before = 0 if power.previous(t) is None else ahead["x", power.previous(t)]
                power.constrain("works.stock", "x", t, ahead["x", t] == before + draw["x", t])
                power.withdraw("b", t, draw["x", t])
            power.closing("works", "x", ahead["x", power.periods[-1]])
            ahead["x", power.periods[-1]].setlb(0)

        case = windy(profiles={"wind": [0.5] * 12}, generators={"coal": COAL | {"p_max_mw": 64}})
        keys = {"problem": "robust_dispatch", "gas": "steady", "extend": shiftable}
        result = Study(case=case, uncertainty=budget(1, 4, 0.2), **keys).run()
        steps = [step["step"] for step in result.summary["steps"]]
        assert not any("going on with whole trajectories" in step for step in steps)
        # Four lulls of 8 MW are made up by coal's spare 4 MW in other periods, and nothing is shed.
        assert result.summary["steps"][-1]["lower_bound"] <= 12 * 60 * 20 + 32 * 50 + 1e-3
        assert result.objective == pytest.approx(12 * 60 * 20 + 32 * 50, rel=1e-3)
