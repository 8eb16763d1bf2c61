"""What the DC model does beyond the conformance kit."""

from math import radians

import numpy as np
import pytest

from iegs_framework import Study
from iegs_framework.conformance.power_models import CHEAP, DEAR, LINE, LOAD, two_buses

from support import small_case, solve


def test_flows_equal_a_power_flow_with_taps_shifts_and_shunts():
    case = (
        small_case()
        .with_values("lines", "l2", tap=1.08, shift_deg=-2)
        .with_values("buses", "b2", g_shunt_mw=9)
    )
    result, lines, buses = solve(case), case["lines"], list(case["buses"].index)
    injection = dict.fromkeys(buses, 0.0) | {"b2": -9.0}
    for table, sign in (("generators", 1), ("wind_farms", 1), ("p2g", -1)):
        for id, bus in case[table]["bus"].items():
            injection[bus] += sign * result[f"{table}.p_mw"].loc[2, id]
    for id, load in case["loads"].iterrows():
        injection[load.bus] -= load.p_mw * 0.976 - result["loads.shed_mw"].loc[2, id]
    incidence = np.array(
        [[(b == x.from_bus) - (b == x.to_bus) for b in buses] for x in lines.itertuples()]
    )
    b, shift = (100 / (lines.x_pu * lines.tap)).to_numpy(), np.radians(lines.shift_deg.to_numpy())
    angles = np.linalg.pinv(incidence.T * b @ incidence) @ (
        [*injection.values()] + incidence.T @ (b * shift)
    )
    assert list(result["lines.p_mw"].loc[2]) == pytest.approx(
        b * (incidence @ angles - shift), abs=1e-4
    )


def test_pglib_susceptance():
    case = two_buses(lines={"l": LINE, "lossy": LINE | {"r_pu": 0.001, "tap": 1.3}})
    flows = solve(case, power={"name": "dc", "susceptance": "pglib"})["lines.p_mw"].loc[1]
    assert list(flows) == pytest.approx([200 / 3, 100 / 3])


def test_angle_limit():
    case = two_buses(lines={"l": LINE | {"x_pu": 0.1, "angle_max_deg": 2}})
    assert solve(case)["lines.p_mw"].loc[1, "l"] == pytest.approx(100 * radians(2) / 0.1)


def test_another_base_gives_the_same_costs_and_prices():
    case = small_case()
    one, other = solve(case), solve(case.scaled("lines", x_pu=10).replace(base_mva=1000.0))
    assert other.objective == pytest.approx(one.objective, rel=1e-8)
    assert other["buses.price_per_mwh"].to_numpy() == pytest.approx(
        one["buses.price_per_mwh"].to_numpy(), rel=1e-5
    )


def test_a_negative_load_is_not_shed_and_a_unit_may_absorb():
    case = two_buses(
        loads={"d": LOAD | {"p_mw": -30}}, generators={"pump": CHEAP | {"p_min_mw": -50}}
    )
    result = solve(case)
    assert result["loads.shed_mw"].loc[1, "d"] == 0
    assert result["generators.p_mw"].loc[1, "pump"] == pytest.approx(-30)


def test_ramps_bind_into_the_first_period_only_from_an_initial_output():
    slow = CHEAP | {"ramp_up_mw_h": 25}
    for unit, output in ((slow, 100), (slow | {"p_initial_mw": 10}, 35)):
        result = solve(two_buses(generators={"cheap": unit, "dear": DEAR}))
        assert result["generators.p_mw"].loc[1, "cheap"] == pytest.approx(output)


def test_a_slow_unit_can_still_start_and_stop():
    slow = CHEAP | {"p_min_mw": 40, "ramp_up_mw_h": 10, "ramp_down_mw_h": 10, "cost_per_h": 5}
    case = two_buses(
        profiles={"flat": [1] * 5},
        commitment={"cheap": [0, 1, 1, 1, 0]},
        generators={"cheap": slow, "dear": DEAR},
    )
    result = solve(case)
    assert list(result["generators.p_mw"]["cheap"]) == pytest.approx([0, 40, 50, 40, 0])
    assert result.objective == pytest.approx(130 * 20 + 370 * 50 + 3 * 5)


def test_an_infeasible_hour_is_named():
    load = {"bus": "b", "p_mw": 450, "profile": "day"}
    result = Study(case=two_buses(profiles={"day": [0.5, 1, 0.5]}, loads={"d": load})).run()
    assert result.status == "infeasible"
    assert result.notes == ["loads d cannot be shed, and lacks up to 50 MW in period 2"]
