"""Periods with too many vertices to list, and stores that tie the periods together."""

import numpy as np
import pandas as pd
import pytest
from robust_cases import BATTERY, PERIODWISE, budget, claim, robust

from iegs_framework import Case, Study
from iegs_framework.conformance.algorithms import COAL, windy


def farms(sizes, periods):
    farm = {"bus": "b", "profile": "wind", "curtail_cost_per_mwh": 40}
    wind = {f"w{k}": farm | {"capacity_mw": size} for k, size in enumerate(sizes)}
    return windy(wind_farms=wind, profiles={"wind": [0.5] * periods})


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
        assert not any("going on over the whole horizon" in step for step in steps)
        # Four lulls of 8 MW are made up by coal's spare 4 MW in other periods, and nothing is shed.
        assert result.summary["steps"][-1]["lower_bound"] <= 12 * 60 * 20 + 32 * 50 + 1e-3
        assert result.objective == pytest.approx(12 * 60 * 20 + 32 * 50, rel=1e-3)
